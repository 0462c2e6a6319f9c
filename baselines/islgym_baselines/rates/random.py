"""Links in random order: what a policy earns that knows nothing."""

from typing import Any

import gymnasium as gym
from pydantic import NonNegativeInt

from islgym.envs import Action
from islgym.observation import Observation
from islgym_baselines.matcher import Matcher, as_action, generator_for


class Random(Matcher):
    """Declines nothing, so it makes links until no two free antennas have one on offer."""

    name = "random"

    def __init__(self, env: gym.Env[Any, Any], seed: NonNegativeInt = 0) -> None:
        super().__init__(env)
        self._seed = seed

    def score(self, observation: Observation) -> Action:
        order = generator_for(observation, self._seed).permutation(len(observation["link_mask"]))
        return as_action(observation, (1 + order) * observation["link_mask"])
