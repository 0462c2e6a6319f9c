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
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# An unsigned index spares Numba its test for a negative one.
unsigned = cast(Callable[[Any], int], np.uint32)

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken with floating point. NumPy's error model drops the
# check for division by zero, which would keep loops from vectorising.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_CACHE_ROOT = Path(
    numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),  # noqa: PTH111
    "islgym",
)


def kernel(function: Function) -> Function:
    """Compile `function` on first use and keep the result on disk.

    Numba notices a change to a kernel's own file, but not to the kernels that it calls. So the cache
    folder is named after the text of every kernel that could be called.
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


@cache
def _fingerprint(package: str) -> str:
    folders = {str(Path(__file__).parent), *getattr(sys.modules.get(package), "__path__", ())}
    texts = (file.read_bytes() for folder in folders for file in Path(folder).rglob("*.py"))
    compiled = sorted(text for text in texts if b"@kernel" in text or b"@formula" in text)
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:16]
