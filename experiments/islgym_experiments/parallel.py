"""Running jobs on all local cores, or on a Ray cluster."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed
from rich.console import Console
from rich.markup import escape
from rich.progress import MofNCompleteColumn, Progress

from islgym.errors import InputError

Job = TypeVar("Job")
Result = TypeVar("Result")


def run_jobs(
    function: Callable[[Job], Result],
    jobs: Iterable[Job],
    *,
    workers: int | None = None,
    ray_address: str | None = None,
    description: str = "Working",
) -> list[Result]:
    """`function(job)` for each job, in the jobs' order. `workers=1` runs them in this process."""
    results = dict(as_finished(function, list(jobs), workers=workers, ray_address=ray_address, description=description))
    return [results[number] for number in range(len(results))]


def as_finished(
    function: Callable[[Job], Result],
    jobs: Sequence[Job],
    *,
    workers: int | None = None,
    ray_address: str | None = None,
    description: str = "Working",
) -> Iterator[tuple[int, Result]]:
    """Each job's number and result as soon as it is there, with a progress bar if stderr is a terminal."""
    if workers is not None and workers < 1:
        raise InputError(f"workers={workers}: must be 1 or more.")
    finished = _on_cores(function, jobs, workers)
    console = Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal)
    with closing(finished), bar:
        yield from bar.track(finished, total=len(jobs), description=escape(description))


def _on_cores(function: Callable[[Job], Result], jobs: Sequence[Job], workers: int | None) -> Any:
    processes = max(min(workers or cpu_count(), len(jobs)), 1)
    parallel = Parallel(processes, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    return parallel(delayed(_numbered)(function, *job) for job in enumerate(jobs))


def _numbered(function: Callable[[Job], Result], number: int, job: Job) -> tuple[int, Result]:
    return number, function(job)
