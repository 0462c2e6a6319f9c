"""Read a user's text file, however their editor or spreadsheet saved it."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from charset_normalizer import from_bytes

from islgym.support.errors import InputError
from islgym.support.files import expand_home

_PACKED = {
    b"PK\x03\x04": "a zip archive or a spreadsheet workbook; unpack it, or save it as text",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as text",
    b"%PDF-": "a PDF document, not plain text",
    b"{\\rtf": "a rich-text document; save it as plain text",
}
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_ASCII = re.compile(r"[\n -~]+")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


class UnrecognisedError(InputError):
    """Nothing in the file looks like the kind of file that was asked for."""


def read_text(path: Path, limit_bytes: int) -> str:
    """The file's text, with plain line feeds and no byte-order mark.

    Raises InputError if the file cannot be read, is larger than `limit_bytes` or is not text.
    """
    data = _read_bytes(path, limit_bytes)
    for signature, what in _PACKED.items():
        if data.startswith(signature):
            raise InputError(f"{path} is {what}")
    # The library's own threshold and ranking suit prose: they misjudge a table that has a few signs such as − or °.
    readings = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
    text = min(map(str, readings), key=lambda text: len(_ASCII.sub("", text)), default=None)
    if text is None or _CONTROL_CHARACTER.search(text):
        raise InputError(f"{path} is a binary or damaged file; save it as UTF-8 text")
    # Files that were joined keep their marks in the middle, and DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def told_apart(names: Sequence[str]) -> tuple[str, ...]:
    """The names, with #1, #2 and so on added to those that are repeated."""
    uses = Counter(names)
    counts: Counter[str] = Counter()
    distinct = []
    for name in names:
        numbered = name
        while uses[name] > 1 and numbered in uses:
            counts[name] += 1
            numbered = f"{name} #{counts[name]}"
        distinct.append(numbered)
    return tuple(distinct)


def _read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        path = expand_home(path)
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file")
        with path.open("rb") as file:
            # A pipe has no size to ask for, so the read is bounded as well.
            if path.stat().st_size <= limit_bytes and len(data := file.read(limit_bytes + 1)) <= limit_bytes:
                return data
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    raise InputError(f"{path} is larger than the limit of {limit_bytes / 1e6:.3g} MB")
