"""The one error that a user's mistake raises."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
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


def validated(model: type[Model], keywords: Mapping[str, Any]) -> Model:
    """Build a pydantic model, and put its complaints in one line."""
    for name in keywords:
        if name not in model.model_fields:
            raise unknown("keyword", name, model.model_fields)
    try:
        return model(**keywords)
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            message = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
            given = "" if fault["type"] == "missing" else f"={fault['input']!r:.80}"
            faults.append(f"{'.'.join(map(str, fault['loc']))}{given}: {message}" if fault["loc"] else message)
        raise InputError("; ".join(faults) + ".") from None
