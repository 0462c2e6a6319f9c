"""How hot loops are compiled, and the array types that they take."""

import gc
import pickle
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial, wraps
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
import numpy as np
from llvmlite.ir import FunctionType
from numba.core import event
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

from islgym.support.boxing import uninterruptible_returns
from islgym.support.kernel_cache import cache_folder, caching, one_at_a_time

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# An unsigned index spares Numba its test for a negative one.
unsigned = cast(Callable[[Any], int], np.uint32)
ONE = cast(int, np.uint64(1))  # so that sums with it stay unsigned

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model drops the check for division by zero, which would keep loops from vectorising. There is no
# fastmath: with it, a kernel that was just compiled and one from the cache differ in their last bits.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function, **options: Any) -> Function:
    """Compile `function` on first use and keep the result on disk."""
    with caching(function.__module__) as cache:
        compiled = numba.njit(nogil=True, cache=cache, **_OPTIONS, **options)(function)
    if not numba.config.DISABLE_JIT:
        compiled.compile = partial(_compile, compiled.compile, compiled.stats.cache_path, function.__name__)
    _Notice.kernels.add(compiled)
    return cast(Function, compiled)


def _compile(load_or_compile: Callable[[Any], Any], folder: str | None, name: str, signature: Any) -> Any:
    with one_at_a_time(folder, name), uninterruptible_returns(), ExitStack() as afterwards:
        if gc.isenabled():  # the compiler sets it off all the time
            gc.disable()
            afterwards.callback(gc.enable)
        try:
            return load_or_compile(signature)
        except (OSError, EOFError, pickle.UnpicklingError):  # the disk is full, or was when the kernel was stored
            for file in Path(folder).glob(f"*.{name}-*.nb?") if folder else ():
                file.unlink()
            return load_or_compile(signature)


def inlined(function: Function) -> Function:
    """A kernel that does little but call others. Numba optimises all that a kernel calls anew, but this is spared."""
    return kernel(function, inline="always")


def typed_once(function: Function) -> Function:
    """A kernel that Python calls at every step, and always with the same types. Only the first call's are looked at.

    Numba takes microseconds to find the type of a named tuple, which is much of a small constellation's step.
    """
    compiled: Any = kernel(function)
    entries: list[Callable[..., Any]] = []

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if not entries:
            entries.append(compiled.compile(tuple(map(numba.typeof, arguments))))
        return entries[0](*arguments)

    return function if numba.config.DISABLE_JIT else cast(Function, call)


def formula(function: Function) -> Function:
    """Compile a scalar function into the loops that call it. Outside kernels it is plain Python, and takes arrays."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def lookup(function: Function) -> Function:
    """A formula that loops over arrays, but neither makes nor returns one.

    Numba would count references to them in every call, which can take several times as long as the work.
    """
    return cast(Function, register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function))


class _Notice(event.Listener):  # type: ignore[misc]
    """Says why the program stands still, the first time that a kernel is not found in the cache.

    Workers and the next command share the cache, and a stamp in it tells them that the notice has just been given.
    """

    QUIET_S = 900  # after any process last compiled
    kernels: ClassVar[set[Any]] = set()
    given = False

    def on_start(self, compiling: Any) -> None:
        if compiling.data["dispatcher"] not in self.kernels:
            return
        stamp = cache_folder("islgym") / "last-compiled"
        with suppress(OSError):
            self.given |= stamp.exists() and abs(time.time() - stamp.stat().st_mtime) < self.QUIET_S
            stamp.touch()
        if not self.given and sys.stderr:
            print("islgym is compiling kernels as they are first used, which can take a minute.", file=sys.stderr)
        self.given = True

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def _fma(_typing: Any, a: Any, b: Any, c: Any) -> tuple[Any, Callable[..., Any]]:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = values[0].type
        return builder.call(
            builder.module.declare_intrinsic("llvm.fmuladd", [kind], FunctionType(kind, [kind] * 3)), values
        )

    return a(a, a, a), generate


# a · b + c in the type of a, as one instruction where the processor has it. Only kernels can call it.
fma = cast(
    Callable[[float, float, float], float], (lambda a, b, c: a * b + c) if numba.config.DISABLE_JIT else intrinsic(_fma)
)
