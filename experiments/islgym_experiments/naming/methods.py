"""From the many ways of naming policies to labelled methods, each with its runs."""

import os
import re
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from islgym.support import InputError, expand_home, split_at_commas
from islgym_agents.runs.folder import runs_in
from islgym_experiments.naming.policies import PolicySpec, describe, is_object, is_path, is_run_folder, name_of

Methods = dict[str, list[PolicySpec]]


def gather(policies: Any) -> Methods:
    """One policy, a list of them or a dict by label. An inner list is the runs of one method."""
    if isinstance(policies, Mapping):
        return labelled((str(label), entry) for label, entry in policies.items())
    return labelled((None, entry) for entry in _as_list(policies))


def parse(options: Iterable[str]) -> Methods:
    return labelled(map(split_label, options))


def split_label(option: str) -> tuple[str | None, list[str]]:
    """The command line's `[LABEL=]POLICY[,POLICY...]`. A file's name may hold those signs itself."""
    label, equals, names = option.partition("=")
    if not equals or is_path(option) or re.search(r"\([^)]*$", label):  # the last is an option's name
        label = ""
        names = option
    return label or None, [names] if is_path(names) else split_at_commas(names)


def labelled(entries: Iterable[tuple[str | None, Any]], earlier: Methods | None = None) -> Methods:
    methods = dict(earlier or {})
    for given_label, entry in entries:
        given = _as_list(entry)
        if not given:
            raise InputError("policies: a list of runs is empty.")
        runs = [describe(run) for one in given for run in _seeds_of(one)]
        paths = [run.source for run in runs if isinstance(run.source, Path)]
        if len(set(paths)) < len(paths):
            raise InputError(f"Policy {name_of(given[0])!r}: a run is given twice, which would narrow the interval.")
        more = f" and {len(given) - 1} more" if len(given) > 1 else ""
        label = without_home(given_label or name_of(given[0]) + more)
        if methods.get(label) == runs:
            continue
        if given_label and label in methods:
            raise InputError(f"The label {label!r} is taken: choose another.")
        numbered = (f"{label} ({number})" if number > 1 else label for number in count(1))
        methods[next(free for free in numbered if free not in methods)] = runs
    return methods


def with_reference(methods: Methods, reference: Any, default: str, greedy: bool = True) -> tuple[Methods, str]:
    """The methods with the reference among them, and its label. It is given as a label, or as one more policy.

    With `greedy`, that plays too, and comes first.
    """
    if greedy or default == "greedy" or "greedy" in methods:  # results give gains over the policy of that label
        methods = labelled(methods.items(), parse(["greedy"]))
    if isinstance(reference, str) and without_home(reference) in methods:
        return methods, without_home(reference)
    entry = (
        split_label(reference) if isinstance(reference, str) else (None, default if reference is None else reference)
    )
    (runs,) = labelled([entry]).values()
    if runs not in methods.values():
        methods = labelled([entry], methods)
    return methods, next(label for label in methods if methods[label] == runs)


def folders_of(methods: Methods) -> list[Path]:
    """The run folders, also those that a baseline starts from."""
    return list(dict.fromkeys(path for runs in methods.values() for run in runs for path in run.files if path.is_dir()))


def without_home(text: str, short: str = "~") -> str:
    """With `short` in place of the home folder's path, which holds the user's name: results are published."""
    home = expand_home(Path("~"))
    for folder in (home, home.resolve()):
        text = shorten(text, folder, short)
    return text


def shorten(text: str, folder: Path, short: str) -> str:
    """With `short` in place of `folder`, wherever a path begins with that."""
    if not folder.name:  # every path begins with the root
        return text
    return re.sub(rf"(?<![\w.~{re.escape(os.sep)}]){re.escape(str(folder))}(?![\w-]|\.\w)", lambda _: short, text)


def _as_list(entry: Any) -> list[Any]:
    several = isinstance(entry, Iterable) and not isinstance(entry, str) and not is_object(entry)
    return list(entry) if several else [entry]


def _seeds_of(entry: Any) -> list[Any]:
    """The folder of `islgym train --seeds` stands for the runs in it."""
    return runs_in(expand_home(Path(entry)).resolve()) if is_run_folder(entry) else [entry]
