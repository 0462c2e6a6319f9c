"""Running jobs on a Ray cluster whose nodes share no disk with the caller. Ray schedules and retries them."""

import io
import logging
import os
import pickle
import re
import socket
import sys
import uuid
from collections.abc import Callable, Generator, Iterable, Sequence
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import urlsplit

import cloudpickle

from islgym.support import InputError, expand_home
from islgym_experiments.jobs.trees import Tree, read_tree, write_tree
from islgym_experiments.jobs.user_code import users_files

FIRST_WITH_A_TOKEN = (2, 61)  # by default, for a cluster. A caller and its cluster must have the same version.

_modules: list[TemporaryDirectory[str]] = []  # on a worker: where the user's are, for the one call that it serves


def on_ray(tasks: Sequence[Callable[[], Any]], address: str, files: Iterable[Path]) -> Generator[Any]:
    """Each task's result, as it finishes. Where a task holds one of `files`, it gets the path of a copy.

    Ray's own `py_modules` and `working_dir` cannot send these: they take local files only in `ray.init`, which the
    user may have called already.
    """
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    import ray

    places = {path: f"{number}/{path.name}" for number, path in enumerate(dict.fromkeys(files))}
    trees = {place: read_tree(expand_home(path)) for path, place in places.items()}
    packed = [_pack(task, places) for task in tasks]
    own_connection = not ray.is_initialized()
    running = []
    try:
        if own_connection:
            ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
        # Ray keeps a worker to one runtime environment, so no worker has imported the code of an earlier call.
        run = ray.remote(_run).options(runtime_env={"env_vars": {"ISLGYM_CALL": uuid.uuid4().hex}})
        shared = ray.put(_nearby_sources()), ray.put(trees)
        running = [run.remote(*shared, task) for task in packed]
        while running:
            (finished,), running = ray.wait(running)
            yield ray.get(finished)
    except ray.exceptions.RayTaskError as error:
        if isinstance(error.cause, InputError):
            raise error.cause from None
        raise
    except (ray.exceptions.WorkerCrashedError, ray.exceptions.OutOfMemoryError) as error:
        raise ChildProcessError(
            "A Ray worker died at each try of one job. It may have run out of memory, or a policy may have crashed "
            f"it. Ray says: {str(error).strip().splitlines()[0]}"
        ) from None
    finally:
        for unwanted in running:
            ray.cancel(unwanted)
        if own_connection:
            ray.shutdown()


def check_cluster(address: str) -> None:
    """Refuse at once what Ray would keep trying for minutes, and a Ray whose clusters are open by default."""
    if find_spec("ray") is None:
        raise InputError('A Ray cluster needs Ray. In the checkout of islgym, run pip install ".[ray]".')
    release = tuple(int(number) for number in re.findall(r"\d+", version("ray"))[:2])
    if release < FIRST_WITH_A_TOKEN and "RAY_AUTH_MODE" not in os.environ:
        raise InputError(
            f"A cluster of Ray {version('ray')} asks for no token by default, so it runs anybody's code. Install "
            '"ray>=2.61" on every machine. With 2.52 or later you may set RAY_AUTH_MODE=token on each instead.'
        )
    if address == "auto":
        return
    try:
        url = urlsplit(address if "://" in address else f"//{address}")
        host = url.hostname
        port = url.port
    except ValueError:
        host = port = None
    if not (host and port):
        raise InputError(f"Ray address {address!r}: must be HOST:PORT, ray://HOST:PORT or auto.")
    try:
        socket.create_connection((host, port), timeout=10).close()
    except OSError as error:
        raise InputError(f"No Ray cluster answers at {address!r}: {error}.") from None


def _nearby_sources() -> Tree:
    """The modules that were imported from the current folder, or from beside the running script."""
    folders = {Path.cwd(), Path(sys.path[0]).absolute()}
    sources = {}
    for name, file in users_files().items():
        relative = name.replace(".", "/") + ("/__init__.py" if file.name == "__init__.py" else ".py")
        if any(file == folder / relative for folder in folders):
            sources[relative] = file.read_bytes()
    return sources


def _pack(task: object, places: dict[Path, str]) -> bytes:
    """Pickle a task, with only the place of each file that is sent."""
    packed = io.BytesIO()

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, held: object) -> str | None:
            return places.get(held) if isinstance(held, Path) else None

    Packer(packed).dump(task)
    return packed.getvalue()


def _run(modules: Tree, trees: dict[str, Tree], task: bytes) -> Any:
    """On a worker. The task is unpickled here and not by Ray, because the user's modules must be there first."""
    if modules and not _modules:
        _modules.append(TemporaryDirectory(prefix="islgym-"))
        write_tree(modules, Path(_modules[0].name))
        sys.path.insert(0, _modules[0].name)
    with TemporaryDirectory(prefix="islgym-") as folder:  # for each job, since Ray ends a worker without tidying up

        class Unpacker(pickle.Unpickler):
            def persistent_load(self, place: str) -> Path:
                if not Path(folder, place).exists():
                    write_tree(trees[place], Path(folder, place))
                return Path(folder, place)

        return Unpacker(io.BytesIO(task)).load()()
