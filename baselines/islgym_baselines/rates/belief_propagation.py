"""Max-product message passing, before the greedy decoder."""

from typing import Annotated, Any

import gymnasium as gym
from pydantic import Field

from islgym.envs import Action
from islgym.observation import Observation
from islgym_baselines.matcher import RATES, Matcher, match_by_value


class BeliefPropagation(Matcher):
    """Scores each link by its net weight, beside what its two antennas could earn without it."""

    name = "belief-propagation"
    seeks = RATES

    def __init__(
        self,
        env: gym.Env[Any, Any],
        rounds: Annotated[int, Field(ge=0, le=10**6)] = 500,
        damping: Annotated[float, Field(ge=0, lt=1)] = 0.5,
    ) -> None:
        super().__init__(env)
        self._rounds = rounds
        self._damping = damping

    def score(self, observation: Observation) -> Action:
        return match_by_value(observation, self.net_weights(observation), self._rounds, self._damping)[0]
