"""Running a kernel on several threads. Numba's own thread pools do not all survive a fork."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache, partial
from itertools import pairwise
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share_out(work: Callable[..., None], rows: int, threads: int, *arguments: Any) -> None:
    """Call `work(first, last, *arguments)` on pieces of range(rows), at once."""
    if threads == 1 or rows == 1:
        work(0, rows, *arguments)
        return
    threads = min(threads, rows)
    pieces = pairwise(rows * piece // threads for piece in range(threads + 1))
    at_once(*(partial(work, *piece, *arguments) for piece in pieces))


def at_once(*jobs: Callable[[], Any]) -> list[Any]:
    """The results of two or more jobs, each on a thread. The last has the caller's."""
    running = [_pool(os.getpid(), len(jobs) - 1).submit(job) for job in jobs[:-1]]
    try:
        mine = jobs[-1]()
    finally:  # after an error or Ctrl-C too, nothing goes on writing behind the caller's back
        wait(running)
    return [*(future.result() for future in running), mine]


def in_order(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """`map`, on several threads. Not for use inside work that is itself shared out."""
    return map(work, items) if threads == 1 else _pool(os.getpid(), threads).map(work, items)


@cache
def _pool(process: int, workers: int) -> ThreadPoolExecutor:
    """One pool a process: a forked child does not have its parent's threads."""
    return ThreadPoolExecutor(workers, thread_name_prefix="islgym")
