"""What a reader needs in order to know what was played: hashes, the command and the libraries' versions."""

import hashlib
import inspect
import os
import platform
import re
import shlex
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from islgym.support import Call, InputError, import_named
from islgym_agents.runs.folder import NAMES as AGENT_NAMES
from islgym_agents.runs.folder import TRAINED
from islgym_baselines.registry import MATCHERS
from islgym_experiments.comparing.copies import FileCopies
from islgym_experiments.naming.methods import Run, parts_of
from islgym_experiments.results.results import PolicySource

LIBRARIES = ("islgym", "numpy", "scipy", "numba", "sgp4", "gymnasium", "torch", "stable-baselines3")


def source_of_run(run: Run, copies: FileCopies) -> PolicySource:
    hashes = {_spec(part): _sha256(part, copies) for part in parts_of(run)}
    return PolicySource(spec=_spec(run), sha256={name: digest for name, digest in hashes.items() if digest})


def code_sha256(codes: Iterable[Any]) -> dict[str, str]:
    """Of the source of each function, class or `module:name`."""
    return {_spec(code): digest for code in codes if (digest := _source_sha256(code))}


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for library in LIBRARIES:
        with suppress(PackageNotFoundError):
            found[library] = version(library)
    return found


def command_line(arguments: Sequence[str]) -> str:
    """Without what is private and changes no result: a cluster's address, and the current and home folders."""
    words = ["islgym"]
    for before, word in zip(["", *arguments], arguments, strict=False):
        if "--ray" not in (before, word.partition("=")[0]):
            for folder, short in ((Path.cwd(), f".{os.sep}"), (Path("~").expanduser(), f"~{os.sep}")):
                word = re.sub(rf"(?<![^=,'\"]){re.escape(f'{folder}{os.sep}')}", lambda _: short, word)  # noqa: B023
            words.append(word)
    return shlex.join(words)


def _spec(run: Any) -> str:
    """As `--policy` would take it, where it can. A path outside the current folder keeps only its end."""
    if isinstance(run, Path):
        inside = run.is_relative_to(Path.cwd())
        return (run.relative_to(Path.cwd()) if inside else Path("…", *run.parts[1:][-2:])).as_posix()
    if isinstance(run, Call):
        options = (
            f"{key}={_spec(value) if isinstance(value, Path | Call) else repr(value)}"
            for key, value in run.options.items()
        )
        return f"{run.name}({', '.join(options)})"
    if isinstance(run, partial):  # it may hold anything, so only its numbers are told
        options = (f"{key}={value if isinstance(value, int | float) else '…'}" for key, value in run.keywords.items())
        return f"{_spec(run.func)}({', '.join(options)})"
    if isinstance(run, str):
        return run
    code = _code(run)
    return f"{code.__module__}:{code.__qualname__}" + ("" if code is run else " object")


def _sha256(part: Any, copies: FileCopies) -> str | None:
    """Of the weights if it has any, and otherwise of its source."""
    if isinstance(part, Path):
        return copies.sha256(part)
    if isinstance(part, str):
        baselines = {matcher.name: matcher for matcher in MATCHERS}
        return copies.sha256(TRAINED / part) if part in AGENT_NAMES else _source_sha256(baselines.get(part, part))
    network = getattr(part, "policy", part)  # where a Stable-Baselines3 model keeps it
    if isinstance(part, type) or not hasattr(network, "state_dict"):
        return _source_sha256(part)
    digest = hashlib.sha256()
    for weights in network.state_dict().values():
        if hasattr(weights, "numpy"):
            digest.update(weights.cpu().double().numpy().tobytes())
    return digest.hexdigest()


def _source_sha256(named: Any) -> str | None:
    """Of the file that defines it. Code that was typed at a prompt has none."""
    with suppress(OSError, TypeError, InputError):
        code = _code(import_named(named.partition("(")[0]) if isinstance(named, str) else named)
        return hashlib.sha256(Path(inspect.getfile(code)).read_bytes()).hexdigest()
    return None


def _code(held: Any) -> Any:
    """The function or class behind a factory or an object."""
    if isinstance(held, partial):
        return _code(held.func)
    return held if inspect.isroutine(held) or inspect.isclass(held) else type(held)
