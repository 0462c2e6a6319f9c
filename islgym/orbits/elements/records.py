"""Split a table, JSON, XML or KVN into records: (place in the file, fields by keyword)."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from islgym.orbits.elements.conversion import REQUIRED, missing
from islgym.orbits.elements.element_set import check_count
from islgym.orbits.elements.fields import SPELLINGS, Fields, fields_of, keyword, meaning
from islgym.orbits.elements.tle import lines_in
from islgym.support import InputError

Records = Iterator[tuple[str, Fields]]

_LINES_ABOVE_HEADER = 100
_DELIMITERS = ",;\t|"
_ROW_OF_UNITS = re.compile(r"(?i)(?!.*\d\d).*(\bdeg|\brad|\bkm|°).*")
_BETWEEN_JSON_VALUES = re.compile(r"\s*")
# The other CCSDS messages that may share a file with an OMM.
_OTHER_MESSAGES = {"OPM", "OEM", "OCM", "APM", "AEM", "ACM", "TDM", "CDM", "RDM"}


class Table(NamedTuple):
    """Where a table starts. One of TLEs may have no header, and then `first_row` is that of its data."""

    first_row: int
    delimiter: str
    of_tles: bool = False
    has_header: bool = True


def find_element_table(text: str) -> Table | None:
    lines = text[:100_000].split("\n")[:_LINES_ABOVE_HEADER]
    for row, line in enumerate(lines, 1):
        for delimiter in _DELIMITERS:
            cells = line[:10_000].split(delimiter)
            if _elements_among(cells) >= 3:
                return Table(row, delimiter)
            if lines_in(cells):
                above = [above for above in range(1, row) if lines[above - 1].strip(f"{delimiter} ")]
                has_header = bool(above) and delimiter in lines[above[-1] - 1]
                return Table(above[-1] if has_header else row, delimiter, True, has_header)
    return None


def _elements_among(headings: Iterable[str]) -> int:
    return len(REQUIRED) - len(missing({meaning(heading)[0] for heading in headings}))


def csv_records(text: str, table: Table) -> Records:
    lines, delimiter = text.split("\n")[table.first_row - 1 :], table.delimiter
    check_count(sum(1 for line in lines if line.strip(f"{delimiter} ")) - table.has_header)
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        first = [cell.strip() for cell in next(reader)]
        header = first if table.has_header else _invented_header(first)
        keys = [meaning(cell)[0] for cell in header]
        if (absent := missing(keys)) and not table.of_tles and not any("LINE" in key for key in keys):
            columns = (" or ".join([key, *SPELLINGS[key].split()[:2]]) for key in absent)
            raise InputError(f"the header in line {table.first_row} has no column {'; '.join(columns)}")
        width = max((column for column, key in enumerate(keys, 1) if key), default=0)
        for row in chain([] if table.has_header else [first], reader):
            place, cells = f"line {table.first_row - 1 + reader.line_num}", [cell.strip() for cell in row]
            is_note = not any(cells[1:]) and (len(cells) >= width or "".join(cells)[:1] in ("", "#"))
            if is_note or cells == header or "EPOCH" in map(str.upper, cells):  # Joined files repeat their header.
                continue
            if reader.line_num == 2 and len(cells) == len(header) and _ROW_OF_UNITS.fullmatch(" ".join(cells)[:500]):
                header = [f"{name} [{unit.strip('[]()')}]" for name, unit in zip(header, cells, strict=True)]
                continue
            if len(cells) < width:
                raise InputError(f"{place} is cut off: it has {len(cells)} of {width} columns")
            if any(cells[len(header) :]):
                raise InputError(f"{place} has {len(cells)} columns, but the header has {len(header)}")
            yield place, fields_of(zip(header, cells, strict=False))
    except csv.Error as error:
        raise InputError(f"line {table.first_row - 1 + reader.line_num} is not valid CSV: {error}") from None


def _invented_header(cells: list[str]) -> list[str]:
    """For a row of TLE lines, which has its name first unless it starts with them."""
    return [f"column {n}" if n or not lines_in(cells[1:]) else "name" for n in range(len(cells))]


def json_records(text: str) -> Records:
    check_count(text.upper().count('"MEAN_ANOMALY"'))
    try:
        records = list(_json_objects(_json_values(text)))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: cut-off or broken JSON ({error.msg})") from None
    except RecursionError:
        raise InputError("its JSON is nested too deeply") from None
    check_count(len(records))
    for count, fields in enumerate(records, 1):
        yield _nth_object(count, fields), fields


def _json_values(text: str) -> list[object]:
    """Every top-level value: JSON Lines and joined downloads have several. Numbers stay as they were written."""
    decoder, values, at = json.JSONDecoder(parse_float=str, parse_int=str), [], 0
    while (blank := _BETWEEN_JSON_VALUES.match(text, at)) and blank.end() < len(text):
        value, at = decoder.raw_decode(text, blank.end())
        values.append(value)
    return values


def _json_objects(value: object, name: str = "") -> Iterator[Fields]:
    """The objects that hold elements, however a service has wrapped them. `name` is the key that leads to `value`."""
    if isinstance(value, dict):
        texts = {key: _json_text(field) for key, field in value.items()}
        if _elements_among(value) >= 3 or _holds_tle(texts.values()):
            fields = fields_of(texts.items())
            yield fields if not missing(fields) else {"OBJECT_NAME": name} | fields
        else:
            for key, item in value.items():
                yield from _json_objects(item, key)
    elif _holds_tle([text := _json_text(value)]):
        yield {"OBJECT_NAME": "".join(text.split("\n")[-3:-2]) or name, "TLE": text}
    elif isinstance(value, list):
        for item in value:
            yield from _json_objects(item)


def _json_text(value: object) -> str:
    """A value as text, and a few strings as the lines of one. Anything else that is nested is no field."""
    if isinstance(value, list | dict):
        lines = list(value.values()) if isinstance(value, dict) else value
        return "\n".join(lines) if len(lines) <= 3 and all(isinstance(line, str) for line in lines) else ""
    return str(value).strip()


def _holds_tle(texts: Iterable[str]) -> bool:
    return lines_in(text for text in texts if len(text) < 1000) is not None


def xml_records(text: str) -> Records:
    check_count(text.count("MEAN_ANOMALY>") // 2)
    cells: list[tuple[str, str]] = []
    count = inside_other = 0
    try:
        for event, element in iterparse(io.StringIO(text.lstrip()), ("start", "end")):
            tag = keyword(element.tag.rpartition("}")[2])
            if tag in _OTHER_MESSAGES:
                inside_other += 1 if event == "start" else -1
            if event == "start":
                continue
            if len(element) == 0 and not inside_other:
                heading = "_".join(filter(None, (tag, element.get("parameter"))))
                cells.append((f"{heading} [{element.get('units', '')}]", (element.text or "").strip()))
            # The standard's unit is a segment; Space-Track's plain XML has items, and pandas writes rows.
            elif tag in ("SEGMENT", "OMM", "ITEM", "ROW"):
                fields, cells = fields_of(cells), []
                if _elements_among(fields) >= 2 or _holds_tle(fields.values()):
                    count += 1
                    yield _nth_object(count, fields), fields
            element.clear()
    except DefusedXmlException:
        raise InputError("its XML declares entities, which are never expanded; element files have none") from None
    except ParseError as error:
        raise InputError(f"cut-off or broken XML ({error})") from None


def kvn_records(text: str) -> Records:
    check_count(text.upper().count("MEAN_ANOMALY"))
    cells: dict[str, tuple[str, str]] = {}
    first_row, inside_other = 0, False
    for row, line in enumerate(text.split("\n"), 1):
        name, equals, value = line.partition("=")
        key = keyword(name)
        if opens := key.startswith("CCSDS_") and key.endswith("_VERS"):
            inside_other = key.split("_")[1] in _OTHER_MESSAGES
        if inside_other or not key or key.startswith("COMMENT") or name.lstrip().startswith("#"):
            continue
        if not equals:
            if cells and not key.endswith(("_START", "_STOP")):
                raise InputError(f"line {row} is cut off, or is not of the form KEYWORD = value")
            continue
        if cells and (key in cells or opens):
            yield f"the message at line {first_row}", fields_of(cells.values())
            cells = {}
        if not cells:
            first_row = row
        cells[key] = name, value.strip()
    if cells:
        yield f"the message at line {first_row}", fields_of(cells.values())


def _nth_object(count: int, fields: Fields) -> str:
    return f"object {count} ({fields['OBJECT_NAME'][:40]})" if fields.get("OBJECT_NAME") else f"object {count}"
