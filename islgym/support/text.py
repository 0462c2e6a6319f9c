"""A user's text file, and the names in it."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from errno import EISDIR, ENOENT
from pathlib import Path

from islgym.support.errors import InputError
from islgym.support.files import expand_home

# Spellings in Windows-1252 that make no word in Windows' other code pages. "Pøerov" is how Czech "Přerov" reads in it.
_WESTERN = re.compile(r"(?i)(?=.*[a-z])(ç?ão|ç?õe|ç[aou]|ñ[aeiou]|ø(?![aeiouy])|[áéíóúôäöüßå’–\xa0](?![^ -~])|[ -~])++")


class UnrecognisedError(InputError):
    """Nothing in the file looks like the kind of file that was asked for."""


def read_text(path: Path, limit_bytes: int) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with plain line feeds and no byte-order mark.

    Stray bytes stay in it as lone surrogates. They do no harm unless they are in a name, which must pass `legible`.
    """
    try:
        path = expand_home(path)
        with path.open("rb") as file:
            # A pipe has no size to ask for, so the read is bounded as well.
            if path.stat().st_size > limit_bytes or len(data := file.read(limit_bytes + 1)) > limit_bytes:
                raise InputError(f"{path} is larger than the limit of {limit_bytes / 1e6:.3g} MB")
        text = data.decode(json.detect_encoding(data), "surrogateescape")
    except OSError as error:
        usual = {ENOENT: "does not exist", EISDIR: "is a folder, not a file"}
        raise InputError(f"{path} {usual.get(error.errno or 0, f'cannot be read: {error.strerror}')}") from None
    except UnicodeError:
        raise InputError(f"{path} is damaged: save it again as UTF-8 text") from None
    if "\0" in text[:1000]:
        raise InputError(f"{path} is binary, like a workbook or a zip or gzip archive: unpack it, or save it as text")
    # Files that were joined keep their marks in the middle, and DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def legible(name: str) -> str:
    """A name in one line, with single spaces. One with stray bytes is refused, unless only one reading makes sense."""
    if re.search(r"[\ud800-\udfff]", name):
        data = re.sub(r"[^\x00-\x7f\udc80-\udcff]", "\0", name).encode(errors="surrogateescape")
        if not _WESTERN.fullmatch(name := data.decode("cp1252", "replace")):
            raise InputError(f"the encoding of the name {ascii(data)[1:60]} cannot be told: save the file as UTF-8")
    return " ".join(re.sub(r"[\x00-\x1f]", " ", unicodedata.normalize("NFC", name)).split())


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
