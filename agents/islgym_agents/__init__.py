"""Learned matchers: the shipped agents, and training with Stable-Baselines3."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from islgym_agents.runs.folder import NAMES

if TYPE_CHECKING:
    from islgym_agents.envs.per_link import PerLinkVecEnv
    from islgym_agents.envs.vec_env import LinkVecEnv
    from islgym_agents.learning.curves import OverGreedyCallback
    from islgym_agents.learning.training import train
    from islgym_agents.networks.graph import Graph
    from islgym_agents.policies.actor_critic import LinkActorCritic
    from islgym_agents.policies.exploration import NoisyPriorities
    from islgym_agents.policies.maskable import MaskableLinkActorCritic as MaskableLinkActorCritic
    from islgym_agents.policies.per_link import PerLinkPolicy
    from islgym_agents.runs.loading import load

__all__ = [
    "NAMES",
    "Graph",
    "LinkActorCritic",
    "LinkVecEnv",
    "NoisyPriorities",
    "OverGreedyCallback",
    "PerLinkPolicy",
    "PerLinkVecEnv",
    "load",
    "train",
]

_MODULES = {
    "Design": "policies.design",  # this and Recipe are not public, but saved models name them
    "Graph": "networks.graph",
    "LinkActorCritic": "policies.actor_critic",
    "LinkVecEnv": "envs.vec_env",
    "MaskableLinkActorCritic": "policies.maskable",  # not in __all__, because sb3-contrib is optional
    "NoisyPriorities": "policies.exploration",
    "OverGreedyCallback": "learning.curves",
    "PerLinkPolicy": "policies.per_link",
    "PerLinkVecEnv": "envs.per_link",
    "Recipe": "recipes.recipe",
    "load": "runs.loading",
    "train": "learning.training",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a run folder can be found without torch."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    except ModuleNotFoundError as error:
        if not str(error.name).startswith("sb3_contrib"):
            raise
        raise ModuleNotFoundError(f"{name} needs sb3-contrib: pip install sb3-contrib", name=error.name) from None


# Models that version 0.1 saved look for their classes in these modules.
for _name in ("actor_critic", "maskable", "design", "recipe"):
    sys.modules[f"{__name__}.{_name}"] = sys.modules[__name__]
