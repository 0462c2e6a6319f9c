"""One object's mean elements, whatever format they came in."""

import math
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from sgp4.api import WGS72, Satrec

from islgym.support import InputError

MAX_OBJECTS = 100_000

_SGP4_DAY_ZERO = datetime(1949, 12, 31, tzinfo=UTC)
_JULIAN_DAY_ZERO = 2433281.5


@dataclass(frozen=True, slots=True)
class ElementSet:
    """SGP4 mean elements. Unlike sgp4's own record, this can be compared, copied and pickled."""

    name: str
    number: int | None
    epoch: datetime
    inclination_deg: float
    node_deg: float
    eccentricity: float
    perigee_deg: float
    anomaly_deg: float
    revolutions_per_day: float
    bstar: float = 0.0
    decay_date: datetime | None = None
    plane: str = ""
    """Its value in the column that the user has named for the planes."""
    row: int = field(default=0, compare=False)
    """Its place among the file's objects, from 0."""

    def __post_init__(self) -> None:
        # sgp4 takes any numbers at all, so a shifted column or a lost decimal point must be caught here.
        for what, value, low, high in (
            ("year of the epoch", self.epoch.year, 1957, 2200),
            ("inclination", self.inclination_deg, 0, 180),
            ("ascending node", self.node_deg, -360, 720),
            ("eccentricity", self.eccentricity, 0, 0.9999999),
            ("argument of perigee", self.perigee_deg, -360, 720),
            ("mean anomaly", self.anomaly_deg, -360, 720),
            ("mean motion, in revolutions a day,", self.revolutions_per_day, 0.01, 20),
            ("drag term BSTAR", self.bstar, -1000, 1000),
        ):
            if not low <= value <= high:
                raise InputError(f"the {what} is {value:.10g}, but must be between {low} and {high}")

    def propagator(self) -> Satrec:
        satrec = Satrec()
        satrec.sgp4init(
            WGS72,
            "i",
            0,  # The catalogue number plays no part, and sgp4 refuses large ones.
            (self.epoch - _SGP4_DAY_ZERO) / timedelta(days=1),
            self.bstar,
            0.0,  # Nor do the two derivatives of the mean motion.
            0.0,
            self.eccentricity,
            math.radians(self.perigee_deg),
            math.radians(self.inclination_deg),
            math.radians(self.anomaly_deg),
            self.revolutions_per_day * math.tau / 1440,
            math.radians(self.node_deg),
        )
        return satrec


def julian_date(time: datetime) -> tuple[float, float]:
    """Whole and fractional days apart, as sgp4 takes them: one float would round to 40 µs."""
    days, rest = divmod(time - _SGP4_DAY_ZERO, timedelta(days=1))
    return _JULIAN_DAY_ZERO + days, rest / timedelta(days=1)


def check_count(objects: int) -> None:
    """Called by each reader with a cheap count, before it parses anything."""
    if objects > MAX_OBJECTS:
        raise InputError(f"it has {objects:,} objects, more than the limit of {MAX_OBJECTS:,}")
