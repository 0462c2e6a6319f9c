"""What a reader needs in order to know what was played: hashes, the command and the libraries' versions."""

import hashlib
import inspect
import platform
import shlex
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from islgym.scenario import OwnFunction, Scenario
from islgym.support import expand_home, fingerprint, import_named
from islgym_agents.runs.folder import NAMES as AGENT_NAMES
from islgym_agents.runs.folder import TRAINED
from islgym_baselines.registry import MATCHERS
from islgym_experiments.comparing.copies import FileCopies
from islgym_experiments.naming.methods import shorten, without_home
from islgym_experiments.naming.policies import Network, PolicySpec
from islgym_experiments.results.results import PolicySource

LIBRARIES = ("islgym", "numpy", "scipy", "numba", "sgp4", "gymnasium", "torch", "stable-baselines3")


def source_of_run(run: PolicySpec, copies: FileCopies, with_code: bool = True) -> PolicySource:
    """The hashes are of weights and files and, `with_code`, of the code of what has neither."""
    hashes = {_name(part.source): _sha256(part.source, copies, with_code) for part in run.parts()}
    return PolicySource(spec=_spec(run), sha256={name: digest for name, digest in hashes.items() if digest})


def own_code(scenario: Scenario, networks: Sequence[Network]) -> dict[str, Any]:
    """The user's objective, features and networks, by name."""
    functions = [own.function for own in (scenario.objective, *scenario.features) if isinstance(own, OwnFunction)]
    return {
        _name(code): import_named(code.partition("(")[0].strip()) if isinstance(code, str) else code
        for code in filter(None, [*functions, *networks])
    }


def file_sha256(code: Any) -> str:
    """Of the file that defines a function, a class or an object's class. Code that was typed at a prompt has none."""
    while isinstance(code, partial):
        code = code.func
    try:
        defined = inspect.isroutine(code) or inspect.isclass(code) or inspect.ismodule(code)
        return fingerprint(Path(inspect.getfile(code if defined else type(code))))
    except (OSError, TypeError):
        return ""


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for library in LIBRARIES:
        with suppress(PackageNotFoundError):
            found[library] = version(library)
    return found


def command_line(arguments: Sequence[str]) -> str:
    """For a POSIX shell, without what is private: a cluster's address, and the current and home folders."""
    words = ["islgym"]
    for before, word in zip(["", *arguments], arguments, strict=False):
        if "--ray" not in (before, word.partition("=")[0]):
            pieces = _private(word, home="\0").split("\0")  # a shell expands ~ only at the start of a bare word
            words.append('"$HOME"'.join(piece and shlex.quote(piece) for piece in pieces) or "''")
    return " ".join(words)


def published(value: Any) -> Any:
    """Anything that JSON holds, without the home folder in any of its texts."""
    if isinstance(value, dict):
        return {published(key): published(each) for key, each in value.items()}
    if isinstance(value, list):
        return [published(each) for each in value]
    return without_home(value) if isinstance(value, str) else value


def _private(text: str, home: str = "~") -> str:
    above_home = Path.cwd() in expand_home(Path("~")).parents
    return without_home(text if above_home else shorten(text, Path.cwd(), "."), home)


def _spec(run: PolicySpec) -> str:
    """As `--policy` would take it, where it can."""
    options = (
        f"{key}={_spec(each) if isinstance(each, PolicySpec) else repr(each)}" for key, each in run.options.items()
    )
    return without_home(_name(run.source) + (f"({', '.join(options)})" if run.options else ""))


def _name(source: Any) -> str:
    if isinstance(source, Path):
        path = Path(_private(str(source)))
        return (Path("…", *path.parts[1:][-2:]) if path.is_absolute() else path).as_posix()
    if isinstance(source, partial):  # it may hold anything, so only its numbers are told
        options = (f"{key}={each if isinstance(each, int | float) else '…'}" for key, each in source.keywords.items())
        return f"{_name(source.func)}({', '.join(options)})"
    if isinstance(source, str):
        return without_home(source)
    if inspect.isroutine(source) or inspect.isclass(source):
        return f"{source.__module__}:{source.__qualname__}"
    return f"{_name(type(source))} object"


def _sha256(source: Any, copies: FileCopies, with_code: bool) -> str:
    if isinstance(source, Path):
        return copies.sha256(source)
    if isinstance(source, str):
        baselines = {matcher.name: matcher for matcher in MATCHERS}
        return copies.sha256(TRAINED / source) if source in AGENT_NAMES else file_sha256(baselines[source])
    network = getattr(source, "policy", source)  # where a Stable-Baselines3 model keeps it
    if isinstance(source, type) or not hasattr(network, "state_dict"):
        return file_sha256(source) if with_code else ""
    digest = hashlib.sha256()
    for weights in network.state_dict().values():
        if hasattr(weights, "numpy"):
            digest.update(weights.cpu().double().numpy().tobytes())
    return digest.hexdigest()
