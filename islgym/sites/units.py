"""Angles, rates and weights as people write them, in the unit that their heading names."""

import math
import re

import numpy as np

from islgym.sites.headings import match
from islgym.support import Column, Floats, InputError, plain_digits

RATE = re.compile(
    r"(?<![a-z])(?P<prefix>[kmgt]i?|kilo|mega|giga|tera|)[ -]?(?P<unit>bytes?|bits?|b)"
    r"(?P<per>ps|( ?/ ?| per | )s(ec(ond)?)?(\^?-1)?|(?<=\b[kmgt]bit)s)(?![a-z])",
    re.IGNORECASE,
)
_PART = r"\d+(?:[.,]\d*)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW+-]?)\s*(?P<degrees>(?:{_PART}|[.,]\d+)(?:E[+-]?\d+)?)\s*"
    rf"(?:[°º]\s*(?:(?P<minutes>{_PART})\s*['′’]\s*(?:(?P<seconds>{_PART})\s*(?:[\"″”]|'')\s*)?)?)?(?P<after>[NSEW]?)"
)
# What a heading may say without changing a value: degrees, the usual datum, a range, a year or a count.
_BESIDE_ANGLE = re.compile(
    r"deg(rees?|s)?|dec(imal)?|dd\b|dms|\bin\b|wgs ?-?84|epsg:? ?4326|signed|geodetic|±(90|180)|(19|20)\d\d|^ ?\d$"
    r"|(-90|-180|0)°? ?(to|\.+|…|-|,) ?\+?(90|180|360)|\([xy]\)|(?<=n)orth|(?<=s)outh|(?<=e)ast|(?<=w)est|[^\w+-]|º"
)
_BESIDE_RATE = re.compile(  # § marks the unit's place
    r"(\bin\W+)?§|\b(avg|average|mean|peak|total|offered)\b(?=.*[)\]])|(?<!\d)(19|20)\d\d(?! *§)|^,?\d$|[\s()\[\],:.*-]"
)
_MAX_AMOUNT = 1e18  # so that products of weights stay finite


def qualifier(role: str, column: Column) -> str:
    """What a heading says beyond its role."""
    return (match(role, column.heading) or (0, column.heading))[1]


def degrees(role: str, column: Column) -> Floats:
    """Degrees north or east, from cells such as -33.87, -33,87, 33.87° S or 33°52′S."""
    up, down = "NS" if role == "latitude_deg" else "EW"
    said = plain_digits(qualifier(role, column)).lower().replace("_", " ")
    rest, radians = re.subn("rad(ians?|s)?", "", _BESIDE_ANGLE.sub("", said))
    rest = rest.replace("positive", "+").replace("negative", "-").upper()
    is_plain, is_reversed = (
        re.fullmatch(rf"-?|{plus}{minus}|{plus}\+?|(\+{plus}|{plus}\+)(-{minus}|{minus}-)?", rest)
        for plus, minus in ((up, down), (down, up))
    )
    if not (is_plain or is_reversed) or (radians and re.search("deg|°", said)):
        raise InputError(f"what the heading {column.heading!r} says is not understood: give degrees as {role}")
    found = [_ANGLE.fullmatch(plain_digits(cell).upper()) for cell in column.cells]
    signs = np.array([parts["before"] + parts["after"] if parts else "?" for parts in found])
    column.refuse(~np.isin(signs, ["", "+", "-", up, down]), "is not a number of degrees")
    column.refuse([radians and "°" in cell for cell in column.cells], "is in degrees, but its heading says radians")
    if not is_plain and (signs == "-").all():
        raise InputError(f"every value of {column.heading!r} is negative, so its direction may be given twice")
    texts = (parts.group("degrees", "minutes", "seconds") for parts in found if parts)
    whole, minutes, seconds = np.array([[float((text or "0").replace(",", ".")) for text in row] for row in texts]).T
    column.refuse(np.maximum(minutes, seconds) > 60, "has more than 60 minutes or seconds")
    angles = (whole + minutes / 60 + seconds / 3600) * np.where(np.isin(signs, ["-", down]), -1, 1)
    angles *= 180 / math.pi if radians else 1
    return np.asarray(np.where(bool(is_plain) | np.isin(signs, [up, down]), angles, -angles))


def mbps_in(unit: str) -> float | None:
    """How many Mbit/s the rate is that a heading names, such as "(GB/s)". None if it is not understood."""
    text = re.sub(r"(?<=\d)_|_(?=\d)", ",", unit).replace("_", " ")
    factors = set()
    for rate in RATE.finditer(text):
        is_capital = rate["unit"] == "B" and rate["per"] != "PS"
        if is_capital and rate["per"].isupper():
            return None  # MB/S may be bytes, or bits in capitals
        power = "kmgt".index(rate["prefix"][0].lower()) + 1 if rate["prefix"] else 0
        bits = 8 if is_capital or rate["unit"].lower().startswith("byte") else 1
        factors.add((1024 if len(rate["prefix"]) == 2 else 1000) ** power * bits / 1e6)
    is_understood = len(factors) < 2 and not _BESIDE_RATE.sub("", RATE.sub("§", text).lower())
    return max(factors, default=1.0) if is_understood else None


def amounts(column: Column, decimal_mark: str = "") -> Floats:
    """Weights or demands: none is negative, and not all are 0."""
    values = column.numbers(decimal_mark)
    column.refuse(values < 0, "is negative")
    column.refuse(values > _MAX_AMOUNT, f"is over the limit of {_MAX_AMOUNT:g}")
    if not values.any():
        raise InputError(f"every {column.heading} is 0")
    return values
