"""A user's table of names and numbers, however a person or a spreadsheet saved it as text."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from islgym.support.errors import InputError
from islgym.support.jit import Floats

Columns = Mapping[str, Sequence[str]]  # for each column, the headings that stand for it, the best first

_LINES_ABOVE_HEADER = 100
_IN_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_COMMENT = re.compile(r"#(?!\d|[A-Z/0]+[!?]$|N/A$)|```")  # a site may be called #1, and #REF! is a spreadsheet's error
_UNIT = re.compile(r"[(\[]?(-+|°.?|deg\w*|mbps|mbit/s|people|persons)[)\]]?", re.IGNORECASE)
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum):?", re.IGNORECASE)
_NOTE = re.compile(r".*:.*|(source|note|generated|exported|created|end of)\b.*", re.IGNORECASE | re.DOTALL)
_GROUPING_SPACE = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_PLAIN_DIGITS = str.maketrans("−–－．０１２３４５６７８９", "---.0123456789")
# By decimal mark. The other mark may group the digits, by threes or in the Indian way.
_NUMBER = {
    mark: re.compile(
        rf"[+-]?([1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}}|\d+|(?=\{mark}\d))(\{mark}\d*)?([eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


class Table(NamedTuple):
    """A table in a text: its header, the line that holds it, and the cells of the nearest row above."""

    text: str
    line: int
    delimiter: str
    header: list[str]
    above: list[str]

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


class Sheet(NamedTuple):
    """The columns that were asked for and found, and the file's line of each row."""

    headings: dict[str, str]
    cells: dict[str, list[str]]
    lines: list[int]
    delimiter: str
    unused: dict[str, str]  # the other headings, each with its first cell

    def fault(self, column: str, row: int, complaint: str) -> InputError:
        cell = self.cells[column][row]
        what = f"{cell!r:.60} {complaint}" if cell else "is missing"
        return InputError(f"line {self.lines[row]}: the {column} {what}")

    def numbers(self, column: str, usual_mark: str = "") -> Floats:
        """A column of numbers. Its own cells settle whether 1,234 has a decimal comma, or else `usual_mark` does."""
        texts = [_GROUPING_SPACE.sub("", plain_digits(cell)) for cell in self.cells[column]]
        readings, misfit = {}, 0
        for mark, group in (".,", ",."):
            fits = sum(1 for _ in takewhile(_NUMBER[mark].fullmatch, texts))
            if fits == len(texts):
                readings[mark] = np.array([float(text.replace(group, "").replace(mark, ".")) for text in texts])
            misfit = max(misfit, fits)
        if not readings:
            mixed = any(number.fullmatch(texts[misfit]) for number in _NUMBER.values())
            raise self.fault(column, misfit, "has another decimal mark than one above" if mixed else "is not a number")
        if len(readings) == 1 or np.array_equal(readings["."], readings[","]):
            return readings.popitem()[1]
        row = int(np.argmax(readings["."] != readings[","]))
        if not usual_mark and self.delimiter == "," and "." in texts[row]:
            usual_mark = "."
        if not usual_mark:
            either = f"{readings['.'][row]:g} or {readings[','][row]:g}"
            raise self.fault(column, row, f"may be {either}: write it without grouping, or with a fourth decimal")
        return readings[usual_mark]


def read_sheet(text: str, columns: Columns, required: Sequence[str], max_rows: int) -> Sheet:
    """Find the header among the first lines, and pass over titles, comments, empty rows, totals and footnotes."""
    table = _find_table(text, columns, required)
    header = table.header
    places = _places(header, columns)
    for column, place in places.items():
        if header.count(header[place]) > 1:
            raise InputError(f"line {table.line}: two columns are called {header[place]!r}; keep one as the {column}")
    headings = {column: header[place] for column, place in places.items()}
    sheet = Sheet(headings, {column: [] for column in places}, [], table.delimiter, {})
    needed = [places[column] for column in required]
    for line, cells in table.rows(lambda cells: _is_aside(cells, needed, is_first=not sheet.lines)):
        cells += [""] * (len(header) - len(cells))
        if not sheet.lines:
            sheet.unused.update({name: cells[at] for at, name in enumerate(header) if at not in places.values()})
        if len(sheet.lines) == max_rows:
            raise InputError(f"it has more rows than the limit of {max_rows:,}")
        sheet.lines.append(line)
        for column, place in places.items():
            sheet.cells[column].append(cells[place])
    if not sheet.lines:
        raise InputError(f"it has no rows under the header in line {table.line}")
    return sheet


def plain_digits(text: str) -> str:
    """With the keyboard's digits and minus sign, in place of a typesetter's or full-width ones."""
    return text if text.isascii() else text.translate(_PLAIN_DIGITS)


def simplified(text: str) -> str:
    """Only the letters and digits, without case or accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def _find_table(text: str, columns: Columns, required: Sequence[str]) -> Table:
    nearest: tuple[int, dict[str, int]] = (0, {})
    for table in possible_tables(text, ",;\t| "):
        places = _places(table.header, columns)
        # A title may speak of latitude and longitude, so with spaces most words have to be headings.
        if table.delimiter == " " and 3 * len(places) < 2 * len(table.header):
            continue
        if places.keys() >= set(required):
            return table
        if len(places) > len(nearest[1]):
            nearest = table.line, places
    line, places = nearest
    if len(places) > 1:
        missing = next(column for column in required if column not in places)
        raise InputError(f"the header in line {line} has no {missing}: call that column {columns[missing][0]}")
    raise InputError(f"it has no header, such as {','.join(headings[0] for headings in columns.values())}")


def _places(header: list[str], columns: Columns) -> dict[str, int]:
    """Where each column is. A unit in brackets or a year, as in `Population (2020)` or `pop_2020`, is passed over."""
    found = [simplified(_IN_BRACKETS.sub("", cell[:200])).rstrip("0123456789") for cell in header]
    return {
        column: found.index(best)
        for column, headings in columns.items()
        for best in islice((name for name in map(simplified, headings) if name in found), 1)
    }


def _is_aside(cells: list[str], needed: list[int], is_first: bool) -> bool:
    """Whether a row holds no data. One that has only lost some of it is no aside, and is refused later."""
    first = next(filter(None, cells))
    if _COMMENT.match(first) or _TOTAL.fullmatch(first):
        return True
    if all(place < len(cells) and cells[place] for place in needed) and not is_first:
        return False
    filled = list(filter(None, cells))
    return all(map(_UNIT.fullmatch, filled)) or (len(filled) == 1 and bool(_NOTE.fullmatch(first)))
