"""Planning over a rolling horizon, since orbits are known ahead."""

from typing import Annotated, Any

import gymnasium as gym
from pydantic import Field

from islgym.envs import Action
from islgym.observation import Observation, Spared, prune
from islgym.physics import Links
from islgym_baselines.matcher import RATES, Matcher, as_action
from islgym_baselines.rates.max_weight import MaxWeight, heaviest_matching
from islgym_baselines.solvers.relaxation import relax


class Planner(Matcher):
    """Solves the linear programme of the coming epochs, and rounds its first epoch to a matching.

    It is blind to interference. Without set-up time there is nothing to plan, and this is max-weight.
    """

    name = "planner"
    needs_sides = True
    seeks = RATES
    most_slots = MaxWeight.most_slots
    reads_simulator = True

    def __init__(
        self,
        env: gym.Env[Any, Any],
        horizon: Annotated[int, Field(ge=1, le=64)] = 12,
        iterations: Annotated[int, Field(ge=1, le=10**6)] = 300,
    ) -> None:
        super().__init__(env)
        self._horizon = horizon
        self._iterations = iterations

    def score(self, observation: Observation) -> Action:
        scenario = self.scenario
        offered = self.offered()
        value_mbps = self.feature(observation, "net_weight") * self.layout.weight_unit_mbps
        horizon = min(self._horizon, scenario.epochs - self.simulator.epoch)
        if scenario.setup_s and horizon > 1:
            epochs = [offered, *map(self._coming, range(1, horizon))]
            up = self.feature(observation, "up") > 0
            plan = relax(epochs, up, 1 - self.simulator.radio.new_link_share, self._iterations)
            # At the programme's prices many matchings tie, so the links that it makes are favoured.
            value_mbps = (value_mbps + plan.carried_mbps) * (1 + plan.made)
        return as_action(observation, heaviest_matching(offered.ends, value_mbps))

    def _coming(self, ahead: int) -> Links:
        """A coming epoch's candidates. Those on offer then will depend on the links made, so more are kept."""
        links = self.simulator.links(ahead)
        up = self.simulator.partner
        kept = prune(
            self.layout.terminals, links, links.weight_mbps, self.capacity, Spared(up, up[:0]), 2 * self.layout.capacity
        )
        return Links(links.ends[kept], links.weight_mbps[kept])
