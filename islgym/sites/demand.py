"""The demand between sites, from a list of pairs or from a matrix."""

import re

import numpy as np

from islgym.sites.directory import Directory
from islgym.sites.places import Listing
from islgym.sites.tables import NUMERIC, TOTAL, Form, Report, read_table
from islgym.sites.units import RATE, amounts, mbps_in, qualifier
from islgym.support import Column, Floats, InputError, UnrecognisedError

DEMAND = Form(
    required=("source", "target", "mbps"),
    optional=("unit",),
    example="source,target,mbps\nLima,Tokyo,1500",
    max_rows=2_000_000,
)

_CORNER = re.compile(
    r"(?i)(from|source|src|origin)s?(\W*(to|target|dst|dest|destination)s?)?\b"
    r"|\b(names?|sites?|city|id|od|unnamed: 0|row labels|demand|traffic|rate|load)\b"
)


def parse_demand(text: str, listing: Listing) -> tuple[Floats, Report]:
    """The (sources, targets) Mbit/s between the sites that are kept."""
    directory = Directory("site", listing.names, listing.ids)

    def begins_matrix(cells: list[str], is_first: bool) -> tuple[str, list[str]] | None:
        """With a row of numbers, or one that is mostly sites. Its first cell may be anything."""
        rest = [cell for cell in cells[1:] if cell.strip("-")]
        is_wide = len(cells) > 2 or len(listing.names) == 2
        of_numbers = rest and all(map(NUMERIC.fullmatch, rest))
        if not is_wide or not (is_first if of_numbers else sum(map(directory.knows, rest)) > len(rest) / 2):
            return None
        if text.count("\n") * len(cells) > 2 * DEMAND.max_rows:
            raise InputError(f"its matrix has more pairs than the limit of {DEMAND.max_rows:,}")
        return "Matrix", [""] * len(cells)

    columns, unused, report = read_table(text, DEMAND, begins_matrix)
    columns = columns or _pairs_of_matrix([column for column in unused if any(column.cells)], directory, report)
    source, target = directory.numbers(columns["source"], columns["target"])
    mbps = amounts(columns["mbps"]) * _unit_mbps(columns, text, report)
    columns["source"].refuse(source < 0, "")
    columns["target"].refuse((target < 0) | ((source == target) & (mbps > 0)), "is also the source")
    is_repeated = np.ones(len(mbps), bool)
    is_repeated[np.unique(source.astype(int) * len(listing.names) + target, return_index=True)[1]] = False
    columns["target"].refuse(is_repeated, "already has a demand from this source")
    place = np.full(len(listing.names), -1)  # a site that is not kept goes to a last row and column, which are cut off
    place[list(listing.kept)] = range(len(listing.kept))
    demand = np.zeros((len(listing.kept) + 1,) * 2)
    demand[place[source], place[target]] = mbps
    demand = demand[:-1, :-1].copy()
    if not demand.any():
        raise InputError("it has no demand between the sites that heaviest_sites keeps")
    demand.flags.writeable = False
    return demand, report


def _unit_mbps(columns: dict[str, Column], text: str, report: Report) -> float:
    advice = "give the demand in Mbit/s under the heading mbps, or name a unit as in demand (Gbit/s)"
    heading = columns["mbps"].heading
    if (unit := mbps_in(qualifier("mbps", columns["mbps"]))) is None:
        raise InputError(f"the unit of {heading!r} is not known: {advice}")
    if units := columns.get("unit"):
        others = {cell for cell in set(units.cells) if cell and mbps_in(cell) != unit}
        units.refuse([cell in others for cell in units.cells], f"is not that of the heading {heading!r}")
    if not RATE.search(heading.replace("_", " ")):
        for rate in RATE.finditer(f"{text[:2000]}\n{text[-2000:]}"):
            if rate["prefix"] and mbps_in(rate[0]) != 1 and not any(rate[0] in other for other in report.unused):
                raise InputError(f"it speaks of {rate[0]}, but not in the heading of the demand: {advice}")
    report.notes.append(f"One unit of the file is {unit:.10g} Mbit/s")
    return unit


def _pairs_of_matrix(columns: list[Column], directory: Directory, report: Report) -> dict[str, Column]:
    """A row is a source and a column a target. The first row may name the sites, and then the first column may too."""
    grid = np.array([column.cells for column in columns], dtype=object).T
    rows, places = (
        np.array([not TOTAL.fullmatch(label) or directory.knows(label) for label in labels])
        for labels in (grid[:, 0], grid[0])
    )
    grid = grid[rows][:, places]
    lines = np.array(columns[0].lines)[rows]
    corner, *top = grid[0] if grid.size else [""]
    heading = "demand"
    if not NUMERIC.fullmatch(corner) and not directory.knows(corner) and any(map(directory.knows, top)) and all(top):
        sources = grid[1:, 0]
        targets = grid[0, 1:]
        heading = f"demand ({_CORNER.sub('', corner.replace('_', ' ')).strip(' /')})".replace("\\", "")
        if mbps_in(heading.removeprefix("demand")) is None:
            fault = f"in a matrix rows must be sources, and the corner {corner!r:.60} can name only a rate"
            raise InputError(f"{fault}. {DEMAND.advice}")
    elif len(grid) == len(top) + 2 and all(map(directory.knows, grid[0])):
        sources = targets = grid[0]
    elif len(grid) == len(top) + 1 == len(directory.names):
        sources = targets = np.array(directory.names, dtype=object)
        report.notes.append("Its rows and columns are taken in the order of the sites")
        if len(grid) == 3 and all(map(directory.knows, grid[:, :2].flat)):
            raise InputError(f"it may be a matrix or a list of three pairs. {DEMAND.advice}")
    else:
        raise UnrecognisedError(
            f"it has no header that is known. Nor is it a matrix of the {len(directory.names):,} sites, since it has "
            f"{len(grid):,} rows and {len(top) + 1:,} columns. {DEMAND.advice}"
        )
    cells = grid[len(grid) - len(sources) :, -len(targets) :]
    source, target = directory.numbers(
        Column("source", list(sources), lines[len(grid) - len(sources) :].tolist()),
        Column("target", list(targets), [lines[0]] * len(targets)),
    )
    if any(re.search("[1-9]", cell) for cell in cells[source[:, None] == target]):
        report.warnings.append("the matrix's diagonal is left out, since a site sends nothing to itself through space")
    rows, places = np.nonzero(source[:, None] != target)
    pairs = columns[0]._replace(lines=lines[len(grid) - len(sources) + rows].tolist())
    return {
        "source": pairs._replace(heading="source", cells=list(sources[rows])),
        "target": pairs._replace(heading="target", cells=list(targets[places])),
        "mbps": pairs._replace(heading=heading.removesuffix(" ()"), cells=list(cells[rows, places])),
    }
