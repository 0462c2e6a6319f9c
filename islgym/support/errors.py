"""The one error that a user's mistake raises."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from numbers import Integral
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

Model = TypeVar("Model", bound=BaseModel)


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the cause and what is allowed."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """An error for a name that is not among `known`, with the nearest one if any is near."""
    names = list(known)
    nearest = get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Allowed: {', '.join(names)}.")


def whole_number(name: str, value: object, least: int = 0, most: int | None = None) -> int:
    """`value` as an int, if it is a whole number within the limits."""
    if isinstance(value, int | Integral) and least <= int(value) and (most is None or int(value) <= most):
        return int(value)
    allowed = f"{least} or more" if most is None else f"from {least} to {most:,}"
    raise InputError(f"{name}={value!r}: must be a whole number, {allowed}.")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a place, such as a file or a line, before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def validated(model: type[Model], keywords: Mapping[str, Any]) -> Model:
    """Build a pydantic model, or raise an `InputError`."""
    with plain_complaints(model, keywords):
        return model(**keywords)


@contextmanager
def plain_complaints(model: type[BaseModel], keywords: Iterable[str]) -> Iterator[None]:
    """Refuse unknown keywords, and put pydantic's complaints about the others in one line."""
    for name in keywords:
        if name not in model.model_fields:
            raise unknown("keyword", name, model.model_fields)
    try:
        yield
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            message = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
            given = "" if fault["type"] == "missing" else f"={fault['input']!r:.80}"
            faults.append(f"{'.'.join(map(str, fault['loc']))}{given}: {message}" if fault["loc"] else message)
        raise InputError("; ".join(faults) + ".") from None
