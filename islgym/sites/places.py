"""Sites on the ground, from a table, from Hypatia's list of ground stations or from GeoJSON."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from islgym.sites.angles import LATITUDE, LONGITUDE, coordinates, degrees
from islgym.sites.geojson import point_columns
from islgym.sites.tables import (
    COMMENT,
    NUMERIC,
    TOTAL,
    Report,
    Role,
    amounts,
    choose,
    find_table,
    first_rows,
    listed,
    read_columns,
)
from islgym.support import Column, Floats, InputError, Table, UnrecognisedError, simplified, told_apart

MAX_SITES = 5_000  # Routing holds several arrays of sites × sites.
MAX_LISTED = 250_000

# Only the ratios of weights count, so a year or a scale changes nothing.
_PLAIN_WEIGHT = re.compile(
    r"(?i)[\W\d_]*([(\[]([\W\d]|(in|x|k|m|s|thousands?|millions?|people|persons|inhabitants|est|census)(?![a-z]))*)?"
)
_NO_WEIGHT = re.compile(r"((geoname|object|[fgou])?id|index|unnamed\d*|no|rank|[xyz]m?|(elev|alt|height)\w*)?")
_AMOUNT = re.compile(r"([A-Z]{1,3}(?=\W))?\W*\d")
_HYPATIA = ["id", "name", "latitude_deg", "longitude_deg", "elevation_m", "x_m", "y_m", "z_m"]
_ID = Role("id", ("id", "site id", "station id", "city id", "code"))
_NAME = Role(
    "name",
    (
        *("name", "site", "site name", "city", "city name", "station", "station name", "ground station", "gateway"),
        *("place", "town", "location", "label", "city ascii", "ascii name", "region", "country", *_ID.spellings),
    ),
)
_WEIGHT = Role(
    "weight",
    ("weight", "weights", "population", "pop", "pop max", "inhabitants", "people", "users"),
    lambda qualifier: 1.0 if _PLAIN_WEIGHT.fullmatch(qualifier) else None,
)
_REQUIRED = {"name": _NAME, "latitude": LATITUDE, "longitude": LONGITUDE}
_ROLES = _REQUIRED | {"weight": _WEIGHT, "id": _ID}


class _Places(NamedTuple):
    names: tuple[str, ...]
    latitude_deg: Floats
    longitude_deg: Floats
    weight: Floats


class Sites(_Places):
    """Places on the ground, in the order of their file. Longitudes run from -180° to 180°, and arrays are read-only."""

    ids: tuple[str, ...] = ()
    """The file's column of ids, if it has one. It is no field, so that sites still unpack into four."""

    def number(self, name: str) -> int:
        """A site's place in the order. Case, accents and punctuation count only where they tell two sites apart."""
        return site_number(self.names, name)


def site_number(names: tuple[str, ...], name: str) -> int:
    if _tidied(name) in names:
        return names.index(_tidied(name))
    by_key = _by_key(names)
    alike = by_key.get(key_of(name), [])
    if len(alike) == 1:
        return alike[0]
    if namesakes := [names[number] for number in alike] or [one for one in names if one.startswith(f"{name} #")]:
        raise InputError(f"The site {name!r:.60} may be any of {listed(namesakes)}: give its full name.")
    nearest = get_close_matches(key_of(name[:100]), by_key, n=1)
    hint = f"Did you mean {names[by_key[nearest[0]][0]]!r}?" if nearest else f"The first sites are {listed(names, 5)}."
    raise InputError(f"Unknown site {name!r:.60}. {hint}")


def key_of(label: str) -> str:
    """A name without case, accents or punctuation. A number keeps its sign and point, so that 1.0 is 1 and not 10."""
    return re.sub(r"[.,]0$", "", label) if re.fullmatch(r"-?[\d.,]+", label) else simplified(label) or label


@lru_cache(maxsize=1)
def _by_key(names: tuple[str, ...]) -> dict[str, list[int]]:
    numbers: dict[str, list[int]] = {}
    for number, name in enumerate(names):
        numbers.setdefault(key_of(name), []).append(number)
    return numbers


def _tidied(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())


def parse_sites(text: str) -> tuple[Sites, Report]:
    report = Report()
    if re.match(r'\s*(\[\s*)?\{\s*"', text) or '"FeatureCollection"' in text[:1000]:
        report.format = "GeoJSON"
        columns = point_columns(text, MAX_LISTED)
        delimiter = ","
        if not _NAME.places([column.heading for column in columns]):
            columns.append(columns[0]._replace(heading="name", cells=list(map(str, columns[0].lines))))
            report.notes.append("The points have no names, so they are numbered from 1")
    else:
        table = find_table(text, _REQUIRED) or _hypatias(text, report)
        delimiter = table.delimiter
        columns = read_columns(table, _has_coordinates(table.header), MAX_LISTED, report)
    places = choose([column.heading for column in columns], _ROLES, report)
    if _ends_with_total(columns, places):
        columns = [column._replace(cells=column.cells[:-1]) for column in columns]
    chosen = {role: columns[place] for role, place in places.items()}
    north, east = coordinates(chosen["latitude"], chosen["longitude"])
    names = _names(chosen["name"], north, east, report)
    unused = [column for place, column in enumerate(columns) if place not in places.values()]
    _refuse_hemispheres(unused, north, east)
    if "weight" in chosen:
        weight = _weights(chosen, delimiter, report)
    else:
        weight = np.ones(len(names))
        _offer_weights(unused, report)
    for array in (north, east, weight):
        array.flags.writeable = False
    sites = Sites(names, north, east, weight)
    sites.ids = tuple(chosen["id"].cells) if "id" in chosen else ()
    return sites, report


def _hypatias(text: str, report: Report) -> Table:
    """Hypatia's ground stations have no header. Its extended form, which islgym exports, adds x, y and z."""
    for table in first_rows(text):
        cells = table.header[:-1] if not table.header[-1] else table.header
        # Five numbers could be anything.
        if len(cells) == 8 or (len(cells) == 5 and not NUMERIC.fullmatch(cells[1])):
            is_number = [bool(NUMERIC.fullmatch(cell)) for cell in cells]
            if is_number[0] and any(is_number[2:4]) and all(is_number[4:]):
                report.format = "Hypatia's ground stations"
                return table.headed(_HYPATIA[: len(cells)])
    raise UnrecognisedError("it has no header, such as name,latitude_deg,longitude_deg,weight")


def _has_coordinates(header: list[str]) -> Callable[[list[str]], bool]:
    places = [role.places(header)[0] for role in (LATITUDE, LONGITUDE)]
    return lambda cells: all(NUMERIC.fullmatch(cells[place]) for place in places) and not cells[0].startswith("# ")


def _ends_with_total(columns: list[Column], places: dict[str, int]) -> bool:
    """A spreadsheet may sum even the coordinates. Only those sums tell such a row from a site called SUM."""
    if not any(TOTAL.fullmatch(columns[place].cells[-1]) for place in (0, places["name"])):
        return False
    with suppress(InputError):
        angles = np.array([degrees(columns[places[name]], _ROLES[name]) for name in ("latitude", "longitude")])
        return np.allclose(angles[:, :-1].sum(1), angles[:, -1], atol=0.01)
    return False


def _refuse_hemispheres(unused: list[Column], north: Floats, east: Floats) -> None:
    """A column of N and S, or of E and W, may hold the signs that the coordinates lack."""
    for column in unused:
        cells = [cell.lower() for cell in column.cells]
        for angles, plus, minus in ((north, "north", "south"), (east, "east", "west")):
            if (
                set(cells) <= {plus, plus[0], minus, minus[0]}
                and (angles >= 0).all()
                and not _NAME.match(column.heading)
            ):
                for row in (row for row, cell in enumerate(cells) if cell[0] == minus[0]):
                    raise column.fault(row, "may be a hemisphere: give the coordinate its sign, or remove this column")


def _names(column: Column, north: Floats, east: Floats, report: Report) -> tuple[str, ...]:
    column = column._replace(heading="name")
    given = list(map(_tidied, column.cells))
    rows: dict[tuple[str, float, float], int] = {}
    for row, site in enumerate(zip(given, north, east, strict=True)):
        first = rows.setdefault(site, row)
        if not given[row] or first != row:
            raise column.fault(row, f"is already in {column.counted_in} {column.lines[first]}, at the same place")
    if doubtful := [name for name in given if COMMENT.match(name) or (TOTAL.fullmatch(name) and name != "SUM")]:
        report.warnings.append(
            f"these have coordinates, so they are sites and no comments or totals: {listed(doubtful)}"
        )
    names = told_apart(given)
    if renamed := [name for name, old in zip(names, given, strict=True) if name != old]:
        report.notes.append(f"Namesakes are numbered: {listed(renamed)}")
    return names


def _weights(chosen: dict[str, Column], delimiter: str, report: Report) -> Floats:
    column = chosen["weight"]
    if _WEIGHT.factor_of(column.heading) is None:
        report.warnings.append(f"the brackets of {column.heading!r} are not understood, so its numbers are the weights")
    # A coordinate's digits are never grouped, so its mark is the file's decimal mark.
    marks = {*"".join(chosen["latitude"].cells + chosen["longitude"].cells)} & {".", ","}
    return amounts(column, marks.pop() if len(marks) == 1 else "", delimiter)


def _offer_weights(unused: list[Column], report: Report) -> None:
    """Name every column that could have been meant as the weight."""
    if report.format.startswith("Hypatia"):
        if len(unused) == 1 and any(cell.strip("0.,") for cell in unused[0].cells):
            report.warnings.append(
                "all sites weigh the same, because without a header the fifth column is Hypatia's elevation. "
                "If it is a weight, such as the population, add the first line id,name,lat,lon,weight"
            )
    elif headings := [
        column.heading
        for column in unused
        if not _NO_WEIGHT.fullmatch(simplified(column.heading)) and any(map(_AMOUNT.match, column.cells))
    ]:
        which = "it" if len(headings) == 1 else "that column"
        report.warnings.append(
            f"all sites weigh the same. To use {' or '.join(map(repr, headings))}, call {which} weight"
        )
