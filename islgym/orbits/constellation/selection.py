"""Choose the objects to use: the current element set of each one that the user asked for and that still flies."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from fnmatch import fnmatchcase
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from islgym.orbits.elements.element_set import ElementSet, julian_date
from islgym.scenario import ElementOptions
from islgym.support import legible

STALE_AFTER = timedelta(days=14)
# Several orbits long, and short enough that all three splits stay within about a day of the epoch.
START_SPAN = timedelta(hours=12)
LOWEST_PERIGEE_KM = 150.0
FLUNG = 1.2  # times its apogee's radius
EQUATORIAL_WITHIN_DEG = 0.5

_orbit_of = attrgetter("epoch", "inclination_deg", "node_deg", "perigee_deg", "anomaly_deg", "revolutions_per_day")


class Dropped(NamedTuple):
    """An object that is left out. The reason is one of the `keep` kinds, or "unselected"."""

    name: str
    reason: str
    detail: str


@dataclass(frozen=True, slots=True)
class Satellite:
    """An object's mean orbit at the file's epoch. Nodes drift by degrees a day, so they compare only at one time."""

    elements: ElementSet
    inclination_deg: float
    altitude_km: float
    node_deg: float
    along_orbit_deg: float


class Selection(NamedTuple):
    epoch: datetime
    satellites: list[Satellite]
    dropped: list[Dropped]
    kept: set[ElementSet]
    """The sets that would have been dropped, had the user not asked to keep their kind."""


def select(sets: list[ElementSet], options: ElementOptions) -> Selection:
    """Every set ends up once among the satellites or among the dropped."""
    dropped: list[Dropped] = []
    kept: set[ElementSet] = set()

    def sift(sets: list[ElementSet], reason: str, details: list[str | None]) -> list[ElementSet]:
        if reason in options.keep:
            kept.update(one for one, why in zip(sets, details, strict=True) if why)
            return sets
        dropped.extend(Dropped(one.name, reason, why) for one, why in zip(sets, details, strict=True) if why)
        return [one for one, why in zip(sets, details, strict=True) if not why]

    sets = [replace(one, row=row, name=legible(one.name) or str(one.number or row + 1)) for row, one in enumerate(sets)]
    epoch = sets[0].epoch
    sets = sift(sets, "duplicate", _why_duplicate(sets, options.start_time))
    sets = sift(sets, "unselected", [_why_unselected(one, options) for one in sets])
    epoch = _file_epoch(sets) if sets else epoch
    sets = sift(sets, "stale", [_why_stale(one, epoch) for one in sets])
    sets = sift(sets, "decayed", [why_decayed(one, epoch) for one in sets])
    return Selection(epoch, [_at_epoch(one, epoch) for one in sets], dropped, kept)


def _why_duplicate(sets: list[ElementSet], start_time: datetime | None) -> list[str | None]:
    """Of an object's sets the newest is used, or the nearest to the start time."""
    numbered = defaultdict(list)
    for one in sets:
        numbered[one.number].append(one)
    placeholders = {number for number, group in numbered.items() if number is None or _several_objects(group)}

    def preference(row: int) -> float:
        return abs((sets[row].epoch - start_time).total_seconds()) if start_time else -sets[row].epoch.timestamp()

    details: list[str | None] = [None] * len(sets)
    used: dict[object, ElementSet] = {}
    for row in sorted(range(len(sets)), key=preference):
        one = sets[row]
        orbit = _orbit_of(one)  # docked craft share one under several numbers
        identity = orbit if one.number in placeholders else one.number
        if identity in used:
            details[row] = f"its elements of {used[identity].epoch:%Y-%m-%d %H:%M} are used"
        elif orbit in used:
            details[row] = f"same elements as {used[orbit].name}"
        else:
            used[identity] = used[orbit] = one
    return details


def _several_objects(sets: list[ElementSet]) -> bool:
    """Whether sets of one number are in two places at once, as when a simulator gives every satellite 00000."""
    first_at: dict[datetime, ElementSet] = {}
    for one in sets:
        other = first_at.setdefault(one.epoch, one)
        along_deg = one.perigee_deg + one.anomaly_deg - other.perigee_deg - other.anomaly_deg
        if max(abs(math.remainder(angle, 360)) for angle in (along_deg, one.node_deg - other.node_deg)) > 0.5:
            return True
    return False


def _why_unselected(one: ElementSet, options: ElementOptions) -> str | None:
    if options.select_name and not _name_matches(one.name, options.select_name):
        return f"the name does not match select_name={options.select_name}"
    if (span := options.select_inclination_deg) and not span[0] <= one.inclination_deg <= span[1]:
        return f"{one.inclination_deg:.2f}° is outside select_inclination_deg={span[0]:g}..{span[1]:g}"
    if span := options.select_altitude_km:
        satrec = one.propagator()
        if not span[0] <= (altitude_km := (satrec.a - 1) * satrec.radiusearthkm) <= span[1]:
            return f"{altitude_km:.0f} km is outside select_altitude_km={span[0]:g}..{span[1]:g}"
    return None


def _name_matches(name: str, patterns: str) -> bool:
    for pattern in filter(None, map(str.strip, patterns.casefold().split(","))):
        whole_name = pattern if "*" in pattern or "?" in pattern else f"*{pattern}*"
        # Brackets are literal, since names such as "STARLINK-11072 [DTC]" have them.
        if fnmatchcase(name.casefold(), whole_name.replace("[", "[[]")):
            return True
    return False


def _file_epoch(sets: list[ElementSet]) -> datetime:
    """The median epoch in the fortnight that has the most. Archives hold more dead objects than live ones."""
    epochs = sorted(one.epoch for one in sets)
    seconds = np.array([epoch.timestamp() for epoch in epochs])
    ends = np.arange(len(epochs))
    starts = np.searchsorted(seconds, seconds - STALE_AFTER.total_seconds())
    end = int(np.flatnonzero(ends - starts == (ends - starts).max())[-1])
    # Whole seconds, so that the same data gives the same epoch in formats of different precision.
    return (epochs[(int(starts[end]) + end + 1) // 2] + timedelta(seconds=0.5)).replace(microsecond=0)


def _why_stale(one: ElementSet, epoch: datetime) -> str | None:
    if abs(age := epoch - one.epoch) <= STALE_AFTER:
        return None
    return f"its epoch is {abs(age).days} days {'before' if one.epoch < epoch else 'after'} the file's"


def why_decayed(one: ElementSet, time: datetime) -> str | None:
    if one.decay_date and one.decay_date <= time:
        return f"re-entered on {one.decay_date:%Y-%m-%d}"
    satrec = one.propagator()
    if (perigee_km := satrec.altp * satrec.radiusearthkm) < LOWEST_PERIGEE_KM:
        return f"its perigee is at {perigee_km:.0f} km"
    error, position_km, _ = satrec.sgp4(*julian_date(time))
    perigee_km = (satrec.am * (1 - satrec.em) - 1) * satrec.radiusearthkm
    # Long after a decay SGP4 stops reporting errors and flings the satellite into space.
    is_near = math.hypot(*position_km) < FLUNG * (1 + satrec.alta) * satrec.radiusearthkm
    if error or perigee_km < LOWEST_PERIGEE_KM or not is_near:
        return f"SGP4 brings it down by {time:%Y-%m-%d %H:%M}"
    return None


def _at_epoch(one: ElementSet, epoch: datetime) -> Satellite:
    satrec = one.propagator()
    minutes = (epoch - one.epoch) / timedelta(minutes=1)
    node_deg = one.node_deg + math.degrees(satrec.nodedot * minutes)
    along_deg = one.perigee_deg + one.anomaly_deg + math.degrees((satrec.argpdot + satrec.mdot) * minutes)
    if abs(math.remainder(one.inclination_deg, 180)) < EQUATORIAL_WITHIN_DEG:  # There the node means nothing.
        along_deg += math.copysign(1, 90 - one.inclination_deg) * node_deg
        node_deg = 0.0
    altitude_km = (satrec.a - 1) * satrec.radiusearthkm
    # The file's epoch is rounded, which must not wrap a simulator's first satellite from 0° round to 359.99°.
    return Satellite(one, one.inclination_deg, altitude_km, round(node_deg, 4) % 360, (along_deg + 0.05) % 360)
