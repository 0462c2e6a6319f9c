"""Changing some keywords of a scenario. Those that are only inherited give way where they no longer fit."""

import json
import tomllib
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from islgym.scenario.presets import PRESETS
from islgym.scenario.shells import WALKER_KEYWORDS, Shell
from islgym.support import InputError, validated

Keywords = Mapping[str, Any]

# A demand file takes the place of the whole model of demand.
_WITH_A_DEMAND_FILE = {
    "load_mbps": None,
    "demand_memory_s": None,
    "internet_share": 0.0,
    "gateways": None,
    "daily_swing": 0.0,
    "heaviest_sites": None,
}


def changed(base: Keywords, given: Keywords, from_file: bool = False) -> dict[str, Any]:
    """The keywords of `base` with those that are `given`. They are yet to be checked."""
    keywords = {**base, **given}
    fitting: dict[str, Any] = _inherited_phasing(keywords)
    if is_set(given.get("demand")) and not is_set(base.get("demand")):
        fitting |= _WITH_A_DEMAND_FILE
    if is_set(given.get("elements")) and not is_set(base.get("elements")):
        fitting["shells"] = None
        if str(keywords.get("antenna", "butler")).strip().lower() in ("butler", "dipole"):
            fitting["polar_angle_deg"] = None
    if is_set(given.get("start_time")) and not is_set(base.get("start_time")) and base.get("split", "train") == "train":
        fitting["split"] = "test"  # the one whose episodes start at that time
    if "terminals" in given and not is_set(given["terminals"]):
        fitting["failed_terminals"] = 0.0
    keywords = {**base, **fitting, **given}
    if mistake := _ignored(keywords, given):
        if not from_file:
            raise InputError(mistake)
        warnings.warn(mistake, stacklevel=1)  # a stored file must go on opening
    return keywords


def migrated(stored: Keywords) -> dict[str, Any]:
    """The keywords of a stored run or result, with the meaning that they had when they were written."""
    if "shells" not in stored and stored.get("demand"):  # then load_mbps did not scale the file
        return {**stored, "load_mbps": None}
    return dict(stored)


def whole_shells(keywords: Keywords) -> list[Any]:
    """The tables of `shells`, each with the scenario's own keywords for those that it leaves out."""
    shared = {key: keywords[key] for key in WALKER_KEYWORDS if key in keywords}
    return [
        shared | _inherited_phasing(shared | table) | table if isinstance(table, dict) else table
        for table in _tables(keywords["shells"])
    ]


def is_set(value: object) -> bool:
    return value is not None and str(value).strip().lower() != "none"


def _tables(shells: Any) -> list[Any]:
    """On a command line they are text, in JSON or in TOML."""
    if isinstance(shells, str):
        with suppress(ValueError, RecursionError):
            shells = tomllib.loads(f"shells = {shells}")["shells"] if "=" in shells else json.loads(shells)
    if not isinstance(shells, list | tuple) or not shells:
        raise InputError(
            f"shells={shells!r:.80}: must be a list of tables, such as [{{planes = 6, altitude_km = 1015}}, "
            "{planes = 20, altitude_km = 1325}]."
        )
    return list(shells)


def _inherited_phasing(keywords: Keywords) -> dict[str, int]:
    """F and F + P give the same shell, with the satellites of each plane numbered from another one."""
    try:
        return {"phasing": int(keywords["phasing"]) % int(keywords["planes"])}
    except (KeyError, TypeError, ValueError, ArithmeticError):
        return {}


def _ignored(keywords: Keywords, given: Keywords) -> str | None:
    """A stored spec or command spells out its id's shell, so only a shell that no id has is surely a mistake."""
    if is_set(keywords.get("elements")):
        ignored = set(WALKER_KEYWORDS)
        cause = "elements replaces the Walker shell. To choose satellites, give select_name or the like"
    elif is_set(keywords.get("shells")):
        tables = [dict(table) for table in _tables(keywords["shells"]) if isinstance(table, dict | Shell)]
        ignored = {key for key in WALKER_KEYWORDS if tables and all(key in table for table in tables)}
        cause = "each table of shells has its own. Change it there, or give shells=None"
    else:
        return None
    if given.keys() >= set(WALKER_KEYWORDS):
        return None
    wanted = [key for key in WALKER_KEYWORDS if key in ignored and key in given]
    shell = validated(Shell, {key: keywords[key] for key in WALKER_KEYWORDS if key in keywords})
    usual = (Shell().model_dump() | preset for preset in PRESETS.values())
    if any(all(getattr(shell, key) == each[key] for key in wanted) for each in usual):
        return None
    return f"{', '.join(wanted)}: has no effect, since {cause}."
