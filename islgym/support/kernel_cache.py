"""Numba's cache on disk, made safe for kernels that call each other across files."""

import hashlib
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numba
from numba.core.caching import FunctionCache

from islgym.support.files import expand_home

_COMPILER = threading.RLock()  # taken before any file, or two threads could wait for each other


def cache_folder() -> Path:
    """islgym only ever adds to it. The XDG specification says that a relative path is to be ignored."""
    xdg = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return Path(numba.config.CACHE_DIR or (xdg if xdg.is_absolute() else expand_home(Path("~/.cache"))), "islgym")


@contextmanager
def one_at_a_time(kernel_name: str) -> Iterator[None]:
    """While one process compiles a kernel, others that need it wait, and then find it in the cache."""
    with _COMPILER, ExitStack() as held:
        with suppress(ImportError, OSError):  # on Windows, or with no folder to write in, each compiles for itself
            import fcntl

            (locks := cache_folder() / "locks").mkdir(parents=True, exist_ok=True)
            fcntl.lockf(held.enter_context((locks / kernel_name).open("w")), fcntl.LOCK_EX)
        yield


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba notices a change to a kernel's own file. This also notices one to the kernels and constants it uses."""

    def __init__(self, function: Callable[..., Any]) -> None:
        default_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(cache_folder())
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = default_folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # on a full disk the kernel still works, and the next process compiles it again
            super().save_overload(signature, compiled)

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(signature, codegen), fingerprint(self._py_func))


@cache
def fingerprint(function: Any) -> str:
    """A digest of a function's code, and of all that Numba compiles into it."""
    used = [function.__globals__.get(name) for code in _codes(function.__code__) for name in code.co_names]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    parts = [
        (code.co_code, code.co_names, [value for value in code.co_consts if not isinstance(value, CodeType)])
        for code in _codes(function.__code__)
    ]
    return hashlib.sha256(repr((parts, function.__defaults__, [*map(_describe, used)])).encode()).hexdigest()


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):  # a comprehension, or an inner function
            yield from _codes(constant)


def _describe(value: Any) -> Any:
    if inner := getattr(value, "py_func", None) or getattr(value, "_defn", None):  # a kernel, formula or intrinsic
        return fingerprint(inner), getattr(value, "targetoptions", None)
    if isinstance(value, FunctionType):
        return fingerprint(value) + "".join(vars(value))
    if isinstance(value, type):
        return value.__module__, value.__name__, getattr(value, "_fields", None)
    return value if isinstance(value, int | float | str | tuple) else None
