"""A run folder: its settings, as JSON. Reading one never runs code from it."""

import hashlib
import json
import os
import platform
import shlex
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from islgym.scenario import DEFAULT_ID, Scenario, files_of, load_scenario, migrated
from islgym.support import InputError, expand_home, read_text, validated, write_whole
from islgym_agents.policies.design import Design
from islgym_agents.policies.own_network import as_call
from islgym_agents.recipes.recipe import FREE_KEYWORDS
from islgym_agents.runs.folder import RECIPE_FILE, SETTINGS_FILE
from islgym_agents.runs.mixture import Mixture, Ranges

FORMAT = 1
SCENARIO_FILE = "scenario-{}.toml"  # for the command that repeats the run, if there are several scenarios
MAX_SETTINGS_BYTES = 1_000_000
LIBRARIES = ("islgym", "gymnasium", "stable-baselines3", "torch", "numba", "numpy")


class Run(Design):
    format: int = Field(ge=1, le=FORMAT)
    id: str  # which its checkpoints carry too
    seed: int = Field(ge=0)
    scenario: dict[str, Any]
    more_scenarios: tuple[dict[str, Any], ...] = ()
    ranges: Ranges = Field(default_factory=dict)
    elements_sha256: str | None  # of the first scenario
    files_sha256: dict[str, str] = Field(default_factory=dict)  # of every other file that the scenarios read
    code_sha256: dict[str, str] = Field(default_factory=dict)  # of the user's own functions, network and teacher
    init: str | None = None  # the agent that it started from
    keeps_best: bool = False  # whether its agent is the checkpoint that validated best, and not the latest
    versions: dict[str, str]

    @field_validator("scenario", "more_scenarios")
    @classmethod
    def _complete(cls, stored: Any) -> Any:
        """Checked, and with the defaults of keywords that are newer than the run."""
        if isinstance(stored, tuple):
            return tuple(map(cls._complete, stored))
        return Scenario(**migrated(stored)).model_dump(mode="json")

    def save(self, folder: Path) -> None:
        """With `~` for the home folder, since people publish their runs."""
        run = self.with_paths(_without_home)
        settings = {"format": run.format} | run.model_dump(mode="json") | {"command": run._command()}
        write_whole(folder / SETTINGS_FILE, (json.dumps(settings, indent=2) + "\n").encode())
        write_whole(folder / RECIPE_FILE, run.recipe.as_toml().encode())
        for number, keywords in enumerate(run._changed_keywords() if run.more_scenarios else (), 1):
            settings = {"base": DEFAULT_ID} | keywords
            lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in settings.items())
            write_whole(folder / SCENARIO_FILE.format(number), "".join(lines).encode())

    def with_paths(self, change: Callable[[str], str]) -> "Run":
        """With this change to all that may be the path of a file."""
        first, *more = (
            stored | {key: change(stored[key]) for key in files_of(Scenario(**stored))}
            for stored in (self.scenario, *self.more_scenarios)
        )
        recipe = self.recipe.replace(teacher=change(self.recipe.teacher))
        paths = {"scenario": first, "more_scenarios": tuple(more), "init": self.init and change(self.init)}
        return self.model_copy(update=paths | {"recipe": recipe})

    def differences(self, other: "Run", same_loads: bool = False) -> list[str]:
        """What would make `other` a different experiment. More steps would not, nor a file that moved."""
        mine = self.with_paths(_without_home)._experiment()
        theirs = other.with_paths(_without_home)._experiment()
        changed = [key for key in mine | theirs if mine.get(key) != theirs.get(key)]
        changed = [key for key in changed if not (same_loads and key.startswith("load_mbps"))]
        if "scenarios" in changed:
            changed = ["scenarios"]
        edited = [
            name for name, checksum in self.code_sha256.items() if other.code_sha256.get(name, checksum) != checksum
        ]
        return [f"{key} was {mine.get(key)!r}, not {theirs.get(key)!r}" for key in changed] + [
            f"the {name if name == 'teacher' else f'code of {name}'} has changed "
            "(put it back, or begin a new run from this one with --init)"
            for name in edited
        ]

    def _experiment(self) -> dict[str, Any]:
        settings = {"scenarios": 1 + len(self.more_scenarios)} | self.files_sha256
        for number, stored in enumerate([self.scenario, *self.more_scenarios]):
            files = files_of(Scenario(**stored))
            settings |= {_numbered(key, number): value for key, value in stored.items() if key not in files}
        own = self.model_dump(include={"seed", "elements_sha256", "network", "network_arguments", "ranges"})
        return settings | own | self.recipe.model_dump(exclude=set(FREE_KEYWORDS))

    def _changed_keywords(self) -> list[dict[str, Any]]:
        """As TOML and the command line take them, where there is no None and shells are text."""
        usual = load_scenario(DEFAULT_ID).model_dump(mode="json")
        return [
            {
                key: "none" if value is None else json.dumps(value) if key == "shells" else value
                for key, value in stored.items()
                if value != usual[key]
            }
            for stored in (self.scenario, *self.more_scenarios)
        ]

    def _command(self) -> str:
        scenarios = self._changed_keywords()
        files = [SCENARIO_FILE.format(number + 1) for number in range(len(scenarios))]
        words = files if self.more_scenarios else [DEFAULT_ID]
        words += ["--seed", str(self.seed), "--recipe", RECIPE_FILE, "--out", "again"]
        for key, value in () if self.more_scenarios else scenarios[0].items():
            words += ["--set", f"{key}={','.join(map(str, value)) if isinstance(value, list) else value}"]
        for key, (low, high) in self.ranges.items():
            words += ["--range", f"{key}={low}:{high}"]
        objective = self.scenario["objective"]
        own_objective = objective if self.more_scenarios and ":" in objective else None
        network = self.network and as_call(self.network, self.network_arguments)
        named = [("--network", network), ("--init", self.init), ("--objective", own_objective)]
        named += [("--feature", name) for name in self.scenario["features"] if self.more_scenarios]
        for flag, name in [*named, ("--teacher", self.recipe.teacher)]:
            words += [flag, name] if name else []
        return shlex.join(["islgym", "train", *words])


def describe_run(mixture: Mixture, design: Design, seed: int, init: str | None, code: dict[str, str]) -> Run:
    checksums = {
        _numbered(f"{key}_sha256", number): checksum
        for number, of_scenario in enumerate(mixture.checksums)
        for key, checksum in of_scenario.items()
    }
    first, *more = (scenario.model_dump(mode="json") for scenario in mixture.scenarios)
    run = Run(
        **{name: getattr(design, name) for name in Design.model_fields},
        format=FORMAT,
        id="",
        seed=seed,
        scenario=first,
        more_scenarios=tuple(more),
        ranges=mixture.ranges,
        elements_sha256=checksums.pop("elements_sha256", None),
        files_sha256=checksums,
        code_sha256=code,
        init=init,
        keeps_best=True,
        versions={"python": platform.python_version()} | {library: version(library) for library in LIBRARIES},
    )
    digest = hashlib.sha256(json.dumps([run._experiment(), init]).encode())
    return run.model_copy(update={"id": digest.hexdigest()[:16]})


def relocate_run(folder: Path, scenarios: list[Scenario], init: str | Path | None) -> None:
    """Have a run that was trained on copies of its files name the originals."""
    run = read_run(folder)
    first, *more = (scenario.model_dump(mode="json") for scenario in scenarios)
    names = {"scenario": first, "more_scenarios": tuple(more), "init": str(init) if init else run.init}
    run.model_copy(update=names).save(folder)


def _without_home(path: str) -> str:
    home = os.path.join(Path.home(), "")  # noqa: PTH118, for the last separator
    return path.replace(home, "~/", 1) if path.startswith(home) and Path.home().name else path


def _with_home(path: str) -> str:
    return str(expand_home(Path(path))) if path.startswith("~/") else path


def _numbered(key: str, number: int) -> str:
    return f"{key} of scenario {number + 1}" if number else key


def read_run(folder: Path) -> Run:
    path = folder / SETTINGS_FILE
    if not path.is_file():
        seeds = sorted(folder.glob(f"seed-*/{SETTINGS_FILE}"))
        hint = f" Name one of its seeds, such as {seeds[0].parent}." if seeds else ""
        raise InputError(f"{folder} is not a run folder of islgym train: it has no {SETTINGS_FILE}.{hint}")
    try:
        settings = json.loads(read_text(path, MAX_SETTINGS_BYTES))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is damaged: it is not JSON ({error}).") from None
    if not isinstance(settings, dict) or "format" not in settings:
        raise InputError(f"{path} does not hold the settings of an islgym run.")
    if isinstance(settings["format"], int) and settings["format"] > FORMAT:
        raise InputError(
            f"{path} has format {settings['format']}, and this islgym reads format {FORMAT}: upgrade islgym."
        )
    settings.pop("command", None)
    try:
        return validated(Run, settings).with_paths(_with_home)
    except InputError as error:
        raise InputError(f"{path} is damaged: {error}") from None
