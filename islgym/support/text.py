"""Read a user's text file, however their editor or spreadsheet saved it."""

import codecs
import re
from pathlib import Path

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
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


def read_text(path: Path, limit_bytes: int) -> str:
    """The file's text, with plain line feeds and no byte-order mark.

    Raises InputError if the file cannot be read, is larger than `limit_bytes` or is not text.
    """
    data = _read_bytes(path, limit_bytes)
    for signature, what in _PACKED.items():
        if data.startswith(signature):
            raise InputError(f"{path} is {what}")
    try:
        text = _decode(data)
    except UnicodeDecodeError:
        raise InputError(f"{path} is not a text file, or is damaged; save it as UTF-8") from None
    if _CONTROL_CHARACTER.search(text):
        raise InputError(f"{path} is a binary file, not text")
    # Files that were joined keep their marks in the middle, and DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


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


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    # UTF-16 without a mark shows as ASCII with every other byte zero.
    if re.match(rb"([\t-~]\x00){4}", data):
        return data.decode("utf-16-le")
    if re.match(rb"(\x00[\t-~]){4}", data):
        return data.decode("utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252")
