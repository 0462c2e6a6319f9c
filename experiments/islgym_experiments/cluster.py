"""Running jobs on a Ray cluster whose nodes share no disk with the caller. Ray schedules and retries them."""

import io
import logging
import os
import pickle
import socket
import sys
import uuid
from collections.abc import Callable, Generator, Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import urlsplit

import cloudpickle

from islgym.support import InputError, Tree, read_tree, write_tree

_unpacked: dict[str, TemporaryDirectory[str]] = {}  # on a worker: the files of each call, by its id


def on_ray(tasks: Sequence[Callable[[], Any]], address: str, files: Iterable[Path]) -> Generator[Any]:
    """Each task's result, as it finishes. Where a task holds one of `files`, it gets the path of a copy."""
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    import ray

    places = {path: f"files/{number}/{path.name}" for number, path in enumerate(dict.fromkeys(files))}
    tree = _users_modules()
    for path, place in places.items():
        tree |= {Path(place, name).as_posix(): data for name, data in read_tree(path.expanduser()).items()}
    own_connection = not ray.is_initialized()
    if own_connection:
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
    running = []
    try:
        run, call_id, shared_tree = ray.remote(_run), uuid.uuid4().hex, ray.put(tree)
        running = [run.remote(call_id, shared_tree, _packed(task, places)) for task in tasks]
        while running:
            (finished,), running = ray.wait(running)
            yield ray.get(finished)
    except ray.exceptions.RayTaskError as error:
        if isinstance(error.cause, InputError):
            raise error.cause from None
        raise
    finally:
        for unwanted in running:
            ray.cancel(unwanted)
        if own_connection:
            ray.shutdown()


def check_cluster(address: str) -> None:
    """Refuse at once what Ray would keep trying for minutes."""
    if find_spec("ray") is None:
        raise InputError('A Ray cluster needs Ray. In the checkout of islgym, run pip install ".[ray]".')
    if address == "auto":
        return
    try:
        url = urlsplit(address if "://" in address else f"//{address}")
        host, port = url.hostname, url.port
    except ValueError:
        host = port = None
    if not (host and port):
        raise InputError(f"Ray address {address!r}: must be HOST:PORT, ray://HOST:PORT or auto.")
    try:
        socket.create_connection((host, port), timeout=10).close()
    except OSError as error:
        raise InputError(f"No Ray cluster answers at {address!r}: {error}.") from None


def _users_modules() -> Tree:
    """The source of the modules that were imported from the current folder, or from beside the running script."""
    folders, tree = {Path.cwd(), Path(sys.path[0]).absolute()}, {}
    for name, module in list(sys.modules.items()):
        file = Path(getattr(module, "__dict__", {}).get("__file__") or "")
        relative = name.replace(".", "/") + ("/__init__.py" if file.name == "__init__.py" else ".py")
        # In a checkout islgym lies there too, but every node has it installed.
        if name.partition(".")[0] != "islgym" and any(file == folder / relative for folder in folders):
            tree[f"modules/{relative}"] = file.read_bytes()
    return tree


def _packed(task: Callable[[], Any], places: dict[Path, str]) -> bytes:
    """Pickled here and not by Ray, because a worker can only unpickle it once the user's modules are there."""

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, held: object) -> str | None:
            return places.get(held) if isinstance(held, Path) else None

    packed = io.BytesIO()
    Packer(packed).dump(task)
    return packed.getvalue()


def _run(call_id: str, tree: Tree, task: bytes) -> Any:
    if call_id not in _unpacked:
        _unpacked[call_id] = TemporaryDirectory(prefix="islgym-")
        write_tree(tree, Path(_unpacked[call_id].name))
        sys.path.insert(0, str(Path(_unpacked[call_id].name, "modules")))

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: str) -> Path:
            return Path(_unpacked[call_id].name, place)

    return Unpacker(io.BytesIO(task)).load()()
