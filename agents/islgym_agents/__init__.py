"""Learned matchers: the shipped agents, and training with Stable-Baselines3."""

from typing import Any

from islgym_agents.actor_critic import LinkActorCritic
from islgym_agents.curves import OverGreedyCallback
from islgym_agents.exploration import NoisyPriorities
from islgym_agents.graph import Graph
from islgym_agents.loading import NAMES, load
from islgym_agents.training import train
from islgym_agents.vec_env import LinkVecEnv

__all__ = ["NAMES", "Graph", "LinkActorCritic", "LinkVecEnv", "NoisyPriorities", "OverGreedyCallback", "load", "train"]


def __getattr__(name: str) -> Any:
    if name != "MaskableLinkActorCritic":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:  # on demand, because sb3-contrib is optional
        from islgym_agents.maskable import MaskableLinkActorCritic
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"{name} needs sb3-contrib: pip install sb3-contrib", name=error.name) from None
    return MaskableLinkActorCritic
