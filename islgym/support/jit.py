"""How hot loops are compiled, and the array types that they take."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite.ir import FunctionType
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

from islgym.support.kernel_cache import KernelCache

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# An unsigned index spares Numba its test for a negative one.
unsigned = cast(Callable[[Any], int], np.uint32)

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model drops the check for division by zero, which would keep loops from vectorising. There is no
# fastmath: with it, a kernel that was just compiled and one from the cache differ in their last bits.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use and keep the result on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # if no folder can be written, each process compiles
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def formula(function: Function) -> Function:
    """Compile a scalar function into the loops that call it, so that they can vectorise."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def anywhere(function: Function) -> Function:
    """Like `formula`, but outside kernels it stays plain Python, which also takes arrays and tensors."""
    return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))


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
