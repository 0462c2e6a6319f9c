"""The rows and the numbers of a table, however a person or a spreadsheet saved it as text."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice, tee
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from islgym.support.errors import InputError
from islgym.support.jit import Floats

_LINES_ABOVE_HEADER = 100
_GROUPING_SPACE = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
# The last four are stray bytes that mean the same in all of Windows' code pages.
_PLAIN_DIGITS = str.maketrans("−–－．０１２３４５６７８９\udc92\udc96\udca0\udcb0", "---.0123456789'- °")
# By decimal mark. The other mark may group the digits, by threes or in the Indian way, but not in 1.200e3.
_NUMBER = {
    mark: re.compile(
        rf"[+-]?([1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}}(?![eE])|\d+|(?=\{mark}\d))"
        rf"(\{mark}\d*)?([eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


class Column(NamedTuple):
    """A column's cells, each with its place in the file for the sake of errors."""

    heading: str
    cells: list[str]
    lines: Sequence[int]
    counted_in: str = "line"
    delimiter: str = ","

    def refuse(self, is_faulty: ArrayLike, complaint: str) -> None:
        """Raise an `InputError` for the first of these rows, if there is one."""
        for row in np.flatnonzero(is_faulty)[:1].tolist():
            what = f"{self.cells[row]!r:.60} {complaint}" if self.cells[row] else "is missing"
            raise InputError(f"{self.counted_in} {self.lines[row]}: the {self.heading} {what}")

    def take(self, rows: Sequence[int]) -> "Column":
        return self._replace(cells=[self.cells[row] for row in rows], lines=[self.lines[row] for row in rows])

    def numbers(self, decimal_mark: str = "") -> Floats:
        """The cells themselves settle whether 1,234 has a decimal comma. Failing that, the file's mark does."""
        texts = {cell: _GROUPING_SPACE.sub("", plain_digits(cell)) for cell in set(self.cells)}
        readings = []
        for mark, group in (",.", ".,") if decimal_mark == "," else (".,", ",."):
            fitting = {cell: text for cell, text in texts.items() if _NUMBER[mark].fullmatch(text)}
            values = {cell: float(text.replace(group, "").replace(mark, ".")) for cell, text in fitting.items()}
            readings.append(np.array([values.get(cell, np.nan) for cell in self.cells]))
        first, second = readings
        self.refuse(np.isnan(first) & np.isnan(second), "is not a number")
        if np.isnan(first).any():
            self.refuse(np.isnan(second), "has another decimal mark than the rest of its column")
            return second
        if not decimal_mark and not np.isnan(second).any():
            is_doubtful = first > second if self.delimiter == "," else first != second
            self.refuse(is_doubtful, "may have decimals or thousands: write it ungrouped, or with a fourth decimal")
        return first


class Table(NamedTuple):
    """A table in a text: its header, the line that holds it, and the cells of the nearest row above."""

    text: str
    line: int
    delimiter: str
    header: list[str]
    above: list[str]

    def headed(self, header: list[str]) -> "Table":
        """The table whose first row is what was taken for the header."""
        return self._replace(line=self.line - 1, header=header)

    def rows(self, is_aside: Callable[[list[str]], bool]) -> Iterator[tuple[int, list[str]]]:
        """Each row with its line, except for empty rows, asides and the header, which joined files repeat."""
        width = len(self.header)
        lines, again = tee(islice(map(itemgetter(0), re.finditer(r".+\n?|\n", self.text)), self.line, None))
        read = partial(csv.reader, delimiter=self.delimiter, skipinitialspace=True)
        reader = read(lines)
        line = self.line + 1
        try:
            for row in reader:
                cells = list(map(str.strip, row))
                last_line = self.line + reader.line_num
                first = next(again)
                if last_line > line:  # either a cell has a line break, or a stray quote has swallowed rows
                    next(read([first, *islice(again, last_line - line)], strict=True))
                if any(cells) and cells != self.header and not is_aside(cells):
                    if len(cells) > width and any(cells[width:]):
                        raise InputError(
                            f"line {line} has {len(cells)} columns, but the header has {width}: "
                            f"put quotes around a cell that holds {self.delimiter!r}"
                        )
                    yield line, cells
                line = last_line + 1
        except csv.Error as error:
            raise InputError(f"line {line} is not valid CSV ({error}): it may open a quote and not close it") from None


def possible_tables(text: str, delimiters: str = ",;\t|") -> Iterator[Table]:
    """Each of the first lines as a header, with each delimiter. The caller knows which it is looking for."""
    above: dict[str, list[str]] = {}
    for line, content in enumerate(text[:100_000].split("\n")[:_LINES_ABOVE_HEADER], 1):
        for delimiter in delimiters:
            cells = [cell.strip() for cell in next(csv.reader([content], delimiter=delimiter, skipinitialspace=True))]
            if any(cells):
                yield Table(text, line, delimiter, cells, above.get(delimiter, []))
                above[delimiter] = cells


def plain_digits(text: str) -> str:
    """With the keyboard's digits and minus sign, in place of a typesetter's or full-width ones."""
    return text if text.isascii() else text.translate(_PLAIN_DIGITS)
