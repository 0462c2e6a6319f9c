"""Satellites as three numbers each, and the ways in which those are compared."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from islgym.support import Floats, Ints

# The Sun and the Moon stir high orbits, so there every tolerance is wider.
HIGH_ORBIT_KM = 5000.0
_HIGH_ORBIT_SLACK = 15.0
# Station keeping holds an altitude this closely.
HELD_WITHIN_KM = 0.25
# A satellite this near to its plane's altitude is dodging or changing slot. Spares are parked further off.
ON_STATION_KM = 8.0
# Satellites are launched to, and retired from, about their shell's inclination.
SAME_FLEET_DEG = 2.0


class MeanOrbits(NamedTuple):
    """One entry a satellite, all at one time. A group of satellites is an array of indices into them."""

    inclination_deg: Floats
    altitude_km: Floats
    node_deg: Floats

    def slack(self, group: Ints) -> float:
        """The factor on the tolerances for this group."""
        return _HIGH_ORBIT_SLACK if self.altitude_km[group].max() > HIGH_ORBIT_KM else 1.0

    def middles(self, planes: Sequence[Ints]) -> "MeanOrbits":
        """One entry a plane."""
        return MeanOrbits(*(np.array([np.median(column[plane]) for plane in planes]) for column in self))

    def spread_km(self, groups: Sequence[Ints]) -> float:
        """How far the median satellite is from the middle altitude of its own group."""
        offsets_km = [self.altitude_km[group] - np.median(self.altitude_km[group]) for group in groups]
        return float(np.median(np.abs(np.concatenate(offsets_km))))

    def holds_altitude(self, group: Ints) -> bool:
        return self.spread_km([group]) < HELD_WITHIN_KM

    def crowds(self, group: Ints, gap_deg: float, gap_km: float) -> list[Ints]:
        """Cut a group until no part has a wider gap in inclination or altitude."""
        slack = slack_at(self.altitude_km)
        tilt = self.inclination_deg / np.minimum(gap_deg * slack, SAME_FLEET_DEG)
        height = self.altitude_km / (gap_km * slack)
        pending = [group] if len(group) else []
        crowds = list[Ints]()
        while pending:
            parts = [pending.pop()]
            for values in (slack, tilt, height):
                parts = [piece for part in parts for piece in cut(part, values)]
            (crowds if len(parts) == 1 else pending).extend(parts)
        return crowds


def slack_at(altitude_km: Floats) -> Floats:
    return np.where(altitude_km > HIGH_ORBIT_KM, _HIGH_ORBIT_SLACK, 1.0)


def cut(group: Ints, values: Floats) -> list[Ints]:
    """Split where neighbouring values differ by more than 1."""
    group = group[np.argsort(values[group], kind="stable")]
    return np.split(group, np.flatnonzero(np.diff(values[group]) > 1) + 1)
