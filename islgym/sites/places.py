"""Sites on the ground, from a table, from JSON, or from the lists of Hypatia and GeoNames."""

import re
from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np

from islgym.sites.directory import Directory, key_of
from islgym.sites.tables import NUMERIC, TOTAL, Form, Report, has_amounts, listed, read_table
from islgym.sites.units import amounts, degrees
from islgym.support import Column, Floats, InputError, legible, told_apart

MAX_SITES = 5_000  # routing holds several arrays of sites × sites
SITES = Form(
    required=("latitude_deg", "longitude_deg"),
    optional=("name", "weight", "id"),
    example="name,latitude_deg,longitude_deg,weight\nLima,-12.05,-77.04,9700000",
    max_rows=300_000,
)

_HYPATIA = ["id", "name", "latitude_deg", "longitude_deg", "elevation_m", "x_m", "y_m", "z_m"]
_GEONAMES = ["id", "name", "", "", "latitude_deg", "longitude_deg", *[""] * 8, "weight", *[""] * 4]
_UNKNOWN = {"", "-", "na", "n/a", "nan", "null", "-99"}  # the last is Natural Earth's
_NO_WEIGHT = re.compile(r"((geoname|object|[fgou])?id|index|unnamed\d*|no|rank|[xyz]m?|(elev|alt|height)\w*)?")
_HEMISPHERES = (("n", "north", "s", "south"), ("e", "east", "w", "west"))
_HIGHEST_M = 9000


class Listing(NamedTuple):
    """All the sites of a file, to which demand may refer, and the rows of those that are kept."""

    names: tuple[str, ...]
    ids: tuple[str, ...]
    kept: tuple[int, ...]


class _Places(NamedTuple):
    names: tuple[str, ...]
    latitude_deg: Floats
    longitude_deg: Floats
    weight: Floats


class Sites(_Places):
    """Places on the ground, in the order of their file. Longitudes run from -180° to 180°, and arrays are read-only."""

    listing: Listing  # no field, so that sites unpack into four

    def number(self, name: str) -> int:
        """A site's place in the order. Case, accents and punctuation count only where they tell two sites apart."""
        return Directory("site", self.names).number(name)


def parse_sites(text: str, heaviest: int | None = None) -> tuple[Sites, Report]:
    if re.match(r"\d+(\t[^\t\n]*){18}", text):  # GeoNames quotes nothing, but has stray quotes among its names
        text = text.replace('"', "")
    columns, unused, report = read_table(text, SITES, _headerless)
    count = len(columns["latitude_deg"].cells) - _ends_with_total(columns, unused)
    if min(count, heaviest or count) > MAX_SITES:
        raise InputError(f"its {count:,} sites are over the limit of {MAX_SITES:,}: keep fewer with heaviest_sites")
    columns = {role: column.take(range(count)) for role, column in columns.items()}
    names = _names(columns, report)
    weight = _weights(columns, unused, report)
    kept = sorted(np.argsort(-weight, kind="stable")[:heaviest].tolist())
    north, east = _coordinates(columns["latitude_deg"].take(kept), columns["longitude_deg"].take(kept), unused)
    ids = tuple(columns["id"].cells) if "id" in columns else ()
    first: dict[object, int] = {}
    places = zip(kept, north, east, strict=True)
    again = [first.setdefault((names[row], ids[row : row + 1], *place), row) != row for row, *place in places]
    columns.get("name", columns["latitude_deg"]).take(kept).refuse(again, "is listed twice at one place")
    names = told_apart(names)
    sites = Sites(tuple(names[row] for row in kept), north, east, weight[kept])
    sites.listing = Listing(names, ids, tuple(kept))
    for values in (north, east, sites.weight):
        values.flags.writeable = False
    return sites, report


def _headerless(cells: list[str], is_first: bool) -> tuple[str, list[str]] | None:
    shape = "".join("0" if NUMERIC.fullmatch(cell) else "a" if cell else "-" for cell in cells)
    if is_first and re.fullmatch("0a..00a.{12}", shape):
        return "GeoNames", _GEONAMES
    # Five numbers could be anything. Hypatia's extended form, which islgym exports, adds x, y and z.
    if is_first and re.fullmatch("0(a|.(?=0{6}))(0.|.0)0(000)?-?", shape):
        return "Hypatia's ground stations", _HYPATIA[: len(shape.rstrip("-"))]
    return None


def _ends_with_total(columns: dict[str, Column], unused: list[Column]) -> bool:
    """A spreadsheet may sum even the coordinates. Only those sums tell such a row from a site called SUM."""
    if any(TOTAL.fullmatch(column.cells[-1]) for column in (*columns.values(), *unused)):
        with suppress(InputError):
            angles = np.array([degrees(role, columns[role]) for role in SITES.required])
            return angles.shape[1] > 1 and np.allclose(angles[:, :-1].sum(1), angles[:, -1], atol=0.01)
    return False


def _names(columns: dict[str, Column], report: Report) -> tuple[str, ...]:
    if "name" not in columns:
        first = int(report.format == "GeoJSON")  # its features count from 1
        return tuple(str(first + row) for row in range(len(columns["latitude_deg"].cells)))
    names = tuple(map(legible, columns["name"].cells))
    columns["name"].refuse([not name for name in names], "is blank")
    if doubtful := [name for name in names if re.match(r"#\D", name) or (TOTAL.fullmatch(name) and name != "SUM")]:
        report.warnings.append(f"these have coordinates, so they are no comments or totals: {listed(doubtful)}")
    return names


def _coordinates(latitudes: Column, longitudes: Column, unused: list[Column]) -> tuple[Floats, Floats]:
    north = degrees("latitude_deg", latitudes)
    east = degrees("longitude_deg", longitudes)
    latitudes.refuse(abs(north) > 90, "is not an angle from -90° to 90°")
    is_negative = np.array([cell.startswith("-") for cell in longitudes.cells])
    longitudes.refuse(abs(east) > np.where(is_negative, 180, 360), "is not an angle from -180° to 360°")
    for column, (angles, words) in product(unused, zip((north, east), _HEMISPHERES, strict=True)):
        cells = {cell.lower() for cell in set(column.cells)}
        if cells <= {*words} and cells & {*words[2:]} and angles.min() >= 0 and key_of(column.heading) != "region":
            raise InputError(f"{column.heading!r} may hold hemispheres: give the coordinates their signs, or remove it")
    return north, east - 360 * (east > 180) + 360 * (east < -180)


def _weights(columns: dict[str, Column], unused: list[Column], report: Report) -> Floats:
    if column := columns.get("weight"):
        cells = ["0" if cell.lower() in _UNKNOWN else cell for cell in column.cells]
        # A coordinate's digits are never grouped, so its mark is the file's decimal mark.
        marks = {*"".join(columns["latitude_deg"].cells + columns["longitude_deg"].cells)} & {".", ","}
        return amounts(column._replace(cells=cells), marks.pop() if len(marks) == 1 else "")
    if report.format.startswith("Hypatia"):
        fifth = unused[0].numbers(".")  # lists of the same shape rank cities by their people
        is_ranked = len(fifth) > 3 and fifth[-1] > 0 and fifth[0] > fifth[-1] and (np.diff(fifth) <= 0).all()
        if is_ranked or fifth.max() > _HIGHEST_M or (fifth.any() and columns["id"].cells[0] not in ("0", "1")):
            raise InputError("its fifth column is unclear: add the first line id,name,lat,lon,weight (or elevation)")
    elif headings := [
        column.heading for column in unused if not _NO_WEIGHT.fullmatch(key_of(column.heading)) and has_amounts(column)
    ]:
        report.warnings.append(f"all sites weigh the same. To use one of {listed(headings)}, call it weight")
    return np.ones(len(columns["latitude_deg"].cells))
