"""How hot loops are compiled and cached, and the array types that they take."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite.ir import FunctionType
from numba.extending import intrinsic
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# An unsigned index spares Numba its test for a negative one.
unsigned = cast(Callable[[Any], int], np.uint32)

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model drops the check for division by zero, which would keep loops from vectorising. There is no
# fastmath: with it, a kernel that was just compiled and one from the cache differ in their last bits.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_CACHE_ROOT = Path(
    numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),  # noqa: PTH111
    "islgym",
)


def kernel(function: Function) -> Function:
    """Compile `function` on first use and keep the result on disk.

    Numba notices a change to a kernel's own file, but not to the kernels that it calls. So the cache
    folder is named after the text of every file that uses this one.
    """
    default_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_CACHE_ROOT / _fingerprint(function.__module__.partition(".")[0]))
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written: compile in each process
        return cast(Function, numba.njit(**_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = default_folder


def formula(function: Function) -> Function:
    """Compile a scalar function into the loops that call it, so that they can vectorise."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def _fma(_typing: Any, a: Any, b: Any, c: Any) -> tuple[Any, Callable[..., Any]]:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = values[0].type
        return builder.call(
            builder.module.declare_intrinsic("llvm.fmuladd", [kind], FunctionType(kind, [kind] * 3)), values
        )

    return a(a, a, a), generate


# a · b + c in the type of a, as one instruction where the processor has it. Only kernels can call it.
fma = cast(Callable[[float, float, float], float], intrinsic(_fma))


@cache
def _fingerprint(package: str) -> str:
    folders = {str(Path(__file__).parent), *getattr(sys.modules.get(package), "__path__", ())}
    texts = (file.read_bytes() for folder in folders for file in Path(folder).rglob("*.py"))
    compiled = sorted(text for text in texts if b"islgym.jit" in text)  # this file too
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:16]
