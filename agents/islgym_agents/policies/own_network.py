"""A user's network: its name and its arguments, which are stored as text. Nothing in them is ever evaluated."""

import ast
import inspect
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from torch import nn

from islgym.support import InputError, import_named, read_call

Network = str | Callable[[tuple[str, ...]], nn.Module]
Arguments = dict[str, str]  # the repr of each, by its keyword or its position

_NO_LITERAL = object()


def imported(network: Network) -> "partial[nn.Module]":
    """The class with its arguments, from a class, a `partial`, "module:Class" or "module:Class(width=16)"."""
    if isinstance(network, str):
        call = read_call(network, "Network", "mine:Net(width=16)")
        return partial(import_named(call.name), **call.options) if call else partial(import_named(network))
    if not callable(network):
        raise InputError(f"network: must be a class or its module:name, not {type(network).__name__}.")
    return (
        partial(network.func, *network.args, **network.keywords) if isinstance(network, partial) else partial(network)
    )


def network_name(network: Network | None) -> str | None:
    if network is None:
        return None
    made = imported(network).func
    return f"{made.__module__}:{getattr(made, '__qualname__', type(made).__qualname__)}"


def arguments_of(network: Network | None) -> Arguments | None:
    if network is None:
        return None
    made = imported(network)
    return {str(key): _as_text(value) for key, value in [*enumerate(made.args), *made.keywords.items()]}


def as_call(name: str, arguments: Arguments | None) -> str:
    listed = ", ".join(f"{key}={text}" if key.isidentifier() else text for key, text in (arguments or {}).items())
    return f"{name}({listed})" if listed else name


def with_arguments(network: Network, stored: Arguments) -> "partial[nn.Module]":
    """The network with the stored arguments that it lacks. Those that it has, or that are code, must agree."""
    made = imported(network)
    literals = {key: _literal(text) for key, text in stored.items() if key.isidentifier() and key not in made.keywords}
    made = partial(made, **{key: value for key, value in literals.items() if value is not _NO_LITERAL})
    given = arguments_of(made) or {}
    for key in stored | given:
        was = stored.get(key) or _default(made.func, key)
        now = given.get(key) or _default(made.func, key)
        if was != now and (_literal(was) is _NO_LITERAL or _literal(was) != _literal(now)):
            raise InputError(
                f"The agent was trained with the network {as_call(str(network_name(made)), stored):.300}: "
                f"its argument {key:.80} was {was:.80}, and is now {now:.80}. Give the network as it was trained."
            )
    return made


def _default(made: Callable[..., Any], key: str) -> str:
    parameter = inspect.signature(made).parameters.get(key)
    return "not given" if parameter is None or parameter.default is parameter.empty else _as_text(parameter.default)


def _as_text(value: object) -> str:
    """Without addresses in memory, which differ from one process to the next."""
    return re.sub(r" at 0x[0-9a-fA-F]+(?=>)", "", repr(value.item() if isinstance(value, np.generic) else value))


def _literal(text: str) -> object:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return _NO_LITERAL
