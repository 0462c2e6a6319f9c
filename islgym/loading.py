"""From an environment id or a scenario file to a `Scenario`."""

import os
import tomllib
from pathlib import Path
from typing import Any

import gymnasium as gym

from islgym.errors import InputError, unknown
from islgym.presets import PRESETS
from islgym.scenario import Scenario
from islgym.text import read_text

ENTRY_POINT = "islgym.env:LinkEnv"
DEFAULT_ID = "islgym/Paper-v0"
MAX_FILE_BYTES = 1_000_000

Source = str | os.PathLike[str] | Scenario


def load_scenario(source: Source = DEFAULT_ID, /, **keywords: Any) -> Scenario:
    """The scenario of an environment id or a TOML file, with `keywords` changed.

    A file holds keywords, and may name the id that it starts from as `base`.
    """
    if isinstance(source, Scenario):
        return source.replace(**keywords)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A scenario is an id, a TOML file or a Scenario, not {type(source).__name__}.")
    name = os.fspath(source)
    is_file = name.lower().endswith(".toml") or (name not in gym.registry and os.path.isfile(name))  # noqa: PTH113
    return Scenario(**(_read_file(Path(name)) if is_file else _keywords_of(name)) | keywords)


def _keywords_of(name: str) -> dict[str, Any]:
    """The keywords of a preset, or of an id that a user has registered on the same class."""
    ids = PRESETS | {spec.id: spec.kwargs for spec in gym.registry.values() if spec.entry_point == ENTRY_POINT}
    for known, keywords in ids.items():
        if name.lower() in (known.lower(), known.lower().removeprefix("islgym/")):
            return keywords
    raise unknown("environment", name, ids)


def read_toml(path: Path) -> dict[str, Any]:
    """The keywords of a TOML file, in lower case."""
    try:
        table = tomllib.loads(read_text(path, MAX_FILE_BYTES))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not a file of keywords in TOML: {error}.") from None
    keywords = {key.lower(): value for key, value in table.items()}
    if len(keywords) < len(table):
        raise InputError(f"{path} gives a keyword more than once, in different letter case.")
    return keywords


def _read_file(path: Path) -> dict[str, Any]:
    keywords = read_toml(path)
    if not keywords:
        raise InputError(f"{path} is empty: a scenario file holds lines such as planes = 7.")
    if isinstance(keywords.get("elements"), str):
        keywords["elements"] = path.parent / Path(keywords["elements"]).expanduser()
    return _keywords_of(str(keywords.pop("base", DEFAULT_ID))) | keywords
