"""Recognise an element file by its content, and read it."""

import re
from itertools import chain, islice

from islgym.orbits.elements import records
from islgym.orbits.elements.conversion import element_sets, missing
from islgym.orbits.elements.element_set import ElementSet, check_count
from islgym.orbits.elements.tle import looks_like_tle, read_tle
from islgym.support import InputError, UnrecognisedError

MAX_LINES = 5_000_000

_FORMS = (
    "islgym reads TLE and 3LE; OMM as CSV, JSON, XML or KVN; a CSV or JSON table with TLE lines in its columns; "
    "and one with the columns epoch, a_km, e, i_deg, raan_deg, argp_deg and anomaly_deg"
)
_SERVERS_WORDS = re.compile(
    r"(?i)\berror|denied|forbidden|unauthori[sz]ed|\bno(t| [\w ]{1,20}) found|\b(log|logged|sign) ?in\b|rate limit"
    r"|too many requests|unavailable|bad (gateway|request)|timed? ?out|invalid (query|request)|has not updated"
)


def read_element_sets(text: str, plane_column: str = "", verify_checksums: bool = True) -> tuple[str, list[ElementSet]]:
    """The name of the text's format, and every element set in it."""
    if text.startswith("```"):  # Copied from a chat or a README. The lines stay, so that line numbers do.
        text = re.sub(r"(?m)^```.*", "", text)
    start = text.lstrip()[:2000]
    if not start:
        raise InputError("the file is empty")
    if start.startswith("<") and re.search(r"(?i)<(!doctype html|html|head|title|h1|pre|div|p)[\s>]", start):
        title = re.search(r"(?is)<(?:title|h1)[^>]*>([^<]+)", start)
        said = f" ({_quote(title[1])})" if title else ""
        if _SERVERS_WORDS.search(title[1] if title else start):
            raise InputError(f"this is a web page{said} with a server's error message; download the data again")
        raise InputError(f"this is a saved web page{said}; save the data itself. {_FORMS}")
    if start.startswith("version https://git-lfs"):
        raise InputError("this is a Git LFS pointer; fetch the file itself with `git lfs pull`")
    name, found = _records(text, start)
    if found is None and not looks_like_tle(text[:100_000]):
        raise UnrecognisedError(_why_nothing(name, start))
    if text.count("\n") > MAX_LINES:
        raise InputError(f"it has more lines than the limit of {MAX_LINES:,}")
    if found is None:
        sets = read_tle(text, verify_checksums)
    else:
        first = list(islice(found, 1))
        if first and missing(first[0][1]):
            name = f"TLE in {name}"
        else:
            name = f"{'OMM' if not first or 'MEAN_MOTION' in first[0][1] else 'Keplerian'} {name}"
        sets = element_sets(chain(first, found), plane_column, verify_checksums)
    if not sets:
        raise UnrecognisedError(_why_nothing(name, start))
    check_count(len(sets))
    return name, sets


def _records(text: str, start: str) -> tuple[str, records.Records | None]:
    if re.match(r"<[?!]|<[\w:]+[^<>]*>\s*<", start):
        return "XML", records.xml_records(text)
    if re.match(r'\[\s*[\[{\]]|\{\s*["}]', start):
        return "JSON", records.json_records(text)
    if re.search(r"(?im)^[ \t]{0,40}(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", text[:100_000]):
        return "KVN", records.kvn_records(text)
    if table := records.find_element_table(text):
        return "CSV", records.csv_records(table)
    return "TLE", None


def _why_nothing(format_name: str, start: str) -> str:
    if format_name.endswith("CSV"):
        return "the table is empty: it has a header, but no rows"
    if re.fullmatch(r"[\[\]{}\s]*", start):
        return "the list of objects is empty"
    # A server says little. A table that merely has a column "error" is long.
    if len(start) < 1000 and start.count("\n") < 10 and _SERVERS_WORDS.search(start):
        return f"this looks like a server's error message; download the data again. It begins {_quote(start)}"
    return f"no orbital elements were recognised. {_FORMS}. The file begins {_quote(start)}"


def _quote(text: str) -> str:
    return repr(" ".join(text.split())[:120])
