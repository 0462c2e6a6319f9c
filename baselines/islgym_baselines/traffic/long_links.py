"""The best cheap rule for traffic that we know: many links, and long ones that last."""

from typing import Annotated, Any

import gymnasium as gym
from pydantic import Field

from islgym.envs import Action
from islgym.observation import Observation
from islgym_baselines.matcher import Matcher, match_by_value

Factor = Annotated[float, Field(ge=0, le=1000)]


class LongLinks(Matcher):
    """Seeks the matching of greatest value, where a link's value is

    weight · (1 + length · distance + (setup_s / period_s) · (keep · up + lasting · lifetime)).
    """

    name = "long-links"

    def __init__(
        self,
        env: gym.Env[Any, Any],
        length: Factor = 0.3,
        keep: Factor = 1.0,
        lasting: Factor = 0.4,
        rounds: Annotated[int, Field(ge=1, le=10**6)] = 100,
    ) -> None:
        super().__init__(env)
        self._factors = {"distance": length, "up": keep * self.scenario.setup_s / self.scenario.period_s}
        if self.scenario.traffic_features:
            self._factors["lifetime"] = lasting * self.scenario.setup_s / self.scenario.period_s
        self._rounds = rounds

    def score(self, observation: Observation) -> Action:
        bonus = sum(factor * self.feature(observation, name) for name, factor in self._factors.items())
        value = self.feature(observation, "weight") * (1 + bonus)
        return match_by_value(observation, value, self._rounds)[0]
