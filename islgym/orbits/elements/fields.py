"""The fields of a record: their many spellings, their units, and their values as numbers and times."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from islgym.support import InputError, plain_digits

Fields = dict[str, str]

# The keywords of an Orbit Mean-Elements Message (CCSDS 502.0), and what plain tables call them.
SPELLINGS = {
    "OBJECT_NAME": "NAME SATELLITE_NAME SAT_NAME SATNAME TLE_LINE0 LINE0 TLE0 SATELLITE SAT",
    "EPOCH": "EPOCH_UTC TIME_UTC DATETIME TIME",
    "MEAN_MOTION": "",
    "SEMI_MAJOR_AXIS": "A SMA SEMIMAJOR_AXIS",
    "ALTITUDE": "ALT",
    "ECCENTRICITY": "E ECC",
    "INCLINATION": "I INC INCL",
    "RA_OF_ASC_NODE": "RAAN NODE RIGHT_ASCENSION",
    "ARG_OF_PERICENTER": "ARGP AOP W ARG_PERIGEE ARG_OF_PERIGEE ARGUMENT_OF_PERIGEE ARGUMENT_OF_PERIAPSIS",
    "MEAN_ANOMALY": "ANOMALY M MA",
    "TRUE_ANOMALY": "TA NU",
}
_STANDARD = {spelling: key for key, spellings in SPELLINGS.items() for spelling in (key, *spellings.split())}
# Units as patterns, each with its factor to degrees, kilometres or revolutions a day.
_ANGLE = {r"deg\w*|°": 1.0, r"rad(ian)?s?": 180 / math.pi}
_LENGTH = {r"km|kilomet\w+": 1.0, r"m|met(er|re)s?": 1e-3}
_UNITS = {
    **dict.fromkeys(("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY", "TRUE_ANOMALY"), _ANGLE),
    **dict.fromkeys(("SEMI_MAJOR_AXIS", "ALTITUDE"), _LENGTH),
    "MEAN_MOTION": {r"(rev|orbit|1).*\bd(ay)?\b.*": 1.0, "rad/min": 1440 / math.tau, "rad/s": 86_400 / math.tau},
}
_UNIT_IN_HEADING = re.compile(r"(?i)(.*?)(?:[\[(]([^\])]*).*|[ _](deg|degrees|rad|radians|km|m)\W*)")
_UNIT_IN_CELL = re.compile(r"(?:deg|°|rad|k?m)$")
_THOUSANDS = re.compile(r"\d{1,2}([,.'\s])\d{3}(?![\dEe])")
_BLANKS = {"", "null", "none", "nan", "na", "n/a", "#n/a", "-"}
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})(?=$|[T ])")
_LEAP_SECOND = re.compile(r"(?<=[T ]\d\d:59:)60")
_SPREADSHEET_DATES = ("%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%d-%b-%Y")


@lru_cache(maxsize=256)
def keyword(heading: str) -> str:
    """A heading in capitals and without its brackets, such as MEAN_MOTION for "Mean motion [rev/day]"."""
    return "_".join(re.findall(r"[^\W_]+", re.split(r"[\[(]", heading.upper())[0]))


@lru_cache(maxsize=256)
def meaning(heading: str) -> tuple[str, str]:
    """The standard's keyword for a heading, and the unit that the heading names: INCLINATION and "deg" for i_deg."""
    found = _UNIT_IN_HEADING.fullmatch(heading[:100])
    if found and (key := _STANDARD.get(keyword(found[1]))):
        return key, found[2] or found[3] or ""
    key = keyword(heading).removeprefix("USER_DEFINED_")
    return _STANDARD.get(key, key), ""


def fields_of(cells: Iterable[tuple[str, str]]) -> Fields:
    """Values under their own headings and under the standard's keywords, with any unit behind them in brackets."""
    own: Fields = {}
    respelled: Fields = {}
    for heading, value in cells:
        key, unit = meaning(heading)
        if value.lower() not in _BLANKS:
            own[keyword(heading)] = value = f"{value} [{unit}]" if unit and key in _UNITS else value
            respelled.setdefault(key, value)
    return respelled | own


def number(fields: Fields, key: str) -> float:
    """A value in degrees, kilometres or revolutions a day."""
    text, _, unit = plain_digits(fields[key]).partition("[")
    if key in _UNITS and (in_cell := _UNIT_IN_CELL.search(text := text.strip())):
        text = text[: in_cell.start()]
        unit = in_cell[0]
    # Only a length has thousands, and no orbit has fewer than 100 km. Any other comma is a decimal comma.
    if _UNITS.get(key) is _LENGTH and (grouped := _THOUSANDS.match(text)) and (unit or grouped[1] != "."):
        text = text.replace(grouped[1], "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"{key} is {fields[key][:40]!r}, which is not a number") from None
    if key not in _UNITS or not (unit := unit.partition("]")[0].strip().lower()[:40]):
        return value
    for pattern, factor in _UNITS[key].items():
        if re.fullmatch(pattern, unit):
            return value * factor
    raise InputError(f"{key} is in {unit!r}; give angles in deg or rad, lengths in km or m, and a motion in rev/day")


def time(fields: Fields, key: str) -> datetime:
    text, leaps = _LEAP_SECOND.subn("59", fields[key].upper().removesuffix("UTC").strip())
    with suppress(ValueError, OverflowError):
        if ordinal := _DAY_OF_YEAR.match(text):
            day = datetime.strptime(ordinal[0], "%Y-%j").date()
            if day.year != int(ordinal[1]):
                raise ValueError  # strptime lets day 366 of a common year run over into the next
            text = day.isoformat() + text[ordinal.end() :]
        instant = datetime.fromisoformat(text) + timedelta(seconds=leaps)
        return instant.astimezone(UTC) if instant.tzinfo else instant.replace(tzinfo=UTC)
    # A spreadsheet's date counts if it has one reading only and has kept its seconds: a minute is 450 km.
    readings = set()
    for date in _SPREADSHEET_DATES:
        for clock in ("%H:%M:%S", "%H:%M:%S.%f"):
            with suppress(ValueError):
                readings.add(datetime.strptime(text.replace(",", "."), f"{date} {clock}").replace(tzinfo=UTC))
    if len(readings) == 1:
        return readings.pop()
    fault = "in which day and month cannot be told apart" if readings else "which is not a date and time with seconds"
    raise InputError(
        f"{key} is {fields[key][:40]!r}, {fault}; write it as 2026-04-27T10:38:42.298 "
        "(in a spreadsheet, import this column as text)"
    )
