"""The settings that all the cells of a sweep share, as its folder holds them."""

import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from islgym.scenario import OwnFunction, Scenario
from islgym.support import Call, InputError, check_folder, fingerprint, import_named, read_call, write_whole
from islgym_agents.runs.folder import NAMES as AGENT_NAMES
from islgym_agents.runs.folder import TRAINED
from islgym_experiments.comparing.copies import FileCopies
from islgym_experiments.comparing.options import Options
from islgym_experiments.comparing.provenance import published
from islgym_experiments.jobs.user_code import users_files
from islgym_experiments.naming.methods import Methods, without_home
from islgym_experiments.naming.policies import PolicySpec, listed

SETTINGS_FILE = "sweep.json"
RESULT_FILES = ("results.json", "results.csv", "results.md", "report.html")
FORMAT = 1
DIGITS = 16  # of a digest
LATER_SETTINGS = {"traffic": False, "ideal_routing": 0, "objectives": {}}  # for a file that was written without them


def claim(folder: Path, methods: Methods, options: Options, scenarios: Sequence[Scenario], copies: FileCopies) -> None:
    """Take a new folder, or one that holds a sweep with the same settings.

    Under `objectives` are the hashes of the user's functions and modules, and of shipped agents. More may be added.
    """
    networks = [read_call(str(network)) or Call(str(network), {}) for network in listed(options.network)]
    settings: dict[str, Any] = {
        "format": FORMAT,
        "policies": _policies(methods, copies.sha256),
        "network": without_home(", ".join(sorted(_call(each.name, each.options) for each in networks))) or None,
        **{name: getattr(options, name) for name in ("episodes", "bound", "traffic", "ideal_routing")},
    }
    functions = [own for scenario in scenarios for own in (scenario.objective, *scenario.features)]
    parts = [part.source for runs in methods.values() for run in runs for part in run.parts()]
    # A function that only a scenario file names is missing, and must not be imported for its hash.
    hashes = {own.name: _code(own.name) for own in functions if isinstance(own, OwnFunction) and own.function}
    hashes |= {f"the module {name}": fingerprint(file)[:DIGITS] for name, file in users_files().items()}
    hashes |= {f"the agent {name}": copies.sha256(TRAINED / name)[:DIGITS] for name in AGENT_NAMES if name in parts}

    check_folder(folder)
    file = folder / SETTINGS_FILE
    if file.exists():
        try:
            stored = LATER_SETTINGS | published(json.loads(file.read_bytes()))
            changed = [name for name in settings if stored[name] != settings[name]]
            if "policies" in changed and stored["policies"] == _policies(methods, _with_other_files):
                changed.remove("policies")
            changed += [name for name in hashes if stored["objectives"].get(name, hashes[name]) != hashes[name]]
            hashes = stored["objectives"] | hashes
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError(f"{file} is damaged, or is not a sweep's: choose another folder.") from None
        if changed:
            raise InputError(f"{folder} holds a sweep that differs in {' and '.join(changed)}: choose another folder.")
    elif any((folder / name).exists() for name in ("cells", *RESULT_FILES)):
        raise InputError(f"{folder} holds results that are not a sweep's: choose another folder.")
    write_whole(file, json.dumps(settings | {"objectives": hashes}, indent=1).encode())


def _policies(methods: Methods, sha256: Callable[[Path], str]) -> dict[str, list[str]]:
    def text(run: Any) -> str:
        if not isinstance(run, PolicySpec):
            return repr(run)
        if isinstance(run.source, Path):
            return sha256(run.source)[:DIGITS]
        return _call(run.name.partition("(")[0].strip(), run.options, text)

    return {label: [without_home(text(run)) for run in runs] for label, runs in methods.items()}


def _call(name: str, options: dict[str, Any], text: Callable[[Any], str] = repr) -> str:
    inside = ", ".join(f"{key}={text(options[key])}" for key in sorted(options))
    return (_code(name) if ":" in name else name) + (f"({inside})" if options else "")


def _code(name: str) -> str:
    import_named(name)
    return f"{name} {fingerprint(Path(str(sys.modules[name.partition(':')[0]].__file__)))[:DIGITS]}"


def _with_other_files(path: Path) -> str:
    """The first release hashed every file in a run folder."""
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    return fingerprint(*(file for file in files if file.is_file() and "tfevents" not in file.name))
