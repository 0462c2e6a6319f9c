"""From an environment id or a scenario file to a `Scenario`."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

import gymnasium as gym

from islgym.scenario.inheritance import changed
from islgym.scenario.keywords import FILE_KEYWORDS, Scenario
from islgym.scenario.own_function import with_functions_imported
from islgym.scenario.presets import PRESETS
from islgym.scenario.words import is_set
from islgym.support import InputError, expand_home, read_text, unknown

ENTRY_POINT = "islgym.env:LinkEnv"
DEFAULT_ID = "islgym/Paper-v0"
MAX_FILE_BYTES = 1_000_000
# Stored files may start from these. Each differs from its successor in the polar angle alone.
_FORMER_IDS = {
    "iridium-v0": ("islgym/Iridium-v1", 95.0),
    "telesat-v0": ("islgym/Telesat-v1", 93.0),
    "oneweb-v0": ("islgym/OneWeb-v1", 92.0),
}

# TOML knows only the space and the tab, but text copied from a page has others. Strings and comments keep theirs.
_ODD_SPACE = re.compile(r"""("(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|#.*)|[^\S\n]""")

Source = str | os.PathLike[str] | Scenario


def load_scenario(source: Source = DEFAULT_ID, /, **keywords: Any) -> Scenario:
    """Read a scenario without making its environment.

    Args:
        source: An id, a `Scenario`, or a TOML file of keywords, which may name the id that it starts from as `base`.
        **keywords: Those to change. Inherited ones give way to them, as a phasing does to fewer planes.

    Returns:
        The scenario, with its keywords checked.
    """
    keywords = with_functions_imported(keywords)
    if isinstance(source, Scenario):
        return source.replace(**keywords)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A scenario is an id, a TOML file or a Scenario, not {type(source).__name__}.")
    name = os.fspath(source)
    is_file = name.lower().endswith(".toml") or (name not in gym.registry and os.path.isfile(name))  # noqa: PTH113
    return Scenario(**changed(_read_file(Path(name)) if is_file else _keywords_of(name), keywords))


def find_id(name: str) -> str | None:
    """The id that `name` stands for, in any letter case and with or without `islgym/`."""
    return next((known for known in _ids() if known.lower() in (name.lower(), f"islgym/{name.lower()}")), None)


def _ids() -> dict[str, dict[str, Any]]:
    """The keywords of each preset, and of each id that a user has registered on the same class."""
    return PRESETS | {spec.id: spec.kwargs for spec in gym.registry.values() if spec.entry_point == ENTRY_POINT}


def _keywords_of(name: str) -> dict[str, Any]:
    if (known := find_id(name)) is None:
        raise unknown("environment", name, _ids())
    if known in PRESETS:
        return PRESETS[known]
    own = with_functions_imported(_ids()[known])
    return changed(_keywords_of(own.pop("base", DEFAULT_ID)), own)


def read_toml(path: Path) -> dict[str, Any]:
    """The keywords of a TOML file, in lower case."""
    try:
        table = tomllib.loads(_ODD_SPACE.sub(lambda found: found[1] or " ", read_text(path, MAX_FILE_BYTES)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not a file of keywords in TOML: {error}.") from None
    keywords = {key.lower(): value for key, value in table.items()}
    if len(keywords) < len(table):
        raise InputError(f"{path} gives a keyword more than once, in different letter case.")
    if not keywords:
        raise InputError(f"{path} is empty: it should hold lines of keyword = value.")
    return keywords


def _read_file(path: Path) -> dict[str, Any]:
    keywords = read_toml(path)
    for key in FILE_KEYWORDS:
        if isinstance(name := keywords.get(key), str) and is_set(name):
            keywords[key] = path.parent / expand_home(Path(name))
    base = str(keywords.pop("base", DEFAULT_ID))
    if former := _FORMER_IDS.get(base.lower().removeprefix("islgym/")):
        return changed(PRESETS[former[0]] | {"polar_angle_deg": former[1]}, keywords, from_file=True)
    return changed(_keywords_of(base), keywords, from_file=True)
