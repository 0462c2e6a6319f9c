"""What tables of sites and of demand share: which column means what, and which rows are no data."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from islgym.support import Column, Floats, InputError, Table, possible_tables, simplified

DELIMITERS = ",;\t| "
NUMERIC = re.compile(r"[NSEW]?[^\w;|\t]*\d([^\w;|\t]|[\dEº])*[NSW]?", re.IGNORECASE)
TOTAL = re.compile(r"(grand |sub)?(totals?|sum):?", re.IGNORECASE)
COMMENT = re.compile(r"#(?!\d|[A-Z/0]+[!?]$|N/A$)|```")  # A site may be called #1, and #REF! is a spreadsheet's error.

_MAX_AMOUNT = 1e18  # So that products of weights stay finite.
_IN_BRACKETS = re.compile(r"[(\[].*?([)\]]|$)")
_NOTE = re.compile(r".*:.*|(source|note|generated|exported|created|end of)\b.*", re.IGNORECASE | re.DOTALL)
_UNIT = re.compile(r"[(\[].*[)\]]|-+|°.?|(deg|rad)(rees?|ians?)?|k?m|\w*(bps|/s)|people|persons|", re.IGNORECASE)


@dataclass
class Report:
    """How a file was read. Warnings reach every user, and notes only `islgym inspect`."""

    format: str = "Table"
    columns: dict[str, str] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Role(NamedTuple):
    """What a column may mean. Its heading is one of the spellings, the best first, and then a qualifier such as a unit.

    `factor` gives the factor that a qualifier stands for, or None if it is not understood. Text has no `factor`.
    `usual` is the heading that we recommend, and that settles a choice between several columns.
    """

    usual: str
    spellings: tuple[str, ...]
    factor: Callable[[str], float | None] | None = None

    def match(self, heading: str) -> tuple[int, str] | None:
        """The rank and the qualifier of a heading that fits. What is in brackets is judged later, to be refused."""
        for rank, spelling in enumerate(self.spellings):
            if found := _pattern(spelling).match(heading):
                qualifier = heading[found.end() : 200]
                outside = _IN_BRACKETS.sub("", qualifier)
                understood = self.factor(outside) is not None if self.factor else not any(map(str.isalpha, outside))
                if understood and (spelling or any(map(str.isalpha, outside))):
                    return rank + len(self.spellings) * any(map(str.isdigit, outside)), qualifier
        return None

    def factor_of(self, heading: str) -> float | None:
        found = self.match(heading)
        return self.factor(found[1]) if found and self.factor else None

    def places(self, header: Sequence[str]) -> list[int]:
        """The columns that fit, the best first."""
        ranks = {place: found[0] for place, heading in enumerate(header) if (found := self.match(heading))}
        return sorted(ranks, key=lambda place: (simplified(header[place]) != simplified(self.usual), ranks[place]))


@cache
def _pattern(spelling: str) -> re.Pattern[str]:
    return re.compile(r"[\W_]*" + r"[\W_]*".join(re.findall("[a-z]+", spelling)), re.IGNORECASE)


def find_table(text: str, required: Mapping[str, Role]) -> Table | None:
    """The table whose header has all these columns. One that lacks only one of them is refused."""
    lacking = None
    for table in possible_tables(text, DELIMITERS):
        missing = [name for name, role in required.items() if not role.places(table.header)]
        # A title may speak of latitude and longitude, so with spaces the next line has to hold a number.
        if table.delimiter == " " and (missing or not _has_numbers(table)):
            continue
        if not missing:
            return table
        if len(missing) == 1 and not lacking:
            heading = required[missing[0]].usual
            lacking = InputError(f"the header in line {table.line} has no {missing[0]}: call that column {heading}")
    if lacking:
        raise lacking
    return None


def _has_numbers(table: Table) -> bool:
    lines = table.text[:100_000].split("\n")[table.line :]
    words = next((line.split() for line in lines if line.strip() and not line.startswith("# ")), [])
    return len(words) >= len(table.header) - 1 and any(map(NUMERIC.fullmatch, words))


def first_rows(text: str) -> Iterator[Table]:
    """The possible first rows of a table that has no header. Nothing but a title or a comment stands above them."""
    for table in possible_tables(text, DELIMITERS):
        if sum(map(bool, table.above)) <= 1 or COMMENT.match(table.above[0]):
            yield table


def choose(header: Sequence[str], roles: Mapping[str, Role], report: Report) -> dict[str, int]:
    """The column of each role that has one. A choice between several is told, and one between years is refused."""
    chosen = {}
    for name, role in roles.items():
        if not (places := role.places(header)):
            continue
        chosen[name] = places[0]
        best, *others = (header[place] for place in places)
        report.columns[name] = best
        if not others or simplified(best) == simplified(role.usual) != simplified(others[0]):
            continue
        advice = f"call the right one {role.usual}"
        if best in others:
            raise InputError(f"two columns are called {best!r}; keep one as the {name}")
        if role.factor and re.sub(r"\d", "", best) == re.sub(r"\d", "", others[0]):
            raise InputError(f"both {best!r} and {others[0]!r} could be the {name}: {advice}")
        choice = f"{best!r} is taken as the {name}, and not {', '.join(map(repr, others))}. To choose, {advice}"
        (report.notes if name in ("name", "id") else report.warnings).append(choice)
    report.unused = [heading for place, heading in enumerate(header) if heading and place not in chosen.values()]
    return chosen


def read_columns(table: Table, is_data: Callable[[list[str]], bool], max_rows: int, report: Report) -> list[Column]:
    """The columns without comments, totals and footnotes. A row of units becomes part of the headings.

    A row that `is_data` stays, whatever it looks like. So does one that has only lost a cell, to be refused later.
    """
    width = len(table.header)
    units: list[str] = []
    left_out: list[str] = []
    is_first = True

    def is_aside(cells: list[str]) -> bool:
        nonlocal is_first
        if is_data(cells if len(cells) >= width else cells + [""] * width):
            is_first = False
            return False
        filled = list(filter(None, cells))
        if is_first and not units and all(map(_UNIT.fullmatch, cells)):
            units.extend(cells)
            return True
        if not COMMENT.match(filled[0]) and not TOTAL.fullmatch(filled[0]):
            return len(filled) == 1 and bool(_NOTE.fullmatch(filled[0]))
        is_sum = TOTAL.fullmatch(filled[0]) and len(filled) < width and all(map(NUMERIC.fullmatch, filled[1:]))
        if not is_sum and len(filled) >= min(width, 3) and any(map(NUMERIC.fullmatch, filled)):
            left_out.append(filled[0])
        return True

    columns = table.columns(is_aside, max_rows)
    if left_out:
        report.warnings.append(f"rows with numbers are left out as comments or totals: {listed(left_out)}")
    for place, unit in enumerate(units[:width]):
        if unit := unit.strip("-[]()"):
            columns[place] = columns[place]._replace(heading=f"{columns[place].heading} [{unit}]")
    return columns


def amounts(column: Column, decimal_mark: str, delimiter: str) -> Floats:
    if "" in column.cells:
        raise InputError(f"{column.fault(column.cells.index(''), '')}: write a number, or 0 for none")
    values = column.numbers(decimal_mark, delimiter)
    for row in np.flatnonzero((values < 0) | (values > _MAX_AMOUNT)).tolist():
        raise column.fault(row, "is negative" if values[row] < 0 else f"is over the limit of {_MAX_AMOUNT:g}")
    if not values.any():
        raise InputError(f"every {column.heading} is 0")
    return values


def listed(texts: Sequence[str], most: int = 10) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(f"{text!r:.60}" for text in texts[:most]) + more
