"""A Gymnasium environment for learning which inter-plane links a low-Earth-orbit constellation should make.

Importing it registers the `islgym/...` ids.
"""

import gymnasium as _gym

from islgym.adapters import FromParallel, FromSequential
from islgym.env import LinkEnv, make
from islgym.errors import InputError
from islgym.export import to_networkx
from islgym.loading import ENTRY_POINT as _ENTRY_POINT
from islgym.loading import load_scenario
from islgym.multiagent import parallel_env
from islgym.policy import rollout
from islgym.presets import PRESETS as _PRESETS
from islgym.scenario import Scenario
from islgym.sequential import LinkByLink
from islgym.simulator import Simulator
from islgym.wrappers import RelativeToGreedy, ScaledReward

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

for _id, _keywords in _PRESETS.items():
    _gym.register(_id, _ENTRY_POINT, vector_entry_point="islgym.vector:LinkVectorEnv", kwargs=_keywords)
# As an additional wrapper it is outermost, where `action_masks` can be called.
_gym.register("islgym/PaperSequential-v0", _ENTRY_POINT, additional_wrappers=(LinkByLink.wrapper_spec(),))
