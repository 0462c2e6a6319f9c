"""Comparisons, the paper's experiments, benchmarks and the command."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from islgym_experiments.comparing.comparison import Comparison
    from islgym_experiments.comparing.plan import compare
    from islgym_experiments.comparing.suite import Suite

__all__ = ["Comparison", "Suite", "compare"]

_MODULES = {"Comparison": "comparing.comparison", "Suite": "comparing.suite", "compare": "comparing.plan"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `islgym --help` is quick."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
