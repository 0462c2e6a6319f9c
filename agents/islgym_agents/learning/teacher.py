"""The teacher of the imitation learner: how it is named, made, and recognised when a run is resumed."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import islgym_baselines
from islgym.envs import LinkEnv, Policy
from islgym.support import InputError, fingerprint, is_library
from islgym_agents.policies.own_network import arguments_of, as_call
from islgym_agents.runs.folder import CHECKPOINT_FILE, NAMES
from islgym_agents.runs.loading import load
from islgym_baselines.replay.link_file import names_link_file

Teacher = str | os.PathLike[str] | Callable[[LinkEnv], Policy]


def teacher_name(teacher: Teacher) -> str:
    """What a run stores. It is never imported."""
    if isinstance(teacher, str | os.PathLike):
        return os.fspath(teacher)
    if isinstance(teacher, partial):
        return as_call(teacher_name(teacher.func), arguments_of(teacher))
    return str(getattr(teacher, "__name__", type(teacher).__name__))


def teacher_checksum(teacher: Teacher) -> str:
    """Of what its name does not tell: its files, and the user's code. It is empty if there are none."""
    named = getattr(teacher, "parts", None)  # `--teacher` gives a description of a policy
    sources = [part.source for part in named()] if callable(named) else [teacher]
    parts: list[Any] = []
    for source in sources:
        if callable(source):
            code = source.func if isinstance(source, partial) else source
            parts += [] if is_library(code) else [code]
        elif source not in (*islgym_baselines.NAMES, *NAMES) and os.path.exists(source):  # noqa: PTH110, for any text
            parts.append(Path(source, CHECKPOINT_FILE) if Path(source).is_dir() else Path(source))
    parts = [part for part in parts if callable(part) or part.is_file()]
    return fingerprint(*parts) if parts else ""


def make_teacher(teacher: Teacher, env: LinkEnv) -> Policy:
    if callable(teacher):
        policy = teacher(env)
        if not isinstance(policy, Policy):
            raise InputError(f"teacher: must return an object with predict(), not {type(policy).__name__}.")
        return policy
    if teacher in islgym_baselines.NAMES or names_link_file(teacher):
        return islgym_baselines.make(teacher, env)
    if teacher in NAMES or os.path.exists(teacher):  # noqa: PTH110, which takes any text
        return load(teacher, env)
    raise InputError(
        f"The teacher {os.fspath(teacher)!r:.80} is no baseline, shipped agent or run. A name in a file is never "
        "imported: name your code with --teacher, or give teacher= a function from an environment to a policy."
    )
