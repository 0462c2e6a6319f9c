"""Planning over a rolling horizon, since orbits are known ahead."""

from typing import Annotated, Any

import gymnasium as gym
from pydantic import Field, PositiveInt

from islgym.env import Action
from islgym.layout import Observation
from islgym.links import Links
from islgym_baselines.matcher import Matcher, as_action
from islgym_baselines.max_weight import MaxWeight, heaviest_matching
from islgym_baselines.relaxation import relax


class Planner(Matcher):
    """Solves the linear programme of the coming epochs, and rounds its first epoch to a matching.

    It is blind to interference. Without set-up time there is nothing to plan, and this is max-weight.
    """

    name = "planner"
    most_slots = MaxWeight.most_slots
    reads_simulator = True

    def __init__(
        self,
        env: gym.Env[Any, Any],
        horizon: Annotated[int, Field(ge=1, le=64)] = 8,
        iterations: PositiveInt = 300,
        trust: float = 0.1,
    ) -> None:
        super().__init__(env)
        self._horizon, self._iterations, self._trust = horizon, iterations, trust

    def score(self, observation: Observation) -> Action:
        scenario, ends = self.env.scenario, self.offered().ends
        value_mbps = self.feature(observation, "net_weight") * self.layout.weight_unit_mbps
        horizon = min(self._horizon, scenario.epochs - self.simulator.epoch)
        if scenario.setup_s and horizon > 1:
            epochs = [Links(ends, value_mbps), *map(self.simulator.links, range(1, horizon))]
            plan = relax(epochs, scenario.setup_s / scenario.period_s, self._iterations)
            value_mbps = (value_mbps + plan.carried_mbps) * (1 + self._trust * plan.made)
        return as_action(observation, heaviest_matching(ends, value_mbps))
