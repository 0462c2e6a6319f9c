"""What the simulator asks of an orbit source."""

from typing import NamedTuple, Protocol

import numpy as np

from islgym.scenario import SPLITS, Split
from islgym.support import Floats, Ints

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
    def seam(self) -> Ints:
        """For each satellite, the plane across the seam of its star, or -1."""

    def place(self, rng: np.random.Generator, split: Split, episode_s: float) -> Placement:
        """Draw the start of an episode."""

    def states(self, placement: Placement, times_s: Floats) -> tuple[Floats, Floats]:
        """Inertial positions (m) and velocities (m/s), each (times, satellites, 3); NaN for a lost satellite."""


def draw_start_s(rng: np.random.Generator, split: Split, span_s: float, episode_s: float) -> float:
    """Draw a start time such that no episode overlaps one of another split.

    Test episodes start in [0, span), whatever their length. Validation comes before, and training before that.
    The gap between them has a least length, because splits may be played with episodes of different lengths.
    """
    windows_back = SPLITS[::-1].index(split)
    return rng.uniform(0, span_s) - windows_back * (span_s + max(episode_s, span_s / 12))
