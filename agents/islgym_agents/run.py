"""A run folder: its settings, as JSON. Reading one never runs code from it."""

import hashlib
import json
import platform
import shlex
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from islgym.observation import Layout
from islgym.scenario import DEFAULT_ID, Scenario
from islgym.support import InputError, read_text, validated, write_whole
from islgym_agents.design import Design
from islgym_agents.recipe import Recipe

FORMAT = 1
SETTINGS_FILE = "run.json"
RECIPE_FILE = "recipe.toml"  # a copy of the recipe in the settings, for the command that repeats the run
MAX_SETTINGS_BYTES = 1_000_000
LIBRARIES = ("islgym", "gymnasium", "stable-baselines3", "torch", "numba", "numpy")


class Run(Design):
    format: int = Field(ge=1, le=FORMAT)
    id: str  # which its checkpoints carry too
    seed: int = Field(ge=0)
    scenario: dict[str, Any]
    elements_sha256: str | None
    versions: dict[str, str]

    @field_validator("scenario")
    @classmethod
    def _complete(cls, keywords: dict[str, Any]) -> dict[str, Any]:
        """Checked, and with the defaults of keywords that are newer than the run."""
        return Scenario(**keywords).model_dump(mode="json")

    def save(self, folder: Path) -> None:
        settings = self.model_dump(mode="json") | {"command": self._command()}
        write_whole(folder / SETTINGS_FILE, (json.dumps(settings, indent=2) + "\n").encode())
        write_whole(folder / RECIPE_FILE, "".join(f"{key} = {value}\n" for key, value in self.recipe).encode())

    def differences(self, other: "Run") -> list[str]:
        """What would make `other` a different experiment. More steps would not, nor an element file that moved."""
        mine, theirs = self._experiment(), other._experiment()
        return [f"{key} was {mine[key]!r}, not {theirs[key]!r}" for key in mine if mine[key] != theirs[key]]

    def _experiment(self) -> dict[str, Any]:
        scenario = {key: value for key, value in self.scenario.items() if key != "elements"}
        own = self.model_dump(include={"seed", "elements_sha256", "network"})
        return scenario | own | self.recipe.model_dump(exclude={"steps"})

    def _command(self) -> str:
        words = ["islgym", "train", DEFAULT_ID, "--seed", str(self.seed), "--recipe", RECIPE_FILE, "--out", "again"]
        for key, value in Scenario(**self.scenario).model_dump(mode="json", exclude_defaults=True).items():
            words += ["--set", f"{key}={','.join(map(str, value)) if isinstance(value, list) else value}"]
        return shlex.join(words + (["--network", self.network] if self.network else []))


def as_stored(scenario: Scenario) -> Scenario:
    """With the whole path of its element file, so that a run finds it from any folder."""
    return scenario.replace(elements=scenario.elements.expanduser().absolute()) if scenario.elements else scenario


def describe_run(scenario: Scenario, recipe: Recipe, seed: int, network: str | None, layout: Layout) -> Run:
    run = Run(
        format=FORMAT,
        id="",
        seed=seed,
        scenario=scenario.model_dump(mode="json"),
        elements_sha256=scenario.elements and hashlib.sha256(scenario.elements.expanduser().read_bytes()).hexdigest(),
        recipe=recipe,
        network=network,
        link_features=layout.link_features,
        satellite_features=layout.satellite_features,
        versions={"python": platform.python_version()} | {library: version(library) for library in LIBRARIES},
    )
    return run.model_copy(update={"id": hashlib.sha256(json.dumps(run._experiment()).encode()).hexdigest()[:16]})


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
        return validated(Run, settings)
    except InputError as error:
        raise InputError(f"{path} is damaged: {error}") from None
