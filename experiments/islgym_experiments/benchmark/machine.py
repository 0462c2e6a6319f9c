"""The clock, the memory and the hardware of the machine that is measured."""

import multiprocessing
import platform
import re
import statistics
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar

from islgym.support import usable_cores

Result = TypeVar("Result")


def timed(function: Callable[..., Result], *arguments: Any) -> tuple[float, Result]:
    began = perf_counter()
    result = function(*arguments)
    return perf_counter() - began, result


def median_seconds(*trials: Callable[[], float], quick: bool) -> list[float]:
    """Each trial says how long it took. This is the mean in its median round, after one trial to warm up.

    They take turns, so that a change in the machine's load falls on all alike.
    """
    slowest_s = max(trial() for trial in trials)
    rounds = 1 if quick else 3 if slowest_s > 1 else 7
    times_s = [[_mean_seconds(trial, 0.05 if quick else 0.3) for trial in trials] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times_s, strict=True)]


def _mean_seconds(trial: Callable[[], float], at_least_s: float) -> float:
    total_s = trial()
    count = 1
    while total_s < at_least_s:
        total_s += trial()
        count += 1
    return total_s / count


def in_new_process(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call a function where no earlier work has raised the peak of memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_memory_mb() -> float:
    """The most memory that this process has held."""
    if peak := _proc_field("self/status", "VmHWM"):  # on Linux, getrusage would count the parent's peak too
        return int(peak.split()[0]) * 1024 / 1e6
    if sys.platform != "darwin":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def hardware() -> dict[str, str]:
    return {
        "processor": _proc_field("cpuinfo", "model name") or platform.processor() or platform.machine(),
        "cores": str(usable_cores()),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        **{package: version(package) for package in ("islgym", "numpy", "numba", "gymnasium")},
    }


def _proc_field(file: str, name: str) -> str | None:
    path = Path("/proc", file)
    found = path.exists() and re.search(rf"^{name}\s*:\s*(.+)$", path.read_text(), re.MULTILINE)
    return found[1] if found else None
