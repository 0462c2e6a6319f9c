"""Read two-line element sets, with or without name lines."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from sgp4.alpha5 import from_alpha5

from islgym.orbits.elements.element_set import ElementSet, check_count
from islgym.support import InputError, located

_WIDTH = 69
_NUMBER = r"(?P<number>[A-HJ-NP-Z]\d{4}|-?\d{1,9})"  # Alpha-5 writes 100001 as A0001.
_DECIMAL = r"[-+]?\d{0,3}\.\d{1,12}"

# Fields are found by their shape and not their columns, which simulators and web pages do not keep.
_FIELDS = {
    "1": re.compile(
        rf"1 +{_NUMBER}[A-Z]? +(?:\S{{1,8}}(?: {{1,2}}\S{{1,4}})? *)??(?P<year>\d\d)(?P<day>[ \d]{{2}}\d\.\d{{1,12}}) *"
        rf"(?>{_DECIMAL}) *[-+]?\d{{1,7}}+(?:[-+ ]\d|(?![-+]\d )) *"
        r"(?P<bstar_sign>[-+ ])(?P<bstar>\d{1,5})(?P<bstar_power>[-+]\d\d?|(?<=\d{5})0\d| ?0)"
        r"(?: +(?P<theory>\d) )?(?: |$|(?<= ))"
    ),
    "2": re.compile(
        rf"2 +{_NUMBER} +(?P<inclination>{_DECIMAL}) +(?P<node>{_DECIMAL}) +(?P<eccentricity>\d{{1,7}}) +"
        rf"(?P<perigee>{_DECIMAL}) +(?P<anomaly>{_DECIMAL}) +(?P<motion>\d{{1,2}}\.\d{{8}})"
    ),
}
_COLUMNS_OF_POINTS = {"1": (23, 34), "2": (11, 20, 37, 46, 54)}
_CHECKSUM_VALUES = bytes(byte - 48 if 48 <= byte <= 57 else byte == ord("-") for byte in range(256))

_STARTS_LIKE_DATA = re.compile(r"[12] +[-A-Z]?\d")
_PAIR_OF_COUNTS = re.compile(r"\d+ \d{1,3}")  # Such as Hypatia's header: planes, and satellites in each.
_EPOCH_OR_MOTION = re.compile(r"(?<![\d.])\d{1,5}\.\d{8}.* \d{4}|\d{7} .*\d\.\d{8}")


def looks_like_tle(text: str) -> bool:
    return re.search(r'(?m)^[^\S\n]{0,40}"?[12][^\S\n]+[-A-Z]?\d{1,9}[A-Z]?[^\S\n].{0,20}\d\.\d{4}', text) is not None


def read_tle(text: str, verify_checksums: bool) -> list[ElementSet]:
    """Every element set in the text. Titles, comments and blank lines are passed over."""
    check_count(text.count("\n1 "))
    lines = [(row, line) for row, raw in enumerate(text.split("\n"), 1) if (line := _tidy(raw))]
    sets = []
    name = ""
    at = 0
    while at < len(lines):
        row, line = lines[at]
        at += 1
        if not _is_data(line, last=at == len(lines)):
            if not line.startswith("#") and _EPOCH_OR_MOTION.search(line[: 2 * _WIDTH]):
                raise InputError(f"line {row} holds elements, but does not start with '1 ' or '2 ' and a number")
            name = line.removeprefix("0 ").strip()
            continue
        if line[0] == "2":
            raise InputError(f"line {row} is the second line of an element set, but the first is missing")
        first = _fields(f"line {row}", line, verify_checksums)
        if at == len(lines) or not lines[at][1].startswith("2 "):
            raise InputError(f"line {row} is the first line of an element set, but the second is missing")
        second_row, second_line = lines[at]
        second = _fields(f"line {second_row}", second_line, verify_checksums)
        sets.append(_element_set(name, f"line {row}", first, f"line {second_row}", second))
        name = ""
        at += 1
    if len(sets) > 1 and not any(one.name for one in sets[1:]):  # Then the line above the first set was a title.
        sets[0] = replace(sets[0], name="")
    return sets


def lines_in(cells: Iterable[str]) -> tuple[str, str] | None:
    """The two lines of a TLE, if they are among a record's values."""
    lines = {_tidy(line) for cell in cells for line in cell.split("\n") if looks_like_tle(line)}
    return (min(lines), max(lines)) if sorted(line[0] for line in lines) == ["1", "2"] else None


def read_pair(first: str, second: str, verify_checksums: bool) -> ElementSet:
    places = "the TLE's first line", "its second line"
    one, two = (_fields(place, line, verify_checksums) for place, line in zip(places, (first, second), strict=True))
    return _element_set("", places[0], one, places[1], two)


def _tidy(line: str) -> str:
    return re.sub("[\t\xa0\udca0]", " ", line).strip().strip('"').strip()


def _is_data(line: str, last: bool) -> bool:
    return bool(_STARTS_LIKE_DATA.match(line)) and (last or not _PAIR_OF_COUNTS.fullmatch(line))


def _fields(place: str, line: str, verify_checksums: bool) -> re.Match[str]:
    """Check a line's length and checksum, and take it apart."""
    in_columns = all(line[column : column + 1] == "." for column in _COLUMNS_OF_POINTS[line[0]])
    fields = _FIELDS[line[0]].match((_filled_in(line) if in_columns and line[0] == "1" else line)[: 2 * _WIDTH])
    # A line that has lost its padding is short, and only its checksum can show that it is whole.
    whole = not in_columns and fields is not None and (line[-1] == _checksum(line[:-1]) or not verify_checksums)
    if not whole and len(line) < _WIDTH - 1:
        raise InputError(f"{place} is cut off: it has {len(line)} of {_WIDTH} characters")
    given = line[_WIDTH - 1 : _WIDTH].strip()
    due = _checksum(line[: _WIDTH - 1])
    if verify_checksums and not whole and given not in ("", due):
        raise InputError(
            f"{place} has a wrong checksum: it is {given}, but the line's digits give {due}. "
            "If the program that wrote the file does not compute checksums, set verify_checksums=false"
        )
    if fields is None:
        raise InputError(f"{place} is not a valid line {line[0]} of an element set: {line[:_WIDTH]!r}")
    return fields


def _filled_in(line: str) -> str:
    """A first line whose fields all have a shape: no designator, which is free text, and no blank field or sign."""
    fields = (field if field.strip() else " 00000-0" for field in (line[44:52], line[53:61]))
    derivative, bstar = (re.sub(r"(?<=\d{5})[ 0](?=\d$)", "+", field) for field in fields)  # Old sets have no +.
    return f"{line[:9]}{'':8}{line[17:44]}{derivative}{line[52:53]}{bstar}{line[61:]}" if line[8] == " " else line


def _checksum(line: str) -> str:
    return str(sum(line.encode().translate(_CHECKSUM_VALUES)) % 10)


def _element_set(name: str, place: str, first: re.Match[str], second_place: str, second: re.Match[str]) -> ElementSet:
    number = from_alpha5(first["number"])
    if number != from_alpha5(second["number"]):
        raise InputError(
            f"{place} and {second_place} belong to two different satellites, {first['number']} and {second['number']}"
        )
    if first["theory"] == "4":
        raise InputError(f"{place} holds SGP4-XP elements (ephemeris type 4), which SGP4 cannot propagate")
    year = int(first["year"])
    day = float(first["day"].replace(" ", "0"))
    if day >= 367:
        raise InputError(f"{place} has its epoch on day {day:.0f} of the year")
    with located(f"{place} and {second_place}"):
        return ElementSet(
            name=name,
            number=number,
            epoch=datetime(year + (2000 if year < 57 else 1900), 1, 1, tzinfo=UTC) + timedelta(days=day - 1),
            inclination_deg=float(second["inclination"]),
            node_deg=float(second["node"]),
            eccentricity=int(second["eccentricity"]) / 1e7,
            perigee_deg=float(second["perigee"]),
            anomaly_deg=float(second["anomaly"]),
            revolutions_per_day=float(second["motion"]),
            bstar=float(f"{first['bstar_sign']}.{first['bstar']:0>5}e{int(first['bstar_power'])}"),
        )
