"""A user's objective or feature as a keyword: a named function. Files hold only the name, which is never imported."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, Self, cast, get_args

from islgym.support import InputError, import_named

BuiltIn = Literal["sum-rate", "throughput", "latency"]
BUILT_IN: tuple[BuiltIn, ...] = get_args(BuiltIn)


class OwnFunction:
    """`function` is None if the name came from a file."""

    def __init__(self, name: str, function: Callable[..., Any] | None = None) -> None:
        self.name = name
        self.function = function

    def code(self, role: str) -> Callable[..., Any]:
        """The function, which serves as an "objective" or a "feature"."""
        if self.function is None:
            keyword = "features" if role == "feature" else role
            raise InputError(
                f"The {role} is {self.name!r:.80}. A name in a file is never imported: "
                f"if you trust that code, name it yourself with --{role}, or with {keyword}= in Python."
            )
        return self.function

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OwnFunction) and (self.name, self.function) == (other.name, other.function)

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return self.name

    def __deepcopy__(self, _memo: object) -> Self:
        return self  # Gymnasium copies keywords, and a function's state need not be fit to copy


def read_objective(value: object) -> str | OwnFunction:
    if isinstance(value, OwnFunction):
        return value
    if callable(value):
        return OwnFunction(_name_of(value), value)
    if isinstance(value, str) and ":" in value:
        return OwnFunction(value.strip())
    if (word := str(value).strip().lower().replace("_", "-")) in BUILT_IN:
        return word
    raise ValueError(f"must be {', '.join(BUILT_IN)}, a function of the epoch's outcome, or its module:name")


def read_features(value: object) -> tuple[OwnFunction, ...]:
    features = []
    for feature in _listed(value):
        if not (isinstance(feature, OwnFunction) or callable(feature) or ":" in str(feature)):
            raise ValueError("must be a list of functions, or of their module:name")
        features.append(cast(OwnFunction, read_objective(feature)))
    return tuple(features)


def with_functions_imported(keywords: dict[str, Any]) -> dict[str, Any]:
    """The caller's own keywords, with the function in place of each that they give as module:name."""
    imported = dict(keywords)
    if "objective" in keywords:
        imported["objective"] = _imported(keywords["objective"])
    if "features" in keywords:
        imported["features"] = [_imported(feature) for feature in _listed(keywords["features"])]
    return imported


def as_keyword(value: str | OwnFunction) -> str | OwnFunction:
    """Its name, if that leads to the same function, so that a Gymnasium spec can be written as JSON."""
    if isinstance(value, OwnFunction) and value.function is not None:
        module, _, name = value.name.partition(":")
        if getattr(sys.modules.get(module), name, None) is value.function and module != "__main__":
            return value.name
    return value


def _imported(value: object) -> object:
    if isinstance(value, str) and ":" in value:
        return OwnFunction(value.strip(), import_named(value.strip()))
    return value


def _listed(value: object) -> list[Any]:
    if isinstance(value, str):  # from a command line
        return [name for name in value.split(",") if name.strip().lower() not in ("", "none")]
    if isinstance(value, list | tuple):
        return list(value)
    return [] if value is None else [value]


def _name_of(function: Any) -> str:
    if isinstance(function, partial):
        arguments = [*map(repr, function.args), *(f"{key}={value!r}" for key, value in function.keywords.items())]
        return f"{_name_of(function.func)}({', '.join(arguments)})"
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{named.__module__}:{named.__qualname__}"
