"""What the simulator asks of an orbit source."""

from typing import NamedTuple, Protocol

import numpy as np

from islgym.scenario import SPLITS, Split
from islgym.support import Floats, InputError, Ints

EARTH_RADIUS_M = 6371e3
EARTH_MU_M3_S2 = 3.986004418e14


class Placement(NamedTuple):
    """Where an episode begins: a time on the source's clock and, for a Walker shell, each plane's phase."""

    start_s: float
    phases_rad: Floats | None = None


class Orbits(Protocol):
    """A constellation. Satellites are numbered plane by plane, and within a plane along the orbit."""

    names: tuple[str, ...]

    @property
    def plane(self) -> Ints:
        """Each satellite's plane."""

    @property
    def shell(self) -> Ints:
        """Each satellite's shell."""

    @property
    def seam(self) -> Ints:
        """For each satellite, the plane across the seam of its star, or -1."""

    def place(self, rng: np.random.Generator, split: Split, episode_s: float) -> Placement:
        """Draw the start of an episode."""

    def states(self, placement: Placement, times_s: Floats) -> tuple[Floats, Floats]:
        """Inertial positions (m) and velocities (m/s), each (times, satellites, 3); NaN for a lost satellite."""


def draw_start_s(rng: np.random.Generator, split: Split, span_s: float, episode_s: float) -> float:
    """Draw a start time such that no episode overlaps one of another split, even if their lengths differ.

    Test episodes start in [0, span) and may run on for ever. Validation has a fixed window before 0, in which its
    episodes start and finish. Training episodes finish before that window, so longer ones start earlier.
    """
    gap_s = span_s / 12
    drawn_s = rng.uniform(0, span_s)
    if split == "validation" and episode_s > span_s:
        raise InputError(
            f"Validation episodes of more than {span_s / 3600:g} hours would overlap training episodes in time. "
            "Lower epochs or period_s."
        )
    if split == "validation" and episode_s > gap_s:
        window_s = span_s + gap_s
        return drawn_s / span_s * (window_s - episode_s) - window_s
    windows_back = SPLITS[::-1].index(split)
    return drawn_s - windows_back * (span_s + max(episode_s, gap_s))
