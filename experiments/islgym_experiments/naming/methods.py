"""From the many ways of naming policies to labelled methods, each with its runs."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from islgym.envs import Policy
from islgym.support import InputError
from islgym_agents.runs.folder import runs_in
from islgym_experiments.naming.calls import Call, split_at_commas
from islgym_experiments.naming.policies import START, Spec, is_run_folder, is_saved_model, resolve
from islgym_experiments.results.results import GREEDY

Run = Spec | Policy
Methods = dict[str, list[Run]]


def gather(policies: Any) -> Methods:
    """One policy, a list of them or a dict by label. An inner list is the runs of one method. Greedy comes first."""
    if isinstance(policies, Mapping):
        return labelled((str(label), entry) for label, entry in policies.items())
    return labelled((None, entry) for entry in (policies if _is_several(policies) else [policies]))


def parse(options: Iterable[str]) -> Methods:
    """The command line's `[LABEL=]POLICY[,POLICY...]`. A file's name may hold those signs itself."""
    entries = []
    for option in options:
        head, equals, tail = option.partition("=")
        is_label = equals and not _is_path(option) and not re.search(r"\([^)]*$", head)  # not an option's name
        label, names = (head, tail) if is_label else (None, option)
        entries.append((label, [names] if _is_path(names) else split_at_commas(names)))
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
    """The run folders, also those that a baseline starts from."""
    return list(dict.fromkeys(part for part in _parts(methods) if isinstance(part, Path) and part.is_dir()))


def code_of(methods: Methods) -> tuple[str, ...]:
    """Each `module:factory`."""
    return tuple(dict.fromkeys(part for part in _parts(methods) if isinstance(part, str) and ":" in part))


def count_runs(methods: Methods) -> int:
    return sum(map(len, methods.values()))


def is_object(run: object) -> bool:
    """Whether this is a policy itself, and not a way to make one. A policy's class is a factory."""
    return isinstance(run, Policy) and not isinstance(run, type)


def _parts(methods: Methods) -> Iterator[object]:
    for runs in methods.values():
        for run in runs:
            part: Any = run
            while isinstance(part, Call):
                yield part.name
                part = None if ":" in part.name else part.options.get(START)
            yield part


def _is_path(text: str) -> bool:
    return is_run_folder(text) or is_saved_model(text)


def _is_several(entry: object) -> bool:
    return isinstance(entry, Iterable) and not isinstance(entry, str) and not is_object(entry)


def _runs_of(entry: Any) -> list[Run]:
    """Folders become paths, and the folder of `islgym train --seeds` stands for the runs in it."""
    if is_run_folder(entry):
        return [*runs_in(Path(entry).resolve())]
    if isinstance(entry, str | os.PathLike):
        return [resolve(entry, Path.absolute)]
    if not (is_object(entry) or callable(entry)):
        raise InputError(
            f"Policy {entry!r:.80}: must be a name, a run folder, an object with predict() or a factory of one."
        )
    return [entry]


def _name(entry: Any) -> str:
    if isinstance(entry, str | os.PathLike):
        return str(os.fspath(entry))
    return str(getattr(entry, "__name__", type(entry).__name__))
