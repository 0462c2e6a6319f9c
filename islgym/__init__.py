"""A Gymnasium environment for learning which inter-plane links a low-Earth-orbit constellation should make.

Importing it registers the `islgym/...` ids.
"""

import gymnasium as _gym

from islgym.env import LinkEnv, make
from islgym.errors import InputError
from islgym.loading import ENTRY_POINT as _ENTRY_POINT
from islgym.loading import load_scenario
from islgym.policy import rollout
from islgym.presets import PRESETS as _PRESETS
from islgym.scenario import Scenario
from islgym.simulator import Simulator

__all__ = ["InputError", "LinkEnv", "Scenario", "Simulator", "load_scenario", "make", "rollout"]

for _id, _keywords in _PRESETS.items():
    _gym.register(_id, _ENTRY_POINT, vector_entry_point="islgym.vector:LinkVectorEnv", kwargs=_keywords)
