"""From what a user names to a policy. Only what the user names is ever imported, and torch only for an agent."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym

import islgym_baselines
from islgym.envs import Policy
from islgym.support import InputError, import_named, unknown

Factory = Callable[[gym.Env[Any, Any]], Policy]
Spec = str | os.PathLike[str] | Factory

# Listed here because importing islgym_agents imports torch. A test holds the two lists together.
AGENT_NAMES = ("paper", "contested", "handover")


def make_policy(spec: Spec, env: gym.Env[Any, Any], network: str | type | None = None) -> Policy:
    """The policy for `env` of a baseline's or shipped agent's name, a run folder, `module:factory` or a factory.

    `network` is the user's own, for a run that was trained with it.
    """
    if isinstance(spec, str) and spec in islgym_baselines.NAMES:
        return islgym_baselines.make(spec, env)
    if isinstance(spec, os.PathLike) or (isinstance(spec, str) and (spec in AGENT_NAMES or is_run_folder(spec))):
        import islgym_agents

        policy: Policy = islgym_agents.load(spec, env, network=network)
        return policy
    if isinstance(spec, str) and ":" not in spec:
        if Path(spec).name != spec or Path(spec).exists():
            raise InputError(f"Policy {spec!r}: there is no such run folder.")
        raise unknown("policy", spec, [*islgym_baselines.NAMES, *AGENT_NAMES, "a run folder", "module:factory"])
    factory = import_named(spec) if isinstance(spec, str) else spec
    policy = factory(env)
    if not isinstance(policy, Policy):
        raise InputError(f"Policy {spec!r}: must return an object with predict(), not {type(policy).__name__}.")
    return policy


def is_run_folder(spec: object) -> bool:
    """Whether `spec` names a folder. A built-in name comes first: the folder `greedy` is written `./greedy`."""
    if isinstance(spec, str) and spec in ("", *islgym_baselines.NAMES, *AGENT_NAMES):
        return False
    return isinstance(spec, str | os.PathLike) and os.path.isdir(spec)  # noqa: PTH112, which takes any text
