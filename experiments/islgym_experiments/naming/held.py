"""Making sure that a policy reads no other environment than the one in which it is played."""

import pickle
from collections.abc import Callable
from copy import deepcopy
from typing import Any

import gymnasium as gym

from islgym.envs import Batch, LinkEnv, link_env
from islgym.observation import Layout
from islgym.scenario import Scenario, files_of
from islgym.simulation import Simulator
from islgym.support import InputError, expand_home, fingerprint
from islgym_baselines.matcher import Matcher
from islgym_experiments.jobs.user_code import reached

_ADVICE = "Pass a class or a function that takes the environment, and that uses only that one, and no global."


def for_environment(env: gym.Env[Any, Any], source: object, make: Callable[[], Any]) -> Any:
    """The policy that `make` gives, unless it has another environment from `source`, by attribute, closure or global.

    One that says `reads_simulator = True` is then copied, with `env` in place of the other. Any other is refused,
    because its environment may as well be a private one, on which it plans.
    """
    env = link_env(env)
    earlier = {id(each): each for each in reached(source, _is_leaf) if _is_leaf(each) and each is not env.simulator}
    policy = make()
    if not earlier:
        return policy
    held = list(reached(policy, _is_leaf))
    if not all(_fits(each, env) for each in held if id(each) in earlier):
        raise InputError(f"It was made for another scenario. {_ADVICE}")
    others = {id(each) for each in held if id(each) in earlier and isinstance(each, Simulator)}
    if not others:
        return policy
    if getattr(policy, "reads_simulator", False) and len(others) == 1:
        parts = {LinkEnv: env, Batch: env.batch, Simulator: env.simulator, Layout: env.layout}
        swaps: dict[int, Any] = {id(each): parts[kind] for each in held for kind in parts if isinstance(each, kind)}
        try:
            copy = deepcopy(policy, swaps)
        except (TypeError, RuntimeError, pickle.PicklingError) as error:
            raise InputError(f"It holds an environment, and cannot be copied ({error}). {_ADVICE}") from None
        if others.isdisjoint(map(id, reached(copy, _is_leaf))):  # a copy shares its closures and globals
            return copy
    raise InputError(f"It holds or names another environment than the one in which it is played. {_ADVICE}")


def _is_leaf(held: object) -> bool:
    return isinstance(held, Simulator | Layout) or (isinstance(held, Matcher) and not held.reads_simulator)


def _fits(held: Layout | Matcher | Simulator, env: LinkEnv) -> bool:
    """A layout fits if its columns mean the same, and a simulator if only the split and the epochs differ."""
    if isinstance(held, Layout):
        columns = zip(held.link_features, env.layout.link_features, strict=False)
        return all(ours == theirs for ours, theirs in columns)
    simulator = held.simulator if isinstance(held, Matcher) else held
    return _problem(simulator.scenario) == _problem(env.simulator.scenario)


def _problem(scenario: Scenario) -> dict[str, Any]:
    files = {key: fingerprint(expand_home(path)) for key, path in files_of(scenario).items()}
    return scenario.model_dump(exclude={"split", "epochs"}) | files
