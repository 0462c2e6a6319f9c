"""The paper's Algorithm 1, without its optional step 13."""

from typing import Any

import gymnasium as gym
import numpy as np

from islgym.envs import Action
from islgym.observation import Observation
from islgym_baselines.matcher import Matcher


class Greedy(Matcher):
    """Scores each link by its weight. The environment's decoder does the rest."""

    name = "greedy"

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        self._weight = self.layout.link_column("weight")

    def score(self, observation: Observation) -> Action:
        weight = observation["links"][:, self._weight]  # 0 in an empty slot
        return (weight / (weight.max() or 1)).astype(np.float32, copy=False)
