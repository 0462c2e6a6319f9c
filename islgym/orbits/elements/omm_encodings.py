"""Split OMM text in each of its four encodings into messages: (place in the file, fields by keyword)."""

import csv
import io
import json
import re
from collections.abc import Iterator
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from islgym.orbits.elements.element_set import check_count
from islgym.orbits.elements.omm import REQUIRED, Fields, keyword
from islgym.support import InputError

Messages = Iterator[tuple[str, Fields]]

_LINES_ABOVE_HEADER = 100
_BETWEEN_JSON_VALUES = re.compile(r"\s*")


def find_csv_header(text: str) -> tuple[int, str] | None:
    """The header's line number and delimiter, if the text is a table of elements."""
    for row, line in enumerate(text[:100_000].split("\n")[:_LINES_ABOVE_HEADER], 1):
        for delimiter in ",;\t|":
            if len({keyword(cell) for cell in line.split(delimiter)}.intersection(REQUIRED)) >= 3:
                return row, delimiter
    return None


def csv_messages(text: str, header_row: int, delimiter: str) -> Messages:
    lines = text.split("\n")[header_row - 1 :]
    check_count(sum(1 for line in lines[1:] if line.strip(f"{delimiter} ")))
    table = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        header = [keyword(cell) for cell in next(table)]
        if missing := [key for key in REQUIRED if key not in header]:
            raise InputError(f"the header in line {header_row} has no column {', '.join(missing)}")
        width = max(column for column, key in enumerate(header, 1) if key)
        for row in table:
            place, cells = f"line {header_row - 1 + table.line_num}", [cell.strip() for cell in row]
            is_note = not any(cells[1:]) and (len(cells) >= width or "".join(cells)[:1] in ("", "#"))
            if is_note or "EPOCH" in map(str.upper, cells):  # Files that were joined repeat their header.
                continue
            if len(cells) < width:
                raise InputError(f"{place} is cut off: it has {len(cells)} of {width} columns")
            if any(cells[len(header) :]):
                raise InputError(f"{place} has {len(cells)} columns, but the header has {len(header)}")
            yield place, dict(zip(header, cells, strict=False))
    except csv.Error as error:
        raise InputError(f"line {header_row - 1 + table.line_num} is not valid CSV: {error}") from None


def json_messages(text: str) -> Messages:
    check_count(text.upper().count('"MEAN_ANOMALY"'))
    try:
        records = list(_json_records(_json_values(text)))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: cut-off or broken JSON ({error.msg})") from None
    except RecursionError:
        raise InputError("its JSON is nested too deeply") from None
    for count, fields in enumerate(records, 1):
        yield _nth_object(count, fields), fields


def _json_values(text: str) -> list[object]:
    """Every top-level value: JSON Lines and joined downloads have several. Numbers stay as they were written."""
    decoder, values, at = json.JSONDecoder(parse_float=str, parse_int=str), [], 0
    while (blank := _BETWEEN_JSON_VALUES.match(text, at)) and blank.end() < len(text):
        value, at = decoder.raw_decode(text, blank.end())
        values.append(value)
    return values


def _json_records(value: object) -> Iterator[Fields]:
    """The objects that hold elements, however a service has wrapped them."""
    if isinstance(value, dict) and len({keyword(key) for key in value}.intersection(REQUIRED)) >= 2:
        yield {keyword(key): str(field).strip() for key, field in value.items()}
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _json_records(item)


def xml_messages(text: str) -> Messages:
    check_count(text.count("MEAN_ANOMALY>") // 2)
    fields: Fields = {}
    count = 0
    try:
        for _, element in iterparse(io.StringIO(text.lstrip())):
            tag = keyword(element.tag.rpartition("}")[2])
            if len(element) == 0:
                fields[tag] = (element.text or "").strip()
            # The standard's unit is a segment; Space-Track's plain XML has items, and pandas writes rows.
            elif tag in ("SEGMENT", "OMM", "ITEM", "ROW") and fields.keys() & REQUIRED:
                count += 1
                yield _nth_object(count, fields), fields
                fields = {}
            element.clear()
    except DefusedXmlException:
        raise InputError("its XML declares entities, which are never expanded; element files have none") from None
    except ParseError as error:
        raise InputError(f"cut-off or broken XML ({error})") from None


def kvn_messages(text: str) -> Messages:
    check_count(text.upper().count("MEAN_ANOMALY"))
    fields: Fields = {}
    first_row = 0
    for row, line in enumerate(text.split("\n"), 1):
        name, equals, value = line.partition("=")
        key = keyword(name)
        if not key or key.startswith("COMMENT") or name.lstrip().startswith("#"):
            continue
        if not equals:
            if fields and not key.endswith(("_START", "_STOP")):
                raise InputError(f"line {row} is cut off, or is not of the form KEYWORD = value")
            continue
        if fields and (key in fields or key == "CCSDS_OMM_VERS"):
            yield f"the message at line {first_row}", fields
            fields = {}
        if not fields:
            first_row = row
        fields[key] = value.strip()
    if fields:
        yield f"the message at line {first_row}", fields


def _nth_object(count: int, fields: Fields) -> str:
    return f"object {count} ({fields['OBJECT_NAME'][:40]})" if fields.get("OBJECT_NAME") else f"object {count}"
