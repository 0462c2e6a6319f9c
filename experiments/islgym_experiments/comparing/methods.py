"""From the many ways of naming policies to labelled methods, each with its runs."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from islgym.envs import Policy
from islgym.support import InputError
from islgym_experiments.comparing.results import GREEDY
from islgym_experiments.policies import Spec, is_run_folder

Run = Spec | Policy
Methods = dict[str, list[Run]]


def gather(policies: Any) -> Methods:
    """One policy, a list of them or a dict by label. An inner list is the runs of one method. Greedy comes first."""
    if isinstance(policies, Mapping):
        return labelled((str(label), entry) for label, entry in policies.items())
    return labelled((None, entry) for entry in (policies if _is_several(policies) else [policies]))


def parse(options: Iterable[str]) -> Methods:
    """The command line's `[LABEL=]POLICY[,POLICY...]`. A folder's name may hold those signs itself."""
    entries = []
    for option in options:
        label, names = option.split("=", 1) if "=" in option and not is_run_folder(option) else (None, option)
        entries.append((label, [names] if is_run_folder(names) else names.split(",")))
    return labelled(entries)


def labelled(entries: Iterable[tuple[str | None, Any]]) -> Methods:
    methods: Methods = {GREEDY: [GREEDY]}
    for given_label, entry in entries:
        given = list(entry) if _is_several(entry) else [entry]
        if not given:
            raise InputError("policies: a list of runs is empty.")
        runs = [run for one in given for run in _runs_of(one)]
        if len(set(names := [run for run in runs if isinstance(run, Path)])) < len(names):
            raise InputError(f"Policy {_name(given[0])!r}: a run is given twice, which would narrow the interval.")
        label = given_label or _name(given[0]) + (f" and {len(given) - 1} more" if len(given) > 1 else "")
        if methods.get(label) == runs:
            continue
        if given_label in methods:
            raise InputError(f"The label {label!r} is taken: choose another.")
        numbered = (f"{label} ({number})" if number > 1 else label for number in range(1, len(methods) + 2))
        methods[next(free for free in numbered if free not in methods)] = runs
    return methods


def folders_of(methods: Methods) -> list[Path]:
    return [run for runs in methods.values() for run in runs if isinstance(run, Path)]


def is_object(run: object) -> bool:
    """Whether this is a policy itself, and not a way to make one. A policy's class is a factory."""
    return isinstance(run, Policy) and not isinstance(run, type)


def _is_several(entry: object) -> bool:
    return isinstance(entry, Iterable) and not isinstance(entry, str) and not is_object(entry)


def _runs_of(entry: Any) -> list[Run]:
    """Folders become paths, and the folder of `islgym train --seeds` stands for the runs in it."""
    if is_run_folder(entry):
        folder = Path(entry).resolve()
        seeds = [run for run in folder.iterdir() if re.fullmatch(r"seed-\d+", run.name) and run.is_dir()]
        return [*sorted(seeds, key=lambda run: int(run.name.removeprefix("seed-")))] or [folder]
    if isinstance(entry, os.PathLike):
        raise InputError(f"Policy {os.fspath(entry)!r}: there is no such run folder.")
    if not (isinstance(entry, str) or is_object(entry) or callable(entry)):
        raise InputError(
            f"Policy {entry!r:.80}: must be a name, a run folder, an object with predict() or a factory of one."
        )
    return [entry]


def _name(entry: Any) -> str:
    if isinstance(entry, str | os.PathLike):
        return str(os.fspath(entry))
    return str(getattr(entry, "__name__", type(entry).__name__))
