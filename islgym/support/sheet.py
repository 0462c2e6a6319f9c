"""A user's table of names and numbers, however a person or a spreadsheet saved it as text."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from islgym.support.errors import InputError
from islgym.support.jit import Floats

MAX_CELLS = 30_000_000
_LINES_ABOVE_HEADER = 100
_GROUPING_SPACE = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_PLAIN_DIGITS = str.maketrans("−–－．０１２３４５６７８９", "---.0123456789")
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
    lines: list[int]
    counted_in: str = "line"

    def fault(self, row: int, complaint: str) -> InputError:
        cell = self.cells[row]
        what = f"{cell!r:.60} {complaint}" if cell else "is missing"
        return InputError(f"{self.counted_in} {self.lines[row]}: the {self.heading} {what}")

    def numbers(self, decimal_mark: str = "", delimiter: str = "") -> Floats:
        """The cells themselves settle whether 1,234 has a decimal comma. Failing that, the file's mark does."""
        if all(map(str.isdecimal, self.cells)):
            return np.fromiter(map(float, self.cells), float)
        texts = [_GROUPING_SPACE.sub("", plain_digits(cell)) for cell in self.cells]
        readings = {}
        misfit = 0
        for mark, group in (".,", ",."):
            fits = sum(1 for _ in takewhile(_NUMBER[mark].fullmatch, texts))
            if fits == len(texts):
                readings[mark] = np.array([float(text.replace(group, "").replace(mark, ".")) for text in texts])
            misfit = max(misfit, fits)
        if not readings:
            mixed = any(number.fullmatch(texts[misfit]) for number in _NUMBER.values())
            raise self.fault(misfit, "has another decimal mark than one above" if mixed else "is not a number")
        if len(readings) == 1 or np.array_equal(readings["."], readings[","]):
            return readings.popitem()[1]
        row = int(np.argmax(readings["."] != readings[","]))
        if not decimal_mark and delimiter == "," and "." in texts[row]:
            decimal_mark = "."
        if not decimal_mark:
            either = f"{readings['.'][row]:g} or {readings[','][row]:g}"
            raise self.fault(row, f"may be {either}: write it without grouping, or with a fourth decimal")
        return readings[decimal_mark]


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

    def columns(self, is_aside: Callable[[list[str]], bool], max_rows: int) -> list[Column]:
        """All that `rows` gives, by columns. What a short row lacks is empty."""
        width = len(self.header)
        max_rows = min(max_rows, MAX_CELLS // width)
        lines: list[int] = []
        flat: list[str] = []
        for line, cells in self.rows(is_aside):
            if len(lines) == max_rows:
                raise InputError(f"it has more rows than the limit of {max_rows:,}")
            lines.append(line)
            flat += cells if len(cells) == width else (cells + [""] * width)[:width]
        if not lines:
            raise InputError(f"it has no rows under the header in line {self.line}")
        return [Column(heading, flat[place::width], lines) for place, heading in enumerate(self.header)]

    def rows(self, is_aside: Callable[[list[str]], bool]) -> Iterator[tuple[int, list[str]]]:
        """Each row with its line, except for empty rows, asides and the header, which joined files repeat."""
        width = len(self.header)
        lines = islice(io.StringIO(self.text), self.line, None)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        line = self.line + 1
        try:
            for row in reader:
                cells = [cell.strip() for cell in row]
                last_line = self.line + reader.line_num
                if last_line > line and any("\n" in cell and cell.count(self.delimiter) >= width - 1 for cell in cells):
                    raise InputError(f"line {line} opens a quote that it does not close")
                if any(cells) and cells != self.header and not is_aside(cells):
                    if any(cells[width:]):
                        raise InputError(
                            f"line {line} has {len(cells)} columns, but the header has {width}: "
                            f"put quotes around a cell that holds {self.delimiter!r}"
                        )
                    yield line, cells
                line = last_line + 1
        except csv.Error as error:
            raise InputError(f"line {line} is not valid CSV: {error}") from None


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


def simplified(text: str) -> str:
    """Only the letters and digits, without case or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))
