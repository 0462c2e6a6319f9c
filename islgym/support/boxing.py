"""How a kernel hands arrays and named tuples back to Python without running any Python.

Numba looks up their classes by calling a Python function, and does not check the answer. But Python runs the handlers
of signals in just such calls, so Ctrl-C during a kernel would end in a segmentation fault. Here the classes are
constants of the kernel, and the interrupt is raised once it has returned.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any

from numba import types
from numba.core import boxing, pythonapi


@contextmanager
def uninterruptible_returns() -> Iterator[None]:
    """For the functions that are compiled meanwhile."""
    boxers = pythonapi._boxers.functions
    before = boxers.copy()
    boxers |= {types.Array: _array, types.NamedTuple: _named_tuple, types.NamedUniTuple: _named_tuple}
    try:
        yield
    finally:
        boxers |= before


def _array(kind: Any, value: Any, context: Any) -> Any:
    api = copy(context.pyapi)
    api.serialize_object = lambda array_class: array_class
    api.unserialize = lambda array_class: _constant(context, array_class)
    return boxing.box_array(kind, value, context._replace(pyapi=api))


def _named_tuple(kind: Any, value: Any, context: Any) -> Any:
    items = boxing.box_tuple(kind, value, context)
    arguments = _constant(context, kind.instance_class), items
    named = context.pyapi.call_function_objargs(_constant(context, tuple.__new__), arguments)
    context.pyapi.decref(items)
    return named


def _constant(context: Any, value: Any) -> Any:
    return context.env_manager.read_const(context.env_manager.add_const(value))
