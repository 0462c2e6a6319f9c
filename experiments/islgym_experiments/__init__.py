"""Comparisons, the paper's experiments, benchmarks and the command."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from islgym_experiments.comparing.comparison import Comparison
    from islgym_experiments.comparing.plan import compare

__all__ = ["Comparison", "compare"]

_MODULES = {"Comparison": "comparing.comparison", "compare": "comparing.plan"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `islgym --help` is quick."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
