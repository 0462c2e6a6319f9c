"""Running jobs on all local cores, or on a Ray cluster."""

import multiprocessing
import os
import re
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
from joblib import cpu_count
from joblib.externals.loky.process_executor import ProcessPoolExecutor, TerminatedWorkerError
from rich.console import Console
from rich.markup import escape
from rich.progress import MofNCompleteColumn, Progress

from islgym.support import whole_number
from islgym_experiments.jobs.cluster import check_cluster, on_ray

Result = TypeVar("Result")

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def run_jobs(jobs: Sequence[Callable[[], Result]], **options: Any) -> list[Result]:
    """Each job's result, in the jobs' order. The options are those of `as_finished`."""
    results = dict(as_finished(jobs, **options))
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
    console.quiet = not console.is_terminal  # in older versions of Rich, a disabled bar still prints an empty line
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=console.quiet)
    with closing(finished), bar:
        yield from bar.track(finished, total=total, description=escape(description))


def _on_cores(tasks: Sequence[Callable[[], Any]], workers: int | None) -> Generator[Any]:
    """The workers serve this call alone: ones that were kept would hold the modules that an earlier call imported."""
    processes = min(workers or cpu_count(), len(tasks))
    if processes == 1 or multiprocessing.current_process().daemon:  # a daemon may have no children
        yield from (task() for task in tasks)
        return
    threads = {name: os.environ.get(name, str(max(cpu_count() // processes, 1))) for name in _THREAD_LIMITS}
    pool = ProcessPoolExecutor(processes, initializer=_exit_with, initargs=(os.getpid(),), env=threads)
    waiting = map(cloudpickle.dumps, tasks)  # the pool has its own cloudpickle, which `sent_by_value` does not reach
    sent = set[Future[Any]]()
    try:
        while sent := sent | {pool.submit(_run, task) for task in islice(waiting, 2 * processes - len(sent))}:
            for future in wait(sent, return_when=FIRST_COMPLETED).done:
                yield future.result()
                sent.remove(future)
    except TerminatedWorkerError as error:
        how = re.search(r"SIG\w+|EXIT\(\d+\)", str(error).partition("exit codes")[2])
        raise ChildProcessError(
            f"A worker process died{f' of {how[0]}' if how else ''}. If memory ran out (SIGKILL), use fewer workers. "
            "If your own code crashed it, one worker (--workers 1) shows where."
        ) from None
    finally:
        # The pool fails if it is stopped with tasks that it has not yet queued. It has room for all that were sent.
        patience = time.monotonic() + 1
        while not all(future.running() or future.done() for future in sent) and time.monotonic() < patience:
            time.sleep(0.01)
        pool.shutdown(kill_workers=bool(sent))


def _exit_with(parent: int) -> None:
    """Have this worker end when its parent does, even by a kill, and leave Ctrl-C to the parent."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # on Windows a launcher may stand between the two
        threading.Thread(target=watch, daemon=True).start()


def _run(task: bytes) -> Any:
    return cloudpickle.loads(task)()


def _numbered(number: int, job: Callable[[], Result]) -> tuple[int, Result]:
    return number, job()
