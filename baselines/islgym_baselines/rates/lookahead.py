"""Greedy on what a link earns now, and on what having it up is worth later."""

from typing import Annotated, Any

import gymnasium as gym
import numpy as np
from pydantic import Field

from islgym.envs import Action
from islgym.observation import Observation
from islgym.support import Floats
from islgym_baselines.matcher import RATES, Matcher, as_action, ends_of


class Lookahead(Matcher):
    """Scores net weight + bonus · (setup_s / period_s) · Σ discount^(k − 1) · the weight k epochs on.

    Without set-up time nothing carries over from one epoch to the next, and this is greedy.
    """

    name = "lookahead"
    seeks = RATES

    def __init__(
        self,
        env: gym.Env[Any, Any],
        epochs: Annotated[int, Field(ge=0, le=64)] | None = None,
        bonus: Annotated[float, Field(ge=0, le=1000)] = 0.6,
        discount: Annotated[float, Field(ge=0, le=1)] = 0.7,
    ) -> None:
        super().__init__(env)
        scenario = self.scenario
        self._shown = scenario.lookahead_epochs
        if epochs is None:
            epochs = self._shown or 4
        self._factors = bonus * scenario.setup_s / scenario.period_s * discount ** np.arange(epochs)
        self._factors = self._factors[self._factors > 0]
        self.reads_simulator = len(self._factors) > self._shown

    def score(self, observation: Observation) -> Action:
        value = self.feature(observation, "net_weight")
        lasts = np.ones(len(value), bool)
        for ahead, factor in enumerate(self._factors, start=1):
            coming = self._weight_ahead(observation, ahead)
            lasts &= coming > 0
            value += factor * coming * lasts
        return as_action(observation, value)

    def _weight_ahead(self, observation: Observation, ahead: int) -> Floats:
        if ahead <= self._shown:
            return self.feature(observation, f"weight_ahead_{ahead}")
        return self.simulator.weights(ends_of(observation), ahead) / self.layout.weight_unit_mbps
