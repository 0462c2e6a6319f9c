"""The settings that all the cells of a sweep share, as its folder holds them."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from islgym.scenario import OwnFunction, Scenario
from islgym.support import InputError, check_folder, fingerprint, import_named, read_call, write_whole
from islgym_agents.runs.folder import NAMES as AGENT_NAMES
from islgym_agents.runs.folder import TRAINED
from islgym_experiments.comparing.copies import FileCopies
from islgym_experiments.comparing.options import Options
from islgym_experiments.naming.methods import Methods, without_home
from islgym_experiments.naming.policies import PolicySpec, listed

SETTINGS_FILE = "sweep.json"
RESULT_FILES = ("results.json", "results.csv", "results.md", "report.html")
FORMAT = 2
DIGITS = 16  # of a digest
LATER_SETTINGS = {"traffic": False, "ideal_routing": 0, "objectives": {}}  # for a file that was written without them


class Settings:
    """What must stay the same when a sweep goes on. `objectives` has the user's objectives and features, and may grow.

    A file of format 1 is compared in its own terms: it hashed whole modules, and no shipped agent.
    """

    def __init__(self, methods: Methods, options: Options, scenarios: Sequence[Scenario], copies: FileCopies) -> None:
        self._methods = methods
        self._options = options
        self._copies = copies
        functions = [own for scenario in scenarios for own in (scenario.objective, *scenario.features)]
        self._functions = [own.name for own in functions if isinstance(own, OwnFunction)]

    def claim(self, folder: Path) -> None:
        """Take a new folder, or one that holds a sweep with the same settings."""
        check_folder(folder)
        file = folder / SETTINGS_FILE
        settings = self._in_format(FORMAT)
        if file.exists():
            try:
                stored = LATER_SETTINGS | json.loads(file.read_bytes())
                changed = self._changes(stored)
            except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
                raise InputError(f"{file} is damaged, or is not a sweep's: choose another folder.") from None
            if changed:
                raise InputError(
                    f"{folder} holds a sweep that differs in {' and '.join(changed)}: choose another folder."
                )
            settings["objectives"] = stored["objectives"] | settings["objectives"]
        elif any((folder / name).exists() for name in ("cells", *RESULT_FILES)):
            raise InputError(f"{folder} holds results that are not a sweep's: choose another folder.")
        write_whole(file, json.dumps(settings, indent=1).encode())

    def _changes(self, stored: dict[str, Any]) -> list[str]:
        if stored["format"] > FORMAT:
            return ["its format, which needs a later islgym"]
        stored["policies"] = {without_home(label): runs for label, runs in stored["policies"].items()}
        now = self._in_format(stored["format"])
        functions = now.pop("objectives")
        changed = [name for name in now if stored[name] != now[name]]
        if "policies" in changed and stored["format"] == 1 and stored["policies"] == self._in_format(0)["policies"]:
            changed.remove("policies")
        edited = [name for name, code in functions.items() if stored["objectives"].get(name, code) != code]
        return changed + [f"the source of {name}" for name in edited]

    def _in_format(self, number: int) -> dict[str, Any]:
        """Format 0 stands for the first release's, which hashed every file in a run folder."""

        def code(name: str) -> str:
            found = import_named(name)
            module = Path(str(sys.modules[name.partition(":")[0]].__file__))
            return f"{name} {fingerprint(found if number > 1 else module)[:DIGITS]}"

        def call(name: str, options: dict[str, Any]) -> str:
            texts = (
                f"{key}={policy(x) if isinstance(x, PolicySpec) else repr(x)}" for key, x in sorted(options.items())
            )
            return (code(name) if ":" in name else name) + (f"({', '.join(texts)})" if options else "")

        def policy(run: PolicySpec) -> str:
            if not isinstance(run.source, Path):
                weights = f" {self._copies.sha256(TRAINED / run.name)[:DIGITS]}" if run.source in AGENT_NAMES else ""
                return call(run.name.partition("(")[0].strip(), run.options) + weights * (number > 1)
            if number == 0 and run.source.is_dir():
                files = (file for file in run.source.rglob("*") if file.is_file() and "tfevents" not in file.name)
                return fingerprint(*sorted(files))[:DIGITS]
            return self._copies.sha256(run.source)[:DIGITS]

        def network(text: str) -> str:
            parsed = read_call(text)
            return call(parsed.name, parsed.options) if parsed else code(text)

        return {
            "format": number,
            "policies": {label: [policy(run) for run in runs] for label, runs in self._methods.items()},
            "network": ", ".join(sorted(network(str(each)) for each in listed(self._options.network))) or None,
            **{name: getattr(self._options, name) for name in ("episodes", "bound", "traffic", "ideal_routing")},
            "objectives": {name: code(name) for name in self._functions},
        }
