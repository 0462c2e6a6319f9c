"""Running jobs on all local cores, or on a Ray cluster."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from warnings import catch_warnings

from joblib import Parallel, cpu_count, delayed
from rich.console import Console
from rich.markup import escape
from rich.progress import MofNCompleteColumn, Progress

from islgym.support import whole_number
from islgym_experiments.cluster import check_cluster, on_ray

Result = TypeVar("Result")


def run_jobs(
    jobs: Sequence[Callable[[], Result]],
    *,
    workers: int | None = None,
    ray_address: str | None = None,
    description: str = "Working",
) -> list[Result]:
    """Each job's result, in the jobs' order. `workers=1` runs them in this process."""
    results = dict(as_finished(jobs, workers=workers, ray_address=ray_address, description=description))
    return [results[number] for number in range(len(results))]


def as_finished(
    jobs: Sequence[Callable[[], Result]],
    *,
    workers: int | None = None,
    ray_address: str | None = None,
    description: str = "Working",
    files: Iterable[Path] = (),
) -> Iterator[tuple[int, Result]]:
    """Each job's number and result as soon as it is there. `files` are the jobs' paths that a cluster needs."""
    check_workers(workers, ray_address)
    if not jobs:
        return iter(())
    tasks = [partial(_numbered, number, job) for number, job in enumerate(jobs)]
    finished = _on_cores(tasks, workers) if ray_address is None else on_ray(tasks, ray_address, files)
    return _with_progress(finished, len(jobs), description)


def check_workers(workers: int | None, ray_address: str | None) -> None:
    if workers is not None:
        whole_number("workers", workers, least=1)
    if ray_address is not None:
        check_cluster(ray_address)


def _with_progress(finished: Generator[Any], total: int, description: str) -> Iterator[Any]:
    console = Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal)
    with closing(finished), bar:
        yield from bar.track(finished, total=total, description=escape(description))


def _on_cores(tasks: Sequence[Callable[[], Any]], workers: int | None) -> Generator[Any]:
    processes = min(workers or cpu_count(), len(tasks))
    parallel = Parallel(processes, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    finished = parallel(delayed(_in_folder)(Path.cwd(), task) for task in tasks)
    try:
        for result in finished:  # noqa: UP028, since `yield from` would close it before the lines below
            yield result
    finally:
        with catch_warnings(action="ignore"):  # joblib warns of the jobs that an interruption leaves
            finished.close()


def _in_folder(folder: Path, task: Callable[[], Result]) -> Result:
    os.chdir(folder)  # workers are kept between calls, and the caller may have moved since
    return task()


def _numbered(number: int, job: Callable[[], Result]) -> tuple[int, Result]:
    return number, job()
