"""The demand between sites, from a list of pairs or from a matrix."""

import re
from collections import Counter

import numpy as np

from islgym.sites.places import key_of, site_number
from islgym.sites.tables import (
    COMMENT,
    DELIMITERS,
    NUMERIC,
    TOTAL,
    Report,
    Role,
    amounts,
    choose,
    find_table,
    first_rows,
    read_columns,
)
from islgym.support import Column, Floats, InputError, Ints, Table, UnrecognisedError, possible_tables

MAX_PAIRS = 2_000_000

_RATE = re.compile(
    r"(?<![a-z])(?P<prefix>[kmgt]i?|kilo|mega|giga|tera|)[ -]?(?P<unit>bytes?|bits?|b)"
    r"(?P<per>ps|( ?/ ?| per | )s(ec(ond)?)?(\^?-1)?|(?<=\b[kmgt]bit)s)(?![a-z])",
    re.IGNORECASE,
)
# What a heading may say beside a unit, whose place is marked by §: a year, a count, and words that change no value.
_NEUTRAL = re.compile(
    r"(\bin\W+)?§|\b(avg|average|mean|peak|total|offered)\b(?=.*[)\]])|(?<!\d)(19|20)\d\d(?! *§)|^,?\d$|[\s()\[\],:.*-]"
)
_CORNER = re.compile(
    r"(?i)(from|source|src|origin)s?(\W*(to|target|dst|dest|destination)s?)?\b"
    r"|\b(names?|sites?|city|id|od|unnamed: 0|row labels|demand|traffic|rate|load)\b"
)


def _mbps(qualifier: str) -> float | None:
    """The unit that a heading names, in Mbit/s."""
    text = re.sub(r"(?<=\d)_|_(?=\d)", ",", qualifier).replace("_", " ")
    units = set(map(_rate_mbps, _RATE.finditer(text))) or {1.0}
    rest = _NEUTRAL.sub("", _RATE.sub("§", text).lower())
    return units.pop() if len(units) == 1 and not rest else None


def _rate_mbps(rate: re.Match[str]) -> float | None:
    if rate["unit"] == "B" and rate["per"].isupper() and rate["per"] != "PS":
        return None  # MB/S may be bytes, or bits in capitals.
    prefix = rate["prefix"].lower()
    power = "kmgt".index(prefix[0]) + 1 if prefix else 0
    is_bytes = rate["unit"].lower().startswith("byte") or (rate["unit"] == "B" and rate["per"] != "PS")
    return float((1024 if len(prefix) == 2 else 1000) ** power * (8 if is_bytes else 1)) / 1e6


def _end(*words: str) -> Role:
    return Role(
        words[0], tuple(f"{word} {kind}".strip() for kind in ("", "site", "city", "name", "id") for word in words)
    )


_DEMAND = Role("mbps", ("", "demand", "traffic", "rate", "load"), _mbps)
_ROLES = {
    "source": _end("source", "src", "from", "origin"),
    "target": _end("target", "dst", "dest", "to", "destination"),
    "demand": _DEMAND,
}


class _Directory:
    """Finds sites by their names and ids."""

    def __init__(self, names: tuple[str, ...], ids: tuple[str, ...]) -> None:
        uses = Counter(map(key_of, ids))
        self.names = names
        self._by_name = {name: number for number, name in enumerate(names)}
        self._by_id = {key_of(one): number for number, one in enumerate(ids) if one and uses[key_of(one)] == 1}
        self._labels = {*names, *ids} - {""}
        self._keys = set(map(key_of, self._labels))

    def knows(self, label: str) -> bool:
        return label in self._labels or (key_of(label) in self._keys and not COMMENT.match(label))

    def numbers(self, *columns: Column) -> list[Ints]:
        """Where a label is one site's name and another's id, the file's other labels show which is meant."""
        labels = set().union(*(column.cells for column in columns))
        found = {label: self._by_id[key_of(label)] for label in labels if key_of(label) in self._by_id}
        if len(found) < len(labels) or labels <= self._by_name.keys():
            found |= self._by_name
        for column in columns:
            for row, label in enumerate(column.cells):
                if not label:
                    raise column.fault(row, "is missing")
                if label not in found:
                    try:
                        found[label] = site_number(self.names, label)
                    except InputError as error:
                        raise InputError(f"line {column.lines[row]}: {error}") from None
        return [np.fromiter(map(found.__getitem__, column.cells), int) for column in columns]


def parse_demand(text: str, names: tuple[str, ...], ids: tuple[str, ...]) -> tuple[Floats, Report]:
    report = Report()
    directory = _Directory(names, ids)
    if table := find_table(text, _ROLES):
        sources, targets, cells = _listed_pairs(table, directory, report)
    else:
        table = _find_matrix(text, directory)
        sources, targets, cells = _matrix_pairs(table, directory, report)
    source, target = directory.numbers(
        sources._replace(heading="source"), targets := targets._replace(heading="target")
    )
    mbps = amounts(cells._replace(heading="demand"), "", table.delimiter) * _unit_mbps(cells.heading, text, report)
    for row in np.flatnonzero((source == target) & (mbps > 0)).tolist():
        raise targets.fault(row, "is also the source")
    _, first, pair = np.unique(source * len(names) + target, return_index=True, return_inverse=True)
    for row in np.flatnonzero(first[pair] != np.arange(len(pair))).tolist():
        earlier = targets.lines[first[pair[row]]]
        raise targets.fault(row, f"already has a demand from {names[source[row]]!r}, in line {earlier}")
    demand = np.zeros((len(names), len(names)))
    demand[source, target] = mbps
    demand.flags.writeable = False
    return demand, report


def _unit_mbps(heading: str, text: str, report: Report) -> float:
    advice = "give the demand in Mbit/s under the heading mbps, or name a unit as in demand (Gbit/s)"
    if (unit := _DEMAND.factor_of(heading)) is None:
        raise InputError(f"the unit of {heading!r} is not known: {advice}")
    if not _RATE.search(heading.replace("_", " ")):
        for rate in _RATE.finditer(f"{text[:2000]}\n{text[-2000:]}"):
            if rate["prefix"] and _rate_mbps(rate) != 1 and not any(rate[0] in other for other in report.unused):
                raise InputError(f"it speaks of {rate[0]}, but not in the heading of the demand: {advice}")
    report.notes.append(f"One unit of the file is {unit:.10g} Mbit/s")
    return unit


def _listed_pairs(table: Table, directory: _Directory, report: Report) -> list[Column]:
    source, target = (_ROLES[end].places(table.header)[0] for end in ("source", "target"))

    def is_data(cells: list[str]) -> bool:
        between_sites = directory.knows(cells[source]) and directory.knows(cells[target])
        return between_sites and not cells[0].startswith("# ")

    columns = read_columns(table, is_data, MAX_PAIRS, report)
    chosen = [columns[place] for place in choose([column.heading for column in columns], _ROLES, report).values()]
    for column in (column for column in columns if column.heading.lower() in ("unit", "units")):
        for unit in dict.fromkeys(filter(None, column.cells)):
            if _mbps(unit) != _DEMAND.factor_of(chosen[-1].heading):
                raise column.fault(column.cells.index(unit), f"is not that of the heading {chosen[-1].heading!r}")
    return chosen


def _find_matrix(text: str, directory: _Directory) -> Table:
    """The table whose first row is mostly sites, or numbers. Its first cell may be anything."""
    for table in first_rows(text):
        cells = [cell for cell in table.header if cell.strip("-")]
        is_wide = len(cells) > 2 or len(table.header) == len(directory.names) > 1
        if is_wide and cells[1:] and all(map(NUMERIC.fullmatch, cells[1:])):
            return table
    for table in possible_tables(text, DELIMITERS):
        cells = list(filter(None, table.header[1:]))
        if cells and sum(map(directory.knows, cells)) > len(cells) / 2:
            return table
    raise UnrecognisedError("it has no header, such as source,target,mbps, and is no matrix of the sites")


def _matrix_pairs(table: Table, directory: _Directory, report: Report) -> list[Column]:
    """A row is a source and a column a target. The first row may name the sites, and then the first column may too."""
    report.format = "Matrix"
    width = len(table.header)
    grid = table.headed([f"column {place}" for place in range(width)])
    columns = read_columns(
        grid, lambda cells: cells == table.header or directory.knows(cells[0]), MAX_PAIRS // width, report
    )
    columns = [column for column in columns if any(column.cells)]
    if TOTAL.fullmatch(last := columns[-1].cells[0]) and not directory.knows(last):
        columns.pop()
    lines = columns[0].lines
    corner, *top = (column.cells[0] for column in columns)
    heading = "demand"
    if not NUMERIC.fullmatch(corner) and not directory.knows(corner) and any(map(directory.knows, top)) and all(top):
        sources = columns.pop(0).cells[1:]
        targets = top
        skipped = 1
        heading = "demand " + _CORNER.sub("", corner.replace("_", " ")).strip(" /\\")
        if _DEMAND.factor_of(heading) is None:
            raise InputError(
                f"its corner {corner!r:.60} is not understood: rows must be the sources, and a unit a rate"
            )
    elif len(lines) == len(columns) + 1 and all(map(directory.knows, [corner, *top])):
        sources = targets = [corner, *top]
        skipped = 1
    elif len(lines) == len(columns) == len(directory.names):
        sources = targets = list(directory.names)
        skipped = 0
        report.notes.append("Its rows and columns are taken in the order of the sites")
        if len(columns) == 3 and all(map(directory.knows, columns[0].cells + columns[1].cells)):
            raise InputError("it may be a matrix or a list of three pairs: add a header")
    else:
        raise InputError(
            f"it has no header, such as source,target,mbps. As a matrix it has {len(lines):,} rows and "
            f"{len(columns):,} columns, but there are {len(directory.names):,} sites"
        )
    lines = lines[skipped:]
    source, target = directory.numbers(
        Column("source", sources, lines), Column("target", targets, [table.line] * len(targets))
    )
    cells = np.array([column.cells[skipped:] for column in columns], dtype=object).T
    if any(re.search("[1-9]", cell) for cell in cells[source[:, None] == target]):
        report.warnings.append(
            "the matrix's diagonal is left out, because a site sends nothing to itself through space"
        )
    rows, places = np.nonzero(source[:, None] != target)
    pair_lines = [lines[row] for row in rows]
    return [
        Column("source", [sources[row] for row in rows], pair_lines),
        Column("target", [targets[place] for place in places], pair_lines),
        Column(heading, list(cells[rows, places]), pair_lines),
    ]
