"""Finding sites or satellites by the names and the numbers that a file gives them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from islgym.sites.tables import listed
from islgym.support import Column, InputError, Ints, legible


def key_of(label: str) -> str:
    """A name without case, accents or punctuation. A number keeps its sign and point, so that 1.0 is 1 and not 10."""
    if re.fullmatch(r"\d{1,15}([.,]0|(\.\d+)?[eE][+-]\d\d)?", label):
        return f"{float(label.replace(',', '.')):.15g}"
    if re.fullmatch(r"-?[\d.,]+", label):
        return label
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", label).casefold())) or label


class Directory:
    """Case, accents and punctuation count only where they tell two names apart. `hint` is added to an error."""

    def __init__(self, noun: str, names: Sequence[str], ids: Sequence[str] = (), hint: str = "") -> None:
        self.names = names
        self._noun = noun
        self._hint = hint or f"The first {noun}s are {listed(names, 5)}."
        self._by_name = {name: number for number, name in enumerate(names)}
        self._by_key = _by_key(names)
        self._by_id = {key: numbers[0] for key, numbers in _by_key(ids).items() if key and len(numbers) == 1}

    def knows(self, label: str) -> bool:
        key = key_of(label)
        return key in self._by_key or key in self._by_id

    def number(self, label: str) -> int:
        """The place of a name in the order."""
        label = legible(label)
        if label in self._by_name:
            return self._by_name[label]
        alike = self._by_key.get(key_of(label), [])
        if len(alike) == 1:
            return alike[0]
        if namesakes := [self.names[n] for n in alike] or [one for one in self.names if one.startswith(f"{label} #")]:
            raise InputError(f"The {self._noun} {label!r:.60} may be any of {listed(namesakes)}: give its full name.")
        nearest = get_close_matches(key_of(label[:100]), self._by_key, n=1) if re.search(r"[^\W\d]", label) else []
        hint = f"Did you mean {self.names[self._by_key[nearest[0]][0]]!r}?" if nearest else self._hint
        raise InputError(f"Unknown {self._noun} {label!r:.60}. {hint}")

    def numbers(self, *columns: Column, ids_first: bool = False) -> list[Ints]:
        """Where a label is one's name and another's id, the other labels show which is meant. An empty one gives -1."""
        labels = set().union(*(column.cells for column in columns)) - {""}
        found = {label: self._by_id[key_of(label)] for label in labels if key_of(label) in self._by_id}
        if len(found) < len(labels) or (labels <= self._by_name.keys() and not ids_first):
            found |= self._by_name
        found[""] = -1
        for column in columns:
            for label in dict.fromkeys(column.cells):
                try:
                    found[label] = found[label] if label in found else self.number(label)
                except InputError as error:
                    raise InputError(
                        f"{column.counted_in} {column.lines[column.cells.index(label)]}: {error}"
                    ) from None
        return [np.fromiter(map(found.__getitem__, column.cells), np.int32) for column in columns]


def _by_key(labels: Sequence[str]) -> dict[str, list[int]]:
    numbers = defaultdict(list)
    for number, label in enumerate(labels):
        numbers[key_of(label)].append(number)
    return numbers
