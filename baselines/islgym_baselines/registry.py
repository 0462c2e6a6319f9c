"""The baselines by name. A matcher's options are the annotated keywords of its `__init__`."""

import os
from inspect import signature
from pathlib import Path
from typing import Any

import gymnasium as gym
from pydantic import create_model

from islgym.envs import Policy
from islgym.support import InputError, unknown, validated
from islgym_baselines.forms import OneLinkAtATime, SatelliteGreedy
from islgym_baselines.matcher import Matcher
from islgym_baselines.rates.belief_propagation import BeliefPropagation
from islgym_baselines.rates.greedy import Greedy
from islgym_baselines.rates.greedy_reweighted import GreedyReweighted
from islgym_baselines.rates.interference_propagation import InterferencePropagation
from islgym_baselines.rates.lookahead import Lookahead
from islgym_baselines.rates.lookahead_propagation import LookaheadPropagation
from islgym_baselines.rates.max_weight import MaxWeight
from islgym_baselines.rates.planner import Planner
from islgym_baselines.rates.random import Random
from islgym_baselines.replay.link_file import names_link_file
from islgym_baselines.replay.policy import Replay
from islgym_baselines.search.anneal import Anneal
from islgym_baselines.search.local import Search
from islgym_baselines.traffic.flow_planner import FlowPlanner
from islgym_baselines.traffic.grid import Grid
from islgym_baselines.traffic.linear import Linear
from islgym_baselines.traffic.link_prices import LinkPrices
from islgym_baselines.traffic.long_links import LongLinks
from islgym_baselines.traffic.motif import Motif

MATCHERS = (
    *(Greedy, GreedyReweighted, Random, MaxWeight, Anneal, BeliefPropagation, Lookahead, Planner, Grid),
    *(LookaheadPropagation, InterferencePropagation, LongLinks, LinkPrices, Search, Motif, FlowPlanner, Linear),
)
NAMES = tuple(matcher.name for matcher in MATCHERS)
"""The names of the baselines, which `make` and `--policy` take."""


def make(name: str | os.PathLike[str], env: Any, **options: Any) -> Policy:
    """A baseline for an environment.

    Args:
        name: One of `NAMES`, or the path of a file of links.
        env: A plain or link-by-link environment. Baselines that need only the observation also serve a vector
            environment. For a multi-agent environment there is greedy, as the policy of any one agent.
        **options: The baseline's own, which the manual lists.

    Returns:
        A policy with Stable-Baselines3's `predict`.
    """
    if hasattr(env, "possible_agents"):
        if name != Greedy.name or options:
            raise InputError(f"{name!r}: the only multi-agent baseline is 'greedy', which has no options.")
        return SatelliteGreedy(env.unwrapped.layout)
    matcher = _matcher(os.fspath(name) if isinstance(name, os.PathLike) else name, env, options)
    if matcher.reads_simulator and hasattr(env, "num_envs"):
        raise InputError(f"env: {name} reads the simulator, so it needs one environment, and not a vector of them.")
    return OneLinkAtATime(matcher) if isinstance(env.action_space, gym.spaces.Discrete) else matcher


def _matcher(name: str, env: gym.Env[Any, Any], options: dict[str, Any]) -> Matcher:
    if names_link_file(name):
        if options:
            raise InputError(f"{name}: a file of links takes no options.")
        return Replay(env, Path(name))
    if name not in NAMES:
        raise unknown("baseline", name, NAMES)
    matcher = MATCHERS[NAMES.index(name)]
    _env, *keywords = signature(matcher).parameters.values()
    fields: dict[str, Any] = {keyword.name: (keyword.annotation, keyword.default) for keyword in keywords}
    for option in options:
        if option not in fields:
            raise unknown(f"{name} option", option, fields or ["none"])
    if isinstance(options.get("start"), str | os.PathLike):
        options = options | {"start": make(options["start"], env.unwrapped)}
    return matcher(env, **dict(validated(create_model("Options", **fields), options)))
