"""Turn a record into an element set. It is an OMM, a row of Keplerian elements, or a row that holds a TLE."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import replace

from sgp4.earth_gravity import wgs72
from sgp4.ext import newtonnu

from islgym.orbits.elements.element_set import ElementSet
from islgym.orbits.elements.fields import Fields, keyword, number, time
from islgym.orbits.elements.tle import lines_in, read_pair
from islgym.support import InputError, located

# A record needs one keyword of each group.
REQUIRED = (
    ("EPOCH",),
    ("INCLINATION",),
    ("RA_OF_ASC_NODE",),
    ("ECCENTRICITY",),
    ("ARG_OF_PERICENTER",),
    ("MEAN_ANOMALY", "TRUE_ANOMALY"),
    ("MEAN_MOTION", "SEMI_MAJOR_AXIS", "ALTITUDE"),
)
# Elements of another theory, frame or clock would propagate without complaint, to the wrong place.
_ASSUMED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SGP", "SDP4", "SGP4/SDP4", "TLE"),
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("UTC",),
}


def missing(keys: Collection[str]) -> list[str]:
    return [group[0] for group in REQUIRED if not any(key in keys for key in group)]


def element_sets(records: Iterable[tuple[str, Fields]], plane_column: str, verify_checksums: bool) -> list[ElementSet]:
    """Convert records, each given with its place in the file for the sake of errors."""
    sets = []
    in_degrees = False
    for place, fields in records:
        with located(place):
            lines = lines_in(fields.values()) if missing(fields) else None
            one = read_pair(*lines, verify_checksums) if lines else _orbit(fields)
            name = fields.get("OBJECT_NAME", "")
            one = replace(
                one,
                name=name.removeprefix("0 ") if lines else name,
                decay_date=time(fields, "DECAY_DATE") if "DECAY_DATE" in fields else None,
                plane=fields.get(keyword(plane_column), "") if plane_column else "",
            )
        sets.append(one)
        in_degrees = in_degrees or bool(lines) or _surely_degrees(fields, one)
    if len(sets) > 2 and not in_degrees:
        raise InputError("no angle exceeds 2π, so they may be radians; name their unit, as in i_deg or i_rad")
    return sets


def _surely_degrees(fields: Fields, one: ElementSet) -> bool:
    """Degrees are the standard of an OMM, which has a mean motion. A plain table may be in either unit."""
    angles = one.inclination_deg, one.node_deg, one.perigee_deg, one.anomaly_deg
    return "MEAN_MOTION" in fields or "[" in fields["INCLINATION"] or max(map(abs, angles)) > 6.3


def _orbit(fields: Fields) -> ElementSet:
    for key, allowed in _ASSUMED.items():
        if fields.get(key, allowed[0]).upper() not in allowed:
            raise InputError(f"{key} is {fields[key][:40]!r}, but only {allowed[0]} can be propagated")
    if fields.get("EPHEMERIS_TYPE") == "4":
        raise InputError("these are SGP4-XP elements (ephemeris type 4), which SGP4 cannot propagate")
    if absent := missing(fields):
        if len(absent) > 4:
            raise InputError("there are neither orbital elements nor the two lines of a TLE")
        groups = (" or ".join(group) for group in REQUIRED if group[0] in absent)
        raise InputError(f"there is no value for {', '.join(groups)}")
    axis_km = None if "MEAN_MOTION" in fields else _semi_major_axis_km(fields)
    one = ElementSet(
        name="",
        number=_catalogue_number(fields.get("NORAD_CAT_ID", "")),
        epoch=time(fields, "EPOCH"),
        inclination_deg=number(fields, "INCLINATION"),
        node_deg=number(fields, "RA_OF_ASC_NODE"),
        eccentricity=number(fields, "ECCENTRICITY"),
        perigee_deg=number(fields, "ARG_OF_PERICENTER"),
        anomaly_deg=number(fields, "MEAN_ANOMALY" if "MEAN_ANOMALY" in fields else "TRUE_ANOMALY"),
        revolutions_per_day=(
            number(fields, "MEAN_MOTION") if axis_km is None else math.sqrt(wgs72.mu / axis_km**3) * 86_400 / math.tau
        ),
        bstar=number(fields, "BSTAR") if "BSTAR" in fields else 0.0,
    )
    if "MEAN_ANOMALY" not in fields:
        _, mean_rad = newtonnu(one.eccentricity, math.radians(one.anomaly_deg))
        one = replace(one, anomaly_deg=math.degrees(mean_rad))
    if axis_km is not None:
        # SGP4's mean motion includes the Earth's flattening, so Kepler's third law is off by a few kilometres.
        too_high = one.propagator().a * wgs72.radiusearthkm / axis_km
        one = replace(one, revolutions_per_day=one.revolutions_per_day * abs(too_high) ** 1.5)
    return one


def _semi_major_axis_km(fields: Fields) -> float:
    key = "SEMI_MAJOR_AXIS" if "SEMI_MAJOR_AXIS" in fields else "ALTITUDE"
    axis_km: float = number(fields, key) + (key == "ALTITUDE") * wgs72.radiusearthkm
    if not wgs72.radiusearthkm < axis_km < 100_000:
        raise InputError(
            f"{key} is {fields[key][:40]!r}, but the semi-major axis must be between 6378 and 100000 km; "
            "if it is in metres, say so in the header, as in a_m"
        )
    return axis_km


def _catalogue_number(text: str) -> int | None:
    """The number only tells duplicates apart, so one that cannot be read is no reason to stop."""
    digits = re.sub(r"[.,]0{1,2}$|[,.'\s]", "", text)
    return int(digits) if digits.isdecimal() and len(digits) < 19 else None
