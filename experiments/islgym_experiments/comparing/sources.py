"""What a comparison takes of the environment that it is given, and what it leaves out."""

from typing import Any

import gymnasium as gym

import islgym
from islgym.envs import link_env
from islgym.scenario import Scenario, Source, find_id
from islgym.support import InputError

EnvLike = Source | gym.Env[Any, Any]

# These change neither what a policy sees nor what it earns in an epoch.
HARMLESS = {"OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics", "Monitor", "LinkByLink"}


def source_of(env: EnvLike) -> Source:
    """An environment's scenario, or what was given if that is no environment."""
    if not (isinstance(env, gym.Env) or hasattr(env, "num_envs")):
        return env
    plain = link_env(env)
    if (env.observation_space, env.action_space) != (plain.observation_space, plain.action_space):  # type: ignore[union-attr]
        raise InputError("env: policies are compared without wrappers, so adapt yours to the plain observation.")
    return plain.scenario


def dropped_wrappers(env: EnvLike) -> list[str]:
    """A remark if the environment, or the id, has more to it than its scenario."""
    names = []
    if isinstance(env, str) and (spec := gym.registry.get(find_id(env) or "")):
        names += [wrapper.name for wrapper in spec.additional_wrappers] + ["TimeLimit"] * bool(spec.max_episode_steps)
    while isinstance(env, gym.Wrapper):
        names.append(type(env).__name__)
        env = env.env
    if isinstance(env, gym.Env) and type(env) is not islgym.LinkEnv:
        names.append(type(env).__name__)
    if dropped := [name for name in names if name not in HARMLESS]:
        return [
            f"The policies play without {' and '.join(dropped)}, because a comparison takes only an environment's "
            "scenario. For a reward of your own, give objective."
        ]
    return []


def title_of(source: Source, scenario: Scenario, keywords: dict[str, Any]) -> str:
    """The id or file, and the keywords that were changed."""
    if isinstance(source, Scenario):
        source = "Scenario"
        keywords = scenario.model_dump(exclude_defaults=True)
    named = {"objective": scenario.objective, "features": ",".join(map(str, scenario.features))}
    shown = {key: named.get(key, value) for key, value in keywords.items()}
    return ", ".join([str(source), *(f"{key}={value}" for key, value in shown.items() if key != "split")])
