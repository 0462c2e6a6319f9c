"""Where compiled kernels are kept, and how processes share the work of compiling them.

Numba notices a change to a kernel's own file, but not to the kernels and constants that it takes from other files.
So its cache is put into a folder that is named by a hash of all the source.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numba

from islgym.support.files import expand_home
from islgym.support.fingerprint import fingerprint
from islgym.support.threads import usable_cores

PACKAGES = ("islgym", "islgym_baselines", "islgym_agents", "islgym_experiments")  # each may use those before it
_COMPILER = threading.RLock()  # taken before any file, or two threads could wait for each other


def cache_folder(package: str = PACKAGES[-1]) -> Path:
    """For what depends on the source of this package and those before it. islgym only ever adds to it."""
    xdg = Path(os.environ.get("XDG_CACHE_HOME", ""))  # its specification says to ignore a relative path
    home = numba.config.CACHE_DIR or (xdg if xdg.is_absolute() else expand_home(Path("~/.cache")))
    return Path(home, "islgym", _hash_of_source(package))


@cache
def _hash_of_source(package: str) -> str:
    specs = map(find_spec, PACKAGES[: PACKAGES.index(package) + 1])
    folders = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
    return fingerprint(*(file for folder in folders for file in sorted(folder.rglob("*.py"))))[:16]


@contextmanager
def caching(module: str) -> Iterator[bool]:
    """Gives the `cache` option for a kernel of this module that is declared meanwhile.

    Where our folder cannot be written, Numba would fall back on one of its own, in which code could go stale.
    """
    folder = None
    if (package := module.partition(".")[0]) in PACKAGES:
        folder = cache_folder(package)
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
    users_own = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        yield bool(folder and os.access(folder, os.W_OK))
    finally:
        numba.config.CACHE_DIR = users_own


@contextmanager
def one_at_a_time(folder: str | None, kernel_name: str) -> Iterator[None]:
    """While one process compiles a kernel, others that need it wait, and then find it in the cache."""
    with _COMPILER, ExitStack() as held:
        with suppress(ImportError, OSError):  # on Windows each compiles for itself
            import fcntl

            if folder:
                fcntl.lockf(held.enter_context(Path(folder, f"{kernel_name}.lock").open("w")), fcntl.LOCK_EX)
        yield


def compile_aside(warm_up: Callable[[], None]) -> None:
    """Call a function of the core in a second process, once for each cache, so that its kernels are ready sooner."""
    if usable_cores() == 1 or numba.config.DISABLE_JIT:
        return
    with suppress(OSError):
        (cache_folder("islgym") / warm_up.__name__).touch(exist_ok=False)
        program = f"from {warm_up.__module__} import {warm_up.__name__} as warm_up; warm_up()"
        variables = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        nowhere = subprocess.DEVNULL
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", program], env=variables, stdin=nowhere, stdout=nowhere, stderr=nowhere
        )
        threading.Thread(target=process.wait, daemon=True).start()
