"""A name with options, such as `anneal(sweeps=3, start=contested)`. Nothing in it is ever evaluated."""

import ast
import re
from dataclasses import dataclass
from typing import Any

from islgym.support.errors import InputError

MAX_LETTERS = 2000  # which also limits how deep calls nest
_PIECE = re.compile(r"""(?<![\w/])(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|.""", re.DOTALL)


@dataclass(frozen=True)
class Call:
    name: str
    options: dict[str, Any]


def read_call(text: str, kind: str = "Policy", example: str = "anneal(sweeps=3, start=greedy)") -> Call | None:
    """None if `text` has no brackets. A value is a Python literal, or else stays text."""
    name, bracket, rest = text.strip().partition("(")
    if not bracket:
        return None
    mistake = f"{kind} {text!r:.80}: options are written as in {example}"
    if not rest.endswith(")") or len(text) > MAX_LETTERS:
        raise InputError(f"{mistake}.")
    options: dict[str, Any] = {}
    for option in filter(str.strip, split_at_commas(rest[:-1])):
        key, _, value = (part.strip() for part in option.partition("="))
        if not (key.isidentifier() and value) or key in options:
            raise InputError(f"{mistake}, each with its name and only once.")
        try:
            options[key] = ast.literal_eval(value)
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            options[key] = value
    return Call(name.strip(), options)


def split_at_commas(text: str) -> list[str]:
    """But not at those inside brackets or quotes."""
    parts = [""]
    depth = 0
    for piece in _PIECE.findall(text):
        depth += (piece in "([{") - (piece in ")]}")
        if piece == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += piece
    return parts
