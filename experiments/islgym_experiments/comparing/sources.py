"""What a comparison takes of the environment that it is given."""

from typing import Any

import gymnasium as gym

import islgym
from islgym.envs import link_env
from islgym.scenario import Scenario, Source, find_id
from islgym.support import InputError

EnvLike = Source | gym.Env[Any, Any]

# These change neither what a policy sees nor what it earns in an epoch.
HARMLESS = {
    *("OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics", "Monitor", "LinkByLink"),
    *("RecordVideo", "RenderCollection", "HumanRendering"),
}


def source_of(env: EnvLike) -> Source:
    """An environment's scenario, or what was given if that is no environment. Nothing else of it may matter."""
    added = []
    if isinstance(env, str) and (spec := gym.registry.get(find_id(env) or "")):
        added = [wrapper.name for wrapper in spec.additional_wrappers] + ["TimeLimit"] * bool(spec.max_episode_steps)
    while isinstance(env, gym.Wrapper):
        added.append(type(env).__name__)
        env = env.env
    if isinstance(env, gym.Env) or hasattr(env, "num_envs"):
        added += [type(env).__name__] * (type(env) is not islgym.LinkEnv)
        env = link_env(env).scenario
    if dropped := [name for name in added if name not in HARMLESS]:
        raise InputError(
            f"env: policies are compared without wrappers, so they would play without {' and '.join(dropped)}. Give "
            "env.unwrapped.scenario, with objective= for a reward of your own, features= for more columns, or epochs= "
            "for a time limit."
        )
    return env


def title_of(source: Source, scenario: Scenario, keywords: dict[str, Any]) -> str:
    """The id or file, and the keywords that were changed."""
    if isinstance(source, Scenario):
        source = "Scenario"
        keywords = scenario.model_dump(mode="json", exclude_defaults=True)
    named = {"objective": scenario.objective, "features": ",".join(map(str, scenario.features))}
    shown = {key: named.get(key, value) for key, value in keywords.items()}
    return ", ".join([str(source), *(f"{key}={value}" for key, value in shown.items() if key != "split")])
