"""The one reader of tables of sites, demand and links: it finds the header, the columns, and the rows that are data."""

import json
import re
import sys
from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from islgym.sites.headings import match
from islgym.support import Column, InputError, Table, UnrecognisedError, plain_digits, possible_tables

MAX_CELLS = 40_000_000
NUMERIC = re.compile(r"[NSEW]?[^\w;|\t]*\d([^\w;|\t]|[\dEº])*[NSW]?", re.IGNORECASE)
TOTAL = re.compile(r"(grand |sub)?(totals?|sum):?", re.IGNORECASE)

_COMMENT = re.compile(r"#(?!\d|[A-Z/0]+[!?]$|N/A$)|```")  # A site may be called #1, and #REF! is a spreadsheet's error.
_NOTE = re.compile(r".*:.*|(source|note|generated|exported|created|end of)\b.*", re.IGNORECASE | re.DOTALL)
_UNIT = re.compile(r"[(\[].*[)\]]|-+|°.?|(deg|rad)(rees?|ians?)?|k?m|\w*(bps|/s)|people|persons|", re.IGNORECASE)


class Form(NamedTuple):
    """A kind of table. Its columns are keys of `HEADINGS`."""

    required: tuple[str, ...]
    optional: tuple[str, ...]
    example: str
    max_rows: int

    @property
    def advice(self) -> str:
        return f"Write a header and rows such as\n\n{self.example}\n"


@dataclass
class Report:
    """How a file was read. Warnings reach every user, and notes only `islgym inspect`."""

    format: str = "Table"
    columns: dict[str, str] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


Headerless = Callable[[list[str], bool], tuple[str, list[str]] | None]


def read_table(text: str, form: Form, headerless: Headerless) -> tuple[dict[str, Column], list[Column], Report]:
    """The columns of a table or of JSON records: those of `form` by their recommended headings, and the others.

    `headerless` gets each row above the header, and whether only titles and comments stand above it. If the row
    begins a format that has no header, it returns that format's name and the headings of its columns.
    """
    report = Report()
    if re.match(r'((```|//).*)?\s*[\[{]\s*[\[{"]', text):
        columns = _of_records(text, form, report)
    else:
        columns = _of_rows(_find_table(text, form, headerless, report), form, report)
    header = [column.heading for column in columns]
    chosen = {}
    for role in form.required + form.optional:
        fits = _fitting(role, header)
        if role == "weight":  # "PoP" may hold the names of points of presence, and "population_source" other words
            fits = [fit for fit in fits if fit[0] < 3 or has_amounts(columns[fit[1]])]
        if fits:
            chosen[role] = _best(role, fits, header, report)
    unused = [column for place, column in enumerate(columns) if place not in chosen.values()]
    report.columns = {role: header[place] for role, place in chosen.items()}
    report.unused = [column.heading for column in unused if column.heading]
    return {role: columns[place] for role, place in chosen.items()}, unused, report


def has_amounts(column: Column) -> bool:
    return any(re.match(r"\W*\d", cell) for cell in column.cells)


def listed(texts: Sequence[str], most: int = 10) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(f"{text!r:.60}" for text in texts[:most]) + more


def _fitting(role: str, header: Sequence[str]) -> list[tuple[int, int]]:
    """The rank and the place of each column that fits, the best first."""
    return sorted((found[0], place) for place, heading in enumerate(header) if (found := match(role, heading)))


def _best(role: str, fits: list[tuple[int, int]], header: list[str], report: Report) -> int:
    """A choice between several columns is told, and one between equals, such as two years, is refused."""
    best, *others = (header[place] for _, place in fits)
    is_label = role in ("name", "id")
    if others and fits[0][0] == fits[1][0] and (not is_label or best == others[0]):
        raise InputError(f"both {best!r} and {others[0]!r} could be the {role}: call only the right one {role}")
    if others and fits[0][0]:
        choice = f"{best!r} is taken as the {role}, and not {listed(others)}. To choose, call the right one {role}"
        (report.notes if is_label else report.warnings).append(choice)
    return fits[0][1]


def _find_table(text: str, form: Form, headerless: Headerless, report: Report) -> Table:
    fault = "it has no header that is known"
    begun: set[str] = set()  # the delimiters with which some row has had several cells
    for table in possible_tables(text, ",;\t| "):
        header = table.header[table.delimiter == " " and table.header[0] == "#" :]  # as NumPy writes it
        missing = [role for role in form.required if not _fitting(role, header)]
        if not missing and (table.delimiter != " " or _is_as_wide_below(table)):
            return table._replace(header=header)
        if not _COMMENT.match(table.header[0]):
            if found := headerless(table.header, table.delimiter not in begun):
                report.format = found[0]
                return table.headed(found[1])
            begun.update(table.delimiter * (sum(map(bool, table.header)) > 1))
        if len(missing) == 1 and len(header) > 1 and table.delimiter != " " and fault.startswith("it"):
            fault = f"the header in line {table.line} has no column {missing[0]}"
    raise UnrecognisedError(f"{fault}. {form.advice}")


def _is_as_wide_below(table: Table) -> bool:
    """Words with spaces between them may be a title that speaks of latitude and longitude."""
    lines = table.text[:100_000].split("\n")[table.line :]
    words = next((line.split() for line in lines if line.strip() and not line.startswith("# ")), [])
    return len(words) >= max(len(table.header) - 1, 2) and "," not in "".join(table.header)


def _of_rows(table: Table, form: Form, report: Report) -> list[Column]:
    """Without comments, totals and footnotes. A row of units becomes part of the headings."""
    header = list(table.header)
    width = len(header)
    max_rows = min(form.max_rows, MAX_CELLS // width)
    if table.text.count("\n") > max_rows and table.text.rstrip(",;\t| \n").count("\n") >= table.line + max_rows:
        raise InputError(f"it has more rows than the limit of {max_rows:,}")
    required = [fits[0][1] for role in form.required if (fits := _fitting(role, header))]
    lines = array("i")
    left_out = []

    def is_aside(cells: list[str]) -> bool:
        if cells[0].isdecimal():
            return False
        filled = list(filter(None, cells))
        if not lines and all(_UNIT.fullmatch(plain_digits(cell)) for cell in cells):
            for place, unit in enumerate(cells[:width]):
                header[place] += f" [{unit}]" if (unit := unit.strip("-[]()")) else ""
            return True
        if not _COMMENT.match(filled[0]) and not TOTAL.fullmatch(filled[0]):
            return len(filled) == 1 and bool(_NOTE.fullmatch(filled[0]))
        is_complete = len(cells) > max(required, default=1) and all(cells[place] for place in required)
        is_data = is_complete and any(map(NUMERIC.fullmatch, cells))
        if is_data and filled[0].split()[0] != "#":
            return False
        left_out.extend(filled[:1] if is_data and filled[0] != "#" else [])
        return True

    cells: list[str] = []
    for line, row in table.rows(is_aside):
        lines.append(line)
        cells += map(sys.intern, row if len(row) == width else (row + [""] * width)[:width])
    if not lines:
        raise InputError(f"it has no rows under the header in line {table.line}")
    if left_out:
        report.warnings.append(f"rows with numbers are left out as comments: {listed(left_out)}")
    return [Column(name, cells[place::width], lines, "line", table.delimiter) for place, name in enumerate(header)]


def _of_records(text: str, form: Form, report: Report) -> list[Column]:
    """Of the one list of objects that has the columns, however it is wrapped. Numbers stay as they were written."""
    if text.count("{") > min(3 * form.max_rows, MAX_CELLS // 20):
        raise InputError("its JSON has too many objects: write it as CSV, or leave some out")
    try:
        top = json.loads(text, parse_float=str, parse_int=str)
        found = [
            (records, keys)
            for records in _collections(top)
            if (keys := list(dict.fromkeys(key for record in records for key in record)))
            and all(_fitting(role, keys) for role in form.required)
        ]
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"cut-off or broken JSON ({error})") from None
    if not found:
        raise UnrecognisedError(f"it is JSON, but has no records with {', '.join(form.required)}. {form.advice}")
    if len(found) > 1:
        raise InputError(f"its JSON has {len(found)} lists of records that could be meant: keep only one")
    if isinstance(top, dict) and top.get("crs") and not re.search(r"CRS:?84|\b4326", str(top["crs"])):
        raise InputError(f"its crs is {top['crs']!r:.100}: save the points as longitude and latitude in WGS 84")
    records, keys = found[0]
    if len(records) > (max_rows := min(form.max_rows, MAX_CELLS // len(keys))):
        raise InputError(f"it has more records than the limit of {max_rows:,}")
    report.format = "GeoJSON" if re.search(r'"type"\s*:\s*"Feature"', text) else "JSON"
    numbers = range(1, len(records) + 1)
    return [Column(key, [record.get(key, "") for record in records], numbers, "record") for key in keys]


def _collections(value: Any) -> Iterator[list[dict[str, str]]]:
    """Each list of objects, and each object of objects, whose keys are then their ids."""
    match value:
        case {"type": "Feature"}:
            yield [_flat(value)]
        case [*items] if all(isinstance(item, dict) for item in items):
            yield [_flat(item) for item in items]
        case dict():
            if _holds_objects(value) and not any(map(_holds_objects, value.values())):
                yield [{"id": key} | _flat(item) for key, item in value.items()]
            for item in value.values():
                yield from _collections(item)


def _holds_objects(value: dict[str, Any]) -> bool:
    return set(map(type, value.values())) == {dict}


def _flat(record: dict[str, Any]) -> dict[str, str]:
    """With the fields of its inner objects. A feature's geometry says where it is, whatever its properties say."""
    inner = {key: field for part in record.values() if isinstance(part, dict) for key, field in part.items()}
    fields = inner | record
    match record:
        case {"geometry": {"type": "Point", "coordinates": [east, north, *_]}}:
            fields |= inner | {"longitude_deg": east, "latitude_deg": north}
        case {"geometry": {"type": kind}}:
            raise InputError(f"a feature of this GeoJSON is a {kind!s:.40}, but must be a Point with coordinates")
    return {key: field.strip() for key, field in fields.items() if isinstance(field, str)}
