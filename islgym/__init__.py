"""A Gymnasium environment for learning which links the satellites of a low-Earth-orbit constellation should make.

Importing it registers the `islgym/...` ids.
"""

import sys as _sys

import gymnasium as _gym

from islgym.envs import (
    FromParallel,
    FromSequential,
    LinkByLink,
    LinkEnv,
    RelativeToGreedy,
    ScaledReward,
    make,
    parallel_env,
    rollout,
    sequential,
    to_networkx,
    vector,
    wrappers,
)
from islgym.envs import single as env
from islgym.scenario import ENTRY_POINT as _ENTRY_POINT
from islgym.scenario import PRESETS as _PRESETS
from islgym.scenario import Scenario, load_scenario
from islgym.simulation import Simulator
from islgym.support import InputError

__all__ = [
    "FromParallel",
    "FromSequential",
    "InputError",
    "LinkByLink",
    "LinkEnv",
    "RelativeToGreedy",
    "ScaledReward",
    "Scenario",
    "Simulator",
    "load_scenario",
    "make",
    "parallel_env",
    "rollout",
    "to_networkx",
]

# Stored specs name entry points such as "islgym.env:LinkEnv". Their reader is Gymnasium, which cannot migrate them.
for _name, _module in {"env": env, "sequential": sequential, "vector": vector, "wrappers": wrappers}.items():
    _sys.modules[f"islgym.{_name}"] = _module

# Gymnasium mixes an id's keywords with the caller's. To tell the two apart, an id holds only its name.
for _id in _PRESETS:
    _gym.register(_id, _ENTRY_POINT, vector_entry_point="islgym.vector:LinkVectorEnv", kwargs={"base": _id})
# As an additional wrapper it is outermost, where `action_masks` can be called.
_gym.register("islgym/PaperSequential-v0", _ENTRY_POINT, additional_wrappers=(LinkByLink.wrapper_spec(),))
