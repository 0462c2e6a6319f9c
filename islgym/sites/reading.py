"""Sites on the ground and the demand between them: the default regions, or those of a user's files."""

import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from islgym.support import Floats, InputError, Sheet, plain_digits, read_sheet, read_text, simplified

MAX_SITES = 5_000  # routing holds several arrays of sites × sites
MAX_DEMAND_ROWS = 2_000_000
_MAX_SITES_BYTES, _MAX_DEMAND_BYTES = 20_000_000, 100_000_000
_MAX_AMOUNT = 1e18  # so that products of weights stay finite
_DEFAULT_SITES = Path(__file__).with_name("regions.csv")

_SITE_COLUMNS = {
    "name": (
        *("name", "site", "site name", "city", "city name", "station", "station name", "ground station", "gateway"),
        *("place", "town", "location", "label", "city ascii", "ascii name", "region", "country", "id"),
    ),
    "latitude": ("latitude_deg", "latitude", "lat", "lat deg", "latitude degrees"),
    "longitude": ("longitude_deg", "longitude", "lon", "lng", "long", "lon deg", "lng deg", "longitude degrees"),
    "weight": ("weight", "weights", "population", "pop", "pop max", "inhabitants", "people", "users"),
}
_DEMAND_COLUMNS = {
    "source": ("source", "src", "from", "origin", "source site", "source city"),
    "target": ("target", "dst", "dest", "to", "destination", "target site", "target city", "destination city"),
    "demand": tuple(
        f"{word} {unit}".strip()
        for unit in ("mbps", "mbit/s", "gbps", "gbit/s", "kbps", "kbit/s", "")
        for word in ("", "demand", "traffic", "rate", "load")
        if word or unit
    ),
}
_MBPS_BY_PREFIX = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_PART = r"\d+(?:[.,]\d*)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW+-]?)\s*(?P<degrees>(?:{_PART}|[.,]\d+)(?:E[+-]?\d+)?)\s*"
    rf"(?:[°º]\s*(?:(?P<minutes>{_PART})\s*['′’]\s*(?:(?P<seconds>{_PART})\s*(?:[\"″”]|'')\s*)?)?)?(?P<after>[NSEW]?)"
)


class Sites(NamedTuple):
    """Places on the ground, in the order of their file. Longitudes run from -180° to 180°, and arrays are read-only."""

    names: tuple[str, ...]
    latitude_deg: Floats
    longitude_deg: Floats
    weight: Floats

    def number(self, name: str) -> int:
        """A site's place in the order. Case, accents and punctuation count only where they tell two sites apart."""
        return _number(self.names, name)


def read_sites(path: Path | None) -> Sites:
    """The sites of a CSV file, or the 100 default regions."""
    path = path or _DEFAULT_SITES
    return _sites(path, read_text(path, _MAX_SITES_BYTES))


def read_demand(path: Path, sites: Sites) -> Floats:
    """The (sources, targets) demand of a CSV file in Mbit/s, read-only. It is 0 for a pair that the file leaves out."""
    return _demand(path, read_text(path, _MAX_DEMAND_BYTES), sites.names)


@lru_cache(maxsize=8)  # Keyed by content, so an edited file is read anew.
def _sites(path: Path, text: str) -> Sites:
    with _blaming(path):
        sheet = read_sheet(text, _SITE_COLUMNS, ("name", "latitude", "longitude"), MAX_SITES)
        names = tuple(map(_tidied, sheet.cells["name"]))
        rows: dict[str, int] = {}
        for row, name in enumerate(names):
            if not name or rows.setdefault(name, row) != row:
                raise sheet.fault("name", row, f"is already in line {sheet.lines[rows.get(name, row)]}")
        latitude, longitude = _angles(sheet, "latitude", "NS", -90, 90), _angles(sheet, "longitude", "EW", -180, 360)
        longitude[longitude > 180] -= 360
        weight = _weights(sheet, path)
    for array in (latitude, longitude, weight):
        array.flags.writeable = False
    return Sites(names, latitude, longitude, weight)


@lru_cache(maxsize=2)
def _demand(path: Path, text: str, names: tuple[str, ...]) -> Floats:
    with _blaming(path):
        sheet = read_sheet(text, _DEMAND_COLUMNS, tuple(_DEMAND_COLUMNS), MAX_DEMAND_ROWS)
        source, target = (np.fromiter(_site_numbers(sheet, column, names), int) for column in ("source", "target"))
        mbps = _amounts(sheet, "demand") * _unit_mbps(sheet.headings["demand"])
        for row in np.flatnonzero((source == target) & (mbps > 0)).tolist():
            raise sheet.fault("target", row, "is also the source")
        _, first, pair = np.unique(source * len(names) + target, return_index=True, return_inverse=True)
        for row in np.flatnonzero(first[pair] != np.arange(len(pair))).tolist():
            earlier = sheet.lines[first[pair[row]]]
            raise sheet.fault("target", row, f"already has a demand from {names[source[row]]!r}, in line {earlier}")
    demand = np.zeros((len(names), len(names)))
    demand[source, target] = mbps
    demand.flags.writeable = False
    return demand


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _tidied(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())


def _number(names: tuple[str, ...], name: str) -> int:
    if _tidied(name) in names:
        return names.index(_tidied(name))
    alike = _by_simplified(names).get(simplified(name), [])
    if len(alike) == 1:
        return alike[0]
    nearest = get_close_matches(name[:100], names, n=1)
    hint = f"Did you mean {nearest[0]!r}?" if nearest else f"The first sites are {', '.join(names[:5])}."
    raise InputError(f"Unknown site {name!r:.60}. {hint}")


@lru_cache(maxsize=1)
def _by_simplified(names: tuple[str, ...]) -> dict[str, list[int]]:
    numbers: dict[str, list[int]] = {}
    for number, name in enumerate(names):
        numbers.setdefault(simplified(name) or name, []).append(number)
    return numbers


def _site_numbers(sheet: Sheet, column: str, names: tuple[str, ...]) -> Iterator[int]:
    known = {name: number for number, name in enumerate(names)}
    for row, name in enumerate(sheet.cells[column]):
        if not name:
            raise sheet.fault(column, row, "is missing")
        if name not in known:
            try:
                known[name] = _number(names, name)
            except InputError as error:
                raise InputError(f"line {sheet.lines[row]}: {error}") from None
        yield known[name]


def _angles(sheet: Sheet, column: str, hemispheres: str, least: int, most: int) -> Floats:
    """Degrees, written as -33.87, -33,87, 33.87° S or 33°52′S."""
    angles = []
    for row, cell in enumerate(sheet.cells[column]):
        parts = _ANGLE.fullmatch(plain_digits(cell).upper())
        if not parts or (sign := parts["before"] + parts["after"]) not in ("", "+", "-", *hemispheres):
            raise sheet.fault(column, row, "is not a number of degrees")
        degrees, minutes, seconds = (
            float((parts[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
        )
        angles.append((degrees + minutes / 60 + seconds / 3600) * (-1 if sign in ("-", "S", "W") else 1))
        if not least <= angles[-1] <= most or max(minutes, seconds) > 60:
            raise sheet.fault(column, row, f"is not an angle from {least}° to {most}°")
    return np.array(angles)


def _weights(sheet: Sheet, path: Path) -> Floats:
    if "weight" not in sheet.cells:
        for heading, cell in sheet.unused.items():
            if cell[:1].isdigit() and not re.match(r"$|id|index|unnamed|no$|elev|alt|height", simplified(heading)):
                warnings.warn(f"{path}: all sites weigh the same. To use {heading!r}, call it weight.", stacklevel=2)
                break
        return np.ones(len(sheet.lines))
    # A coordinate's digits are never grouped, so its mark is the file's decimal mark.
    marks = {*"".join(sheet.cells["latitude"] + sheet.cells["longitude"])} & {".", ","}
    return _amounts(sheet, "weight", marks.pop() if len(marks) == 1 else "")


def _amounts(sheet: Sheet, column: str, usual_mark: str = "") -> Floats:
    amounts = sheet.numbers(column, usual_mark)
    for row in np.flatnonzero((amounts < 0) | (amounts > _MAX_AMOUNT)).tolist():
        raise sheet.fault(column, row, "is negative" if amounts[row] < 0 else f"is over the limit of {_MAX_AMOUNT:g}")
    if not amounts.any():
        raise InputError(f"every {column} is 0")
    return amounts


def _unit_mbps(heading: str) -> float:
    """The unit that a heading such as `demand_gbps` or `Traffic (Gbit/s)` names."""
    if unit := re.search(r"([kmgt]?)b(?:it)?(?:ps|[/_]?s)", heading, re.IGNORECASE):
        is_bytes = re.fullmatch(r"[kKMGT]?B(ps|/s)", unit[0])
        return _MBPS_BY_PREFIX[unit[1].lower()] * (8 if is_bytes else 1)
    if re.search(r"[(\[]", heading):
        raise InputError(f"the unit of {heading!r} is not known: give the demand in Mbit/s, under the heading mbps")
    return 1.0
