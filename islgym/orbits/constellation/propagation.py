"""The orbits of an element file's satellites, propagated with SGP4."""

import warnings
from collections import Counter
from datetime import datetime
from functools import cached_property

import numpy as np
from sgp4.api import SatrecArray

from islgym.orbits.constellation.loading import Constellation, load_constellation
from islgym.orbits.constellation.selection import FLUNG, STALE_AFTER, START_SPAN
from islgym.orbits.elements.element_set import julian_date
from islgym.orbits.source import EARTH_RADIUS_M, Orbits, Placement, draw_start_s
from islgym.scenario import MAX_SATELLITES, ElementOptions, Split
from islgym.support import Floats, InputError


class ElementOrbits(Orbits):
    """An orbit source in the TEME frame, whose clock counts seconds from the file's epoch.

    Attributes:
        shell: Each satellite's shell. Those that are in none count as one more.
        row: Each satellite's place among the objects of the file, from 0.
    """

    epoch: datetime

    def __init__(self, options: ElementOptions) -> None:
        constellation = load_constellation(options)
        _check(constellation, options)
        self.epoch = constellation.epoch
        self.names = constellation.names
        super().__init__(
            plane_sizes=[[len(plane.satellites) for plane in shell.planes] for shell in constellation.shells],
            is_star=[shell.kind == "star" for shell in constellation.shells],
        )
        satellites = constellation.satellites
        self._sets = [satellite.elements for satellite in satellites]
        self.row = np.array([elements.row for elements in self._sets])
        self._apogee_m = np.array(
            [(EARTH_RADIUS_M + 1e3 * one.altitude_km) * (1 + one.elements.eccentricity) for one in satellites]
        )
        self._start_s = (options.start_time - self.epoch).total_seconds() if options.start_time else None

    def place(self, rng: np.random.Generator, split: Split, episode_s: float) -> Placement:
        """Draw a start near the file's epoch. With `start_time`, tests start then, and the other splits end before."""
        if self._start_s is not None and split == "test":
            return Placement(self._start_s)
        return Placement((self._start_s or 0.0) + draw_start_s(rng, split, START_SPAN.total_seconds(), episode_s))

    def states(self, placement: Placement, times_s: Floats) -> tuple[Floats, Floats]:
        """Positions (m) and velocities (m/s), each (times, satellites, 3); NaN where SGP4 fails."""
        day, fraction = julian_date(self.epoch)
        fractions = fraction + (placement.start_s + np.asarray(times_s, dtype=float)) / 86400
        error, position_km, velocity_km_s = self._propagators.sgp4(np.full(len(fractions), day), fractions)
        position_m, velocity_m_s = (
            np.multiply(km.swapaxes(0, 1), 1e3, order="C") for km in (position_km, velocity_km_s)
        )
        flying = (error.T == 0) & (np.linalg.norm(position_m, axis=2) < FLUNG * self._apogee_m)
        position_m[~flying] = velocity_m_s[~flying] = np.nan
        return position_m, velocity_m_s

    @cached_property
    def _propagators(self) -> SatrecArray:
        return SatrecArray([elements.propagator() for elements in self._sets])

    def __getstate__(self) -> dict[str, object]:
        """sgp4's records cannot be pickled, so a copy builds its own."""
        return {name: value for name, value in vars(self).items() if name != "_propagators"}


def _check(constellation: Constellation, options: ElementOptions) -> None:
    count = len(constellation.satellites)
    if count == 0:
        reasons = Counter(dropped.reason for dropped in constellation.dropped)
        example = constellation.dropped[-1]
        raise InputError(
            f"{options.elements}: no satellite is left of {constellation.objects} objects "
            f"({', '.join(f'{n} {reason}' for reason, n in reasons.items())}). {example.name}: {example.detail}. "
            "`islgym inspect` lists them all."
        )
    if count > MAX_SATELLITES:
        raise InputError(
            f"{options.elements}: {count:,} satellites are more than the limit of {MAX_SATELLITES:,}; "
            "choose some with select_name, select_inclination_deg or select_altitude_km."
        )
    if options.start_time and (away := abs(options.start_time - constellation.epoch)) > STALE_AFTER:
        warnings.warn(
            f"start_time is {away.days} days from the epoch of {options.elements} ({constellation.epoch:%Y-%m-%d}); "
            "that far away, positions and planes are no longer those of the real satellites.",
            stacklevel=2,
        )
