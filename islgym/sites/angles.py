"""Latitudes and longitudes as people write them, in the unit and the direction that their heading names."""

import math
import re
from functools import partial

import numpy as np

from islgym.sites.tables import Role
from islgym.support import Column, Floats, InputError, plain_digits

_PART = r"\d+(?:[.,]\d*)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW+-]?)\s*(?P<degrees>(?:{_PART}|[.,]\d+)(?:E[+-]?\d+)?)\s*"
    rf"(?:[°º]\s*(?:(?P<minutes>{_PART})\s*['′’]\s*(?:(?P<seconds>{_PART})\s*(?:[\"″”]|'')\s*)?)?)?(?P<after>[NSEW]?)"
)
# What a heading may say without changing a value: degrees, the usual datum, a range, a year or a count.
_NEUTRAL = re.compile(
    r"deg(rees?|s)?|dec(imal)?|dd\b|dms|\bin\b|wgs ?-?84|epsg:? ?4326|signed|geodetic|±(90|180)"
    r"|(-90|-180|0)°? ?(to|\.+|…|-|–|,) ?\+?(90|180|360)|(19|20)\d\d|^ ?\d$|[°º*]|\([xy]\)"
)
_RADIANS = re.compile(r"rad(ians?|s)?")
_DIRECTIONS = {"N": "north", "S": "south", "E": "east", "W": "west"}


def _factor(hemispheres: str, qualifier: str) -> float | None:
    """From a heading's values to degrees north or east."""
    if re.fullmatch("[a-zA-Z]{1,2}", qualifier):  # Part of another word, as in lats.
        return None
    text = _NEUTRAL.sub("", plain_digits(qualifier).lower().replace("_", " "))
    text, radians = _RADIANS.subn("", text)
    if radians and re.search("deg|°", qualifier.lower()):
        return None
    if "-" in text and "+" not in text and re.search("[a-z]", text):  # As in degrees-north, it may be no minus sign.
        return None
    text = re.sub(r"[\s()\[\],;:.=]", "", text.replace("positive", "+").replace("negative", "-"))
    for letter, word in _DIRECTIONS.items():
        text = text.replace(word, letter)
    for sign, up, down in ((1, hemispheres[0], hemispheres[1]), (-1, hemispheres[1], hemispheres[0])):
        if re.fullmatch(rf"-?|{up}/{down}|(\+?{up}|{up}\+)?/?(-{down}|{down}-)?", text.upper()):
            return sign * (180 / math.pi if radians else 1.0)
    return None


LATITUDE = Role("latitude_deg", ("latitude", "lat"), partial(_factor, "NS"))
LONGITUDE = Role("longitude_deg", ("longitude", "lon", "lng", "long"), partial(_factor, "EW"))


def degrees(column: Column, role: Role) -> Floats:
    """Degrees north or east, from cells such as -33.87, -33,87, 33.87° S or 33°52′S."""
    hemispheres = "NS" if role is LATITUDE else "EW"
    if (factor := role.factor_of(column.heading)) is None:
        raise InputError(
            f"what the heading {column.heading!r} says is not understood: "
            f"give degrees {_DIRECTIONS[hemispheres[0]]}, under the heading {role.usual}"
        )
    if factor < 0 and all(plain_digits(cell).startswith("-") for cell in column.cells):
        raise InputError(f"every value of {column.heading!r} is negative, so its direction may be given twice")
    column = column._replace(heading=role.spellings[0])
    angles = []
    for row, cell in enumerate(column.cells):
        parts = _ANGLE.fullmatch(plain_digits(cell).upper())
        if not parts or (sign := parts["before"] + parts["after"]) not in ("", "+", "-", *hemispheres):
            raise column.fault(row, "is not a number of degrees")
        if abs(factor) != 1 and re.search("[°º]", cell):
            raise column.fault(row, "is in degrees, but its heading says radians")
        whole, minutes, seconds = (
            float((parts[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
        )
        if max(minutes, seconds) > 60:
            raise column.fault(row, "has more than 60 minutes or seconds")
        angle = (whole + minutes / 60 + seconds / 3600) * (-1 if sign in ("-", "S", "W") else 1)
        angles.append(angle * (abs(factor) if sign.isalpha() else factor))
    return np.array(angles)


def coordinates(latitudes: Column, longitudes: Column) -> tuple[Floats, Floats]:
    """Degrees north, and degrees east from -180 to 180."""
    north = degrees(latitudes, LATITUDE)
    east = degrees(longitudes, LONGITUDE)
    for row in np.flatnonzero(abs(north) > 90).tolist():
        raise latitudes._replace(heading="latitude").fault(row, "is not an angle from -90° to 90°")
    as_written = east * math.copysign(1, LONGITUDE.factor_of(longitudes.heading) or 1)
    for row in np.flatnonzero((as_written < -180) | (as_written > 360)).tolist():
        raise longitudes._replace(heading="longitude").fault(row, "is not an angle from -180° to 360°")
    east[east > 180] -= 360
    east[east < -180] += 360
    return north, east
