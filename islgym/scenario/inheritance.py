"""Changing some keywords of a scenario. Those that are only inherited give way where they no longer fit."""

import json
import tomllib
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from islgym.scenario.presets import PRESETS
from islgym.scenario.shells import WALKER_KEYWORDS, Shell
from islgym.scenario.words import is_set
from islgym.support import InputError, validated

Keywords = Mapping[str, Any]

# A demand file takes the place of the whole model of demand.
_WITH_A_DEMAND_FILE = {
    "load_mbps": None,
    "demand_memory_s": None,
    "internet_share": 0.0,
    "gateways": None,
    "daily_swing": 0.0,
}
_OF_ONE_ANTENNA = {"laser_mbps": "laser", "dish_diameter_m": "dish"}


def changed(base: Keywords, given: Keywords, from_file: bool = False) -> dict[str, Any]:
    """The keywords of `base` with those that are `given`. They are yet to be checked."""
    keywords = fitted(base, given)
    if mistake := _of_another_antenna(keywords, given) or _of_a_replaced_shell(keywords, given):
        if not from_file or is_set(keywords.get("shells")):
            raise InputError(mistake)
        warnings.warn(mistake, stacklevel=1)  # a file that an earlier release took must go on opening
    return keywords


def fitted(base: Keywords, given: Keywords) -> dict[str, Any]:
    """The keywords that are `given`, over those of `base` as they fit beside them."""
    keywords = {**base, **given}
    new = {key for key in ("demand", "elements", "start_time") if is_set(given.get(key)) and not is_set(base.get(key))}
    fitting: dict[str, Any] = _inherited_phasing(keywords)
    if "demand" in new:
        fitting |= _WITH_A_DEMAND_FILE
        if not is_set(base.get("sites")):  # then the choice was among the default sites, and is not the user's
            fitting["heaviest_sites"] = None
    if "elements" in new:
        fitting["shells"] = None
        if _antenna(keywords) in ("butler", "dipole"):
            fitting["polar_angle_deg"] = None
    if "start_time" in new and base.get("split", "train") == "train":
        fitting["split"] = "test"  # the one whose episodes start at that time
    if "terminals" in given and not is_set(given["terminals"]):
        fitting["failed_terminals"] = 0.0
    return {**base, **fitting, **given}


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


def _antenna(keywords: Keywords) -> str:
    return str(keywords.get("antenna", "butler")).strip().lower()


def _of_another_antenna(keywords: Keywords, given: Keywords) -> str | None:
    """Beside `antenna` itself it is no mistake, since a sweep may try several."""
    for key, antenna in _OF_ONE_ANTENNA.items():
        if key in given and "antenna" not in given and _antenna(keywords) != antenna:
            return f"{key}: has no effect, since the antenna is {_antenna(keywords)!r}. Give antenna={antenna!r} too."
    return None


def _of_a_replaced_shell(keywords: Keywords, given: Keywords) -> str | None:
    """Stored specs and commands spell out the shell that was replaced, which is no mistake."""
    if given.keys() >= set(WALKER_KEYWORDS) or not (ignored := [key for key in WALKER_KEYWORDS if key in given]):
        return None
    if is_set(keywords.get("elements")):
        is_stored = _shell_of(keywords) in map(_shell_of, PRESETS.values())
        cause = "elements replaces the Walker shell. To choose satellites, give select_name or the like"
    elif is_set(keywords.get("shells")):
        tables = [dict(table) for table in _tables(keywords["shells"]) if isinstance(table, dict | Shell)]
        ignored = [key for key in ignored if all(key in table for table in tables)]
        is_stored = "shells" in given and all(table.keys() >= set(WALKER_KEYWORDS) for table in tables)
        cause = "each table of shells has its own. Change it there, or give shells=None"
    else:
        return None
    return f"{', '.join(ignored)}: has no effect, since {cause}." if ignored and not is_stored else None


def _shell_of(keywords: Keywords) -> Shell:
    return validated(Shell, {key: keywords[key] for key in WALKER_KEYWORDS if key in keywords})
