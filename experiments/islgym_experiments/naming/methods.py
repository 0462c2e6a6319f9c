"""From the many ways of naming policies to labelled methods, each with its runs."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from islgym.envs import Policy
from islgym.scenario import Scenario
from islgym.support import Call, InputError, split_at_commas
from islgym_agents.runs.folder import runs_in
from islgym_experiments.naming.policies import START, Spec, is_link_file, is_path, is_run_folder, resolve
from islgym_experiments.results.results import GREEDY

Run = Spec | Policy
Methods = dict[str, list[Run]]


def gather(policies: Any) -> Methods:
    """One policy, a list of them or a dict by label. An inner list is the runs of one method. Greedy comes first."""
    if isinstance(policies, Mapping):
        return labelled((str(label), entry) for label, entry in policies.items())
    return labelled((None, entry) for entry in (policies if _is_several(policies) else [policies]))


def parse(options: Iterable[str]) -> Methods:
    return labelled(map(split_label, options))


def split_label(option: str) -> tuple[str | None, list[str]]:
    """The command line's `[LABEL=]POLICY[,POLICY...]`. A file's name may hold those signs itself."""
    head, equals, tail = option.partition("=")
    is_label = equals and not is_path(option) and not re.search(r"\([^)]*$", head)  # not an option's name
    label, names = (head, tail) if is_label else (None, option)
    return label, [names] if is_path(names) else split_at_commas(names)


def with_reference(methods: Methods, reference: Any, scenarios: Iterable[Scenario]) -> tuple[Methods, str]:
    """The methods with the reference among them, and its label. It is given as a label, or as one more policy."""
    if reference is None:
        # With free terminals greedy makes only the shortest links, and is no rival.
        reference = ["grid" if any(scenario.terminals for scenario in scenarios) else GREEDY]
    if isinstance(reference, str) and reference in methods:
        return methods, reference
    entry = split_label(reference) if isinstance(reference, str) else (None, reference)
    *_, runs = labelled([entry]).values()
    if runs not in methods.values():
        methods = labelled([entry], methods)
    return methods, next(label for label in methods if methods[label] == runs)


def labelled(entries: Iterable[tuple[str | None, Any]], earlier: Methods | None = None) -> Methods:
    methods: Methods = {GREEDY: [GREEDY], **(earlier or {})}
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


def run_folders(options: Iterable[str]) -> dict[str, list[Path]]:
    """As `parse`, where nothing but run folders will do."""
    methods: dict[str, list[Path]] = {}
    for label, names in map(split_label, options):
        for name in names:
            if not (name and Path(name).is_dir()):
                raise InputError(f"{name!r}: there is no such run folder.")
        label = label or ",".join(names)
        if label in methods:
            raise InputError(f"The label {label!r} is taken: choose another.")
        methods[label] = list(dict.fromkeys(run for name in names for run in runs_in(Path(name))))
    return methods


def folders_of(methods: Methods) -> list[Path]:
    """The run folders, also those that a baseline starts from."""
    return list(dict.fromkeys(part for part in _parts(methods) if isinstance(part, Path) and part.is_dir()))


def link_files_of(methods: Methods) -> list[Path]:
    return list(dict.fromkeys(part for part in _parts(methods) if isinstance(part, Path) and is_link_file(part)))


def code_of(methods: Methods) -> tuple[str, ...]:
    """Each `module:factory`."""
    return tuple(dict.fromkeys(part for part in _parts(methods) if isinstance(part, str) and ":" in part))


def count_runs(methods: Methods) -> int:
    return sum(map(len, methods.values()))


def is_object(run: object) -> bool:
    """Whether this is a policy itself, and not a way to make one. A policy's class is a factory."""
    return isinstance(run, Policy) and not isinstance(run, type)


def parts_of(run: Any) -> Iterator[Any]:
    """The run itself or, for a name with options, that name and the parts of the policy that it starts from."""
    while isinstance(run, Call):
        yield run.name
        run = None if ":" in run.name else run.options.get(START)
    if run is not None:
        yield run


def _parts(methods: Methods) -> Iterator[object]:
    return (part for runs in methods.values() for run in runs for part in parts_of(run))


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
