"""Refusing work that would not fit in memory, before any of it is begun."""

import math
import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from islgym.support.errors import InputError

# Once it has freed a block this large, glibc stops handing smaller ones back to the system. Otherwise the tables of
# routing are mapped anew in every step, which takes a fifth of a mesh's step.
np.empty(30_000_000, np.uint8)


def check_memory(needed_bytes: float, what: str, advice: str) -> None:
    if needed_bytes > 1e8 and needed_bytes > (usable := usable_bytes()):
        raise InputError(
            f"{what} would need about {needed_bytes / 1e9:,.1f} GB of memory, "
            f"and this process can have {usable / 1e9:,.1f} GB more. {advice}"
        )


def usable_bytes() -> float:
    """The least of the machine's memory, a container's limit and this process's, less what the process holds."""
    limits, mapped, resident = [math.inf], 0, 0
    with suppress(OSError, AttributeError):
        mapped, resident = (
            os.sysconf("SC_PAGE_SIZE") * int(n) for n in Path("/proc/self/statm").read_text().split()[:2]
        )
    with suppress(OSError, AttributeError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") - resident)
    for file in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()) - resident)
    with suppress(ImportError):
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(limit - mapped)
    return max(min(limits), 0)
