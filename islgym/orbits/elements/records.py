"""Split a table, JSON, XML or KVN into records: (place in the file, fields by keyword)."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from islgym.orbits.elements.conversion import REQUIRED, missing
from islgym.orbits.elements.element_set import check_count
from islgym.orbits.elements.fields import SPELLINGS, Fields, fields_of, keyword, meaning
from islgym.orbits.elements.tle import lines_in
from islgym.support import InputError, Table, possible_tables

Records = Iterator[tuple[str, Fields]]

_ROW_OF_UNITS = re.compile(r"(?i)(?!.*\d\d).*(\bdeg|\brad|\bkm|°).*")
_BETWEEN_JSON_VALUES = re.compile(r"\s*")
# The other CCSDS messages that may share a file with an OMM.
_OTHER_MESSAGES = {"OPM", "OEM", "OCM", "APM", "AEM", "ACM", "TDM", "CDM", "RDM"}


def find_element_table(text: str) -> Table | None:
    for table in possible_tables(text):
        if _elements_among(table.header) >= 3:
            absent = missing([meaning(heading)[0] for heading in table.header])
            if absent and not any("LINE" in keyword(heading) for heading in table.header):
                columns = (" or ".join([key, *SPELLINGS[key].split()[:2]]) for key in absent)
                raise InputError(f"the header in line {table.line} has no column {'; '.join(columns)}")
            return table
        if lines_in(table.header):  # A row of data already. Without a header, what comes before the lines is the name.
            unnamed = [f"column {n}" for n in range(len(table.header))]
            unnamed[0] = "name" if lines_in(table.header[1:]) else unnamed[0]
            return table.headed(table.above if len(table.above) > 1 else unnamed)
    return None


def _elements_among(headings: Iterable[str]) -> int:
    return len(REQUIRED) - len(missing({meaning(heading)[0] for heading in headings}))


def csv_records(table: Table) -> Records:
    check_count(sum(1 for line in table.text.split("\n")[table.line :] if line.strip(f"{table.delimiter} ")))
    header = table.header
    width = max((column for column, heading in enumerate(header, 1) if meaning(heading)[0]), default=0)

    def is_aside(cells: list[str]) -> bool:
        is_note = not any(cells[1:]) and (len(cells) >= width or cells[0].startswith("#"))
        return is_note or "EPOCH" in map(str.upper, cells)

    for line, cells in table.rows(is_aside):
        if line == table.line + 1 and len(cells) == len(header) and _ROW_OF_UNITS.fullmatch(" ".join(cells)[:500]):
            units = zip(header, (cell.strip("[]()") for cell in cells), strict=True)
            header = [name if meaning(name)[1] == unit else f"{name} [{unit}]" for name, unit in units]
        elif len(cells) < width:
            raise InputError(f"line {line} is cut off: it has {len(cells)} of {width} columns")
        else:
            yield f"line {line}", fields_of(zip(header, cells, strict=False))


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
    decoder = json.JSONDecoder(parse_float=str, parse_int=str)
    values = []
    at = 0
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
                fields = fields_of(cells)
                cells = []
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
    first_row = 0
    inside_other = False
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
