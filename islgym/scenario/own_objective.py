"""A user's objective as a keyword: a function with a name. Files hold only the name, which is never imported."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, Self, get_args

from islgym.support import import_named

BuiltIn = Literal["sum-rate", "throughput", "latency"]
BUILT_IN: tuple[BuiltIn, ...] = get_args(BuiltIn)


class OwnObjective:
    """`function` is None if the name came from a file."""

    def __init__(self, name: str, function: Callable[[Any], float] | None = None) -> None:
        self.name, self.function = name, function

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OwnObjective) and (self.name, self.function) == (other.name, other.function)

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return self.name

    def __deepcopy__(self, _memo: object) -> Self:
        return self  # Gymnasium copies keywords, and a function's state need not be fit to copy


def read_objective(value: object) -> str | OwnObjective:
    if isinstance(value, OwnObjective):
        return value
    if callable(value):
        return OwnObjective(_name_of(value), value)
    if isinstance(value, str) and ":" in value:
        return OwnObjective(value.strip())
    if (word := str(value).strip().lower().replace("_", "-")) in BUILT_IN:
        return word
    raise ValueError(f"must be {', '.join(BUILT_IN)}, a function of the epoch's outcome, or its module:name")


def with_objective_imported(keywords: dict[str, Any]) -> dict[str, Any]:
    """The caller's own keywords, with the function in place of an objective that they give as module:name."""
    if isinstance(name := keywords.get("objective"), str) and ":" in name:
        return keywords | {"objective": OwnObjective(name.strip(), import_named(name.strip()))}
    return keywords


def _name_of(function: Any) -> str:
    if isinstance(function, partial):
        arguments = [*map(repr, function.args), *(f"{key}={value!r}" for key, value in function.keywords.items())]
        return f"{_name_of(function.func)}({', '.join(arguments)})"
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{named.__module__}:{named.__qualname__}"
