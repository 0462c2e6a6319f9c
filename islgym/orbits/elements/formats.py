"""Recognise an element file by its content, and read it."""

import re

from islgym.orbits.elements import omm_encodings
from islgym.orbits.elements.element_set import ElementSet, check_count
from islgym.orbits.elements.omm import element_sets
from islgym.orbits.elements.tle import looks_like_tle, read_tle
from islgym.support import InputError

MAX_LINES = 5_000_000


def read_element_sets(text: str) -> tuple[str, list[ElementSet]]:
    """The name of the text's format, and every element set in it."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"it has more lines than the limit of {MAX_LINES:,}")
    if text.startswith("```"):  # Copied from a chat or a README. The lines stay, so that line numbers do.
        text = re.sub(r"(?m)^```.*", "", text)
    start = text.lstrip()[:2000]
    if not start:
        raise InputError("the file is empty")
    if start.startswith("<") and re.search(r"(?i)<(!doctype html|html|head|title|h1|pre|div|p)[\s>]", start):
        title = re.search(r"(?is)<(?:title|h1)[^>]*>([^<]+)", start)
        raise InputError(
            f"this is a saved web page{f' ({_quote(title[1])})' if title else ''}, not an element file: "
            "perhaps an HTML error or login page; download the data again"
        )
    if start.startswith("version https://git-lfs"):
        raise InputError("this is a Git LFS pointer; fetch the file itself with `git lfs pull`")
    name, sets = _read(text, start)
    if not sets and name == "OMM CSV":
        raise InputError("the table is empty: it has a header, but no rows")
    if not sets and re.fullmatch(r"[\[\]{}\s]*", start):
        raise InputError("the list of objects is empty")
    if not sets:
        raise InputError(
            "no TLE or OMM (CSV, JSON, XML, KVN) elements found; perhaps it is a server's error message. "
            f"It begins {_quote(start)}"
        )
    check_count(len(sets))
    return name, sets


def _read(text: str, start: str) -> tuple[str, list[ElementSet]]:
    if re.match(r"<[?!]|<[\w:]+[^<>]*>\s*<", start):
        return "OMM XML", element_sets(omm_encodings.xml_messages(text))
    if re.match(r'\[\s*[\[{\]]|\{\s*["}]', start):
        return "OMM JSON", element_sets(omm_encodings.json_messages(text))
    if header := omm_encodings.find_csv_header(text):
        return "OMM CSV", element_sets(omm_encodings.csv_messages(text, *header))
    head = text[:100_000]
    if re.search(r"(?im)^[ \t]{0,40}(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", head):
        return "OMM KVN", element_sets(omm_encodings.kvn_messages(text))
    return "TLE", read_tle(text) if looks_like_tle(head) else []


def _quote(text: str) -> str:
    return repr(" ".join(text.split())[:120])
