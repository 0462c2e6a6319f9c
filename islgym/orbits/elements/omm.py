"""Turn the fields of an Orbit Mean-Elements Message (CCSDS 502.0) into an element set."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache

from islgym.orbits.elements.element_set import ElementSet
from islgym.support import InputError

Fields = dict[str, str]

_NUMBERS = {
    "INCLINATION": "inclination_deg",
    "RA_OF_ASC_NODE": "node_deg",
    "ECCENTRICITY": "eccentricity",
    "ARG_OF_PERICENTER": "perigee_deg",
    "MEAN_ANOMALY": "anomaly_deg",
    "MEAN_MOTION": "revolutions_per_day",
}
REQUIRED = ("EPOCH", *_NUMBERS)
# Elements of another theory, frame or clock would propagate without complaint, to the wrong place.
_ASSUMED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SGP", "SDP4", "SGP4/SDP4", "TLE"),
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("UTC",),
}
_BLANKS = {"", "null", "none", "nan", "na", "n/a", "#n/a", "-"}
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})(?=$|[T ])")
_SPREADSHEET_DATES = ("%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%d-%b-%Y")


@lru_cache(maxsize=256)
def keyword(text: str) -> str:
    """The standard's spelling of a field name, such as MEAN_MOTION for "Mean motion [rev/day]"."""
    return "_".join(re.findall(r"[A-Z0-9]+", re.split(r"[\[(]", text.upper())[0]))


def element_sets(messages: Iterable[tuple[str, Fields]]) -> list[ElementSet]:
    """Convert messages, each given with its place in the file for the sake of errors."""
    sets = []
    for place, fields in messages:
        try:
            sets.append(_element_set({key: text for key, text in fields.items() if text.lower() not in _BLANKS}))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return sets


def _element_set(fields: Fields) -> ElementSet:
    for key, allowed in _ASSUMED.items():
        if fields.get(key, allowed[0]).upper() not in allowed:
            raise InputError(f"{key} is {fields[key][:40]!r}, but only {allowed[0]} can be propagated")
    if fields.get("EPHEMERIS_TYPE") == "4":
        raise InputError("these are SGP4-XP elements (ephemeris type 4), which SGP4 cannot propagate")
    if missing := [key for key in REQUIRED if key not in fields]:
        raise InputError(f"there is no value for {', '.join(missing)}")
    return ElementSet(
        name="".join(filter(str.isprintable, " ".join(fields.get("OBJECT_NAME", "").split()))),
        number=_catalogue_number(fields.get("NORAD_CAT_ID", "")),
        epoch=_time(fields, "EPOCH"),
        bstar=_number(fields, "BSTAR") if "BSTAR" in fields else 0.0,
        decay_date=_time(fields, "DECAY_DATE") if "DECAY_DATE" in fields else None,
        **{name: _number(fields, key) for key, name in _NUMBERS.items()},
    )


def _catalogue_number(text: str) -> int | None:
    """The number only tells duplicates apart, so one that cannot be read is no reason to stop."""
    digits = re.sub(r"[.,]0{1,2}$|[,.'\s]", "", text)
    return int(digits) if digits.isdecimal() and len(digits) < 19 else None


def _number(fields: Fields, key: str) -> float:
    # No valid value reaches 1,000, so a comma can only be a decimal comma. KVN may add a unit in brackets.
    try:
        return float(fields[key].partition("[")[0].replace(",", ".").replace("−", "-"))
    except ValueError:
        raise InputError(f"{key} is {fields[key][:40]!r}, which is not a number") from None


def _time(fields: Fields, key: str) -> datetime:
    text = fields[key].upper().removesuffix("UTC").strip()
    with suppress(ValueError, OverflowError):
        if ordinal := _DAY_OF_YEAR.match(text):
            text = datetime.strptime(ordinal[0], "%Y-%j").date().isoformat() + text[ordinal.end() :]
        time = datetime.fromisoformat(text)
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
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
