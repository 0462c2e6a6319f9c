"""Matching and routing in turn, joined by prices on links, in the manner of Gu et al. (arXiv:2601.21914).

Their routes follow the prices. Here routes are always the shortest, so the prices steer the matching alone.
"""

from typing import Annotated, Any

import gymnasium as gym
import numpy as np
from pydantic import Field

from islgym.envs import Action
from islgym.observation import Observation
from islgym.support import Floats, Ints
from islgym_baselines.matcher import THROUGHPUT, Matcher, as_action, ends_of, match_by_value
from islgym_baselines.traffic.long_links import Factor

MESSAGE_ROUNDS = 60


class LinkPrices(Matcher):
    """A link's price is the traffic that it would let through, and the relief that it would give to full links.

    The first prices come from the observation. Each round routes the traffic over the matching of highest price, and
    moves the prices a step towards those of that network. The best matching of any round is played.
    """

    name = "link-prices"
    seeks = THROUGHPUT

    def __init__(
        self,
        env: gym.Env[Any, Any],
        rounds: Annotated[int, Field(ge=0, le=10**4)] = 10,
        step: Annotated[float, Field(gt=0, le=1)] = 0.4,
        keep: Factor | None = None,
        length: Factor = 0.3,
    ) -> None:
        super().__init__(env)
        self._rounds = rounds
        self._step = step
        self._length = length
        self._loads_shown = "load" in self.layout.link_features
        self.reads_simulator = rounds > 0 or not self._loads_shown
        if keep is None:
            keep = 1.5 if rounds else 2.0  # with no rounds to check them, changes are more often mistakes
        self._keep = keep * self.scenario.setup_s / self.scenario.period_s

    def score(self, observation: Observation) -> Action:
        ends = ends_of(observation)
        weight, up, distance = (self.feature(observation, name) for name in ("weight", "up", "distance"))
        if self._loads_shown:
            load, *loads = (
                self.feature(observation, name) for name in ("load", "load_delivered", "load_possible", "relief")
            )
        else:
            load, *loads = self._loads(ends[up > 0])
        # Keeping a link spares set-up time, which counts the more the busier it is.
        fixed = weight * self._length * (1 + distance) + self._keep * up * (np.minimum(load, weight) + 0.2 * weight)
        price = _price(weight, *loads)

        def action() -> Action:
            return match_by_value(observation, np.maximum(fixed + price, 1e-3 * weight), MESSAGE_ROUNDS)[0]

        if not self._rounds or not len(ends):
            return action()
        links = self.offered()
        tried = np.zeros((self._rounds + 1, len(ends)), bool)
        for number, made in enumerate(tried):
            made[:] = self.made_by(action(), links)
            if number < self._rounds:
                price += self._step * (_price(weight, *self._loads(ends[made])[1:]) - price)
        return as_action(observation, tried[self.evaluator(links)(tried).argmax()])

    def _loads(self, made: Ints) -> Floats:
        """What the four features of load would be in the network of these links."""
        epoch = self.simulator.current()
        links = self.offered()
        made_mbps = epoch.full_rates_mbps(epoch.outcome(made), made)
        _, found = epoch.attraction(made, made_mbps, links.ends, links.weight_mbps / 2)
        loads_mbps = found.demand_mbps, found.delivered_mbps, found.possible_mbps, found.relief_mbps
        return np.array(loads_mbps) / self.layout.weight_unit_mbps


def _price(weight: Floats, delivered: Floats, possible: Floats, relief: Floats) -> Floats:
    """No link can do more good or harm than its own rate."""
    return np.asarray(
        np.minimum(possible, weight) + np.clip(relief, -weight, weight) - 0.4 * np.minimum(delivered, weight)
    )
