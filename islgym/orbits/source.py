"""What the simulator asks of an orbit source."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from islgym.scenario import SPLITS, Split
from islgym.support import Floats, InputError

EARTH_RADIUS_M = 6371e3
EARTH_MU_M3_S2 = 3.986004418e14


class Placement(NamedTuple):
    """Where an episode begins: a time on the source's clock and, for a Walker shell, each plane's phase."""

    start_s: float
    phases_rad: Floats | None = None


class Orbits(ABC):
    """A constellation. Satellites are numbered shell by shell, plane by plane, and within a plane along the orbit.

    Attributes:
        plane, shell: Each satellite's.
        seam: For each satellite, the plane across the seam of its star, or -1.
        epoch: The date at which the source's clock is 0, if it has a calendar.
    """

    names: tuple[str, ...]
    epoch: datetime | None = None

    def __init__(self, plane_sizes: Sequence[Sequence[int]], is_star: Sequence[bool]) -> None:
        """Both have an entry for each shell."""
        sizes = np.concatenate(plane_sizes)
        shell_of_plane = np.repeat(np.arange(len(plane_sizes)), [len(shell) for shell in plane_sizes])
        across = np.full(len(sizes), -1)
        for star in np.flatnonzero(is_star):
            edges = np.flatnonzero(shell_of_plane == star)[[0, -1]]
            across[edges] = edges[::-1]
        self.plane = np.repeat(np.arange(len(sizes)), sizes)
        self.shell = shell_of_plane[self.plane]
        self.seam = across[self.plane]

    @abstractmethod
    def place(self, rng: np.random.Generator, split: Split, episode_s: float) -> Placement:
        """Draw the start of an episode."""

    @abstractmethod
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
