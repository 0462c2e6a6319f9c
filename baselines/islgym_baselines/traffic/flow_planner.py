"""Planning by prices on links, over a horizon and with regard to set-up time.

The programme of the upper bound takes every candidate as a link, and limits what each end carries. Its flows say how
much each link is wanted. The planner solves it for several coming epochs at today's demand, with a toll on new links,
and makes the matching that is wanted most.
"""

import math
from typing import Annotated, Any

import gymnasium as gym
import numpy as np
from pydantic import Field

from islgym.envs import Action
from islgym.observation import Observation
from islgym.physics import Links
from islgym.support import Floats, Ints
from islgym.traffic import Flows
from islgym_baselines.matcher import THROUGHPUT, Matcher, lifetimes, match_by_value
from islgym_baselines.solvers.multicommodity import on_candidates
from islgym_baselines.traffic.long_links import Factor
from islgym_baselines.traffic.motif import tuned_pattern
from islgym_baselines.traffic.patterns import offset_ends

OUTLOOK = np.array([0, 0.1, 0.3, 0.5, 0.7, 1])  # where in the horizon the programme is solved
LASTS = 0.7  # a new link must last for this share of the horizon
LOAD = 1.2  # it plans for more than the demand, since real routing wastes capacity
IGNORED = 0.05  # the share of the demand that the smallest pairs have, which are left out for speed
HOP = 0.04  # a toll on every link, so that of two paths with room the one with fewer hops is wanted
TOLL = 0.02  # on a new link, for each epoch of set-up time
ROUNDINGS = 10  # where links are free to change
MESSAGE_ROUNDS = 80


class FlowPlanner(Matcher):
    """A link's value is its mean load in the coming epochs, plus `length` · distance.

    With set-up time it gains `keep` if it is up, and `motif` if it belongs to the best motif, whose links last. Where a
    laser's rate falls with its range, so does its value.
    """

    name = "flow-planner"
    seeks = THROUGHPUT
    reads_simulator = True

    def __init__(
        self,
        env: gym.Env[Any, Any],
        horizon: Annotated[int, Field(ge=0, le=64)] | None = None,
        iterations: Annotated[int, Field(ge=2, le=10**4)] = 6,
        keep: Factor = 0.1,
        length: Factor = 0.1,
        motif: Factor = 0.15,
    ) -> None:
        super().__init__(env)
        self._setup = min(self.simulator.radio.setup_epochs, 64)
        horizon = round(10 * math.sqrt(self._setup)) if horizon is None else horizon
        self._aheads = np.unique(int(self._setup) + np.rint(horizon * OUTLOOK).astype(int))
        self._lasts = int(self._setup) + round(horizon * LASTS)
        self._iterations = iterations
        self._keep = keep
        self._length = length
        self._motif = motif * min(self._setup, 1)
        self._pattern = tuned_pattern(self.simulator.scenario) if self._motif else None

    def score(self, observation: Observation) -> Action:
        epoch = self.simulator.current()
        links = self.offered()
        up = epoch.are_up(links.ends)
        lifetime = lifetimes(epoch, links.ends, self._aheads[-1] + 1)
        useful = up | (lifetime > self._lasts)
        outlook = self._outlook(links, lifetime * useful)
        rate = links.weight_mbps / links.weight_mbps.max(initial=1e-9) if self.scenario.full_rate_km else 1.0
        value = 0.01 + self._length * self.feature(observation, "distance")
        if self._pattern:
            in_motif = offset_ends(epoch, self._pattern) @ [2**32, 1]
            value += self._motif * np.isin(links.ends @ [2**32, 1], in_motif)

        def action(tolls: Floats, iterations: int, bonus: Floats) -> Action:
            wanted = np.zeros(len(up))
            for among, flows in outlook:
                flows.set_tolls(tolls[among])
                flows.iterate(iterations)
                wanted[among] += flows.link_loads() / len(outlook)
            return match_by_value(observation, useful * rate * (wanted + value + bonus), MESSAGE_ROUNDS)[0]

        if (epoch.ready_shares(links.ends) < 1).any():
            tolls = HOP + TOLL * self._setup * ~up
            return action(tolls, self._iterations, self._keep * self._setup * up)
        # The programme makes many links in part. Rising tolls on those left out gather its flows on one matching.
        tolls = np.full(len(up), TOLL)
        found = action(HOP / 2 + tolls, self._iterations, np.zeros(len(up)))
        for rounding in range(1, ROUNDINGS):
            made = self.made_by(found, links)
            tolls = tolls / 2 + TOLL * (2 + rounding) / 3 * ~made
            found = action(HOP / 2 + tolls, self._iterations // 2, self._keep * rounding / ROUNDINGS * made)
        return found

    def _outlook(self, links: Links, lifetime: Ints) -> list[tuple[Ints, Flows]]:
        """For each coming epoch that is looked at, the links that are usable then, and their programme."""
        demand_mbps = self.simulator.current().ground.demand.mbps
        rising_mbps = np.sort(demand_mbps, axis=None)
        least_mbps = rising_mbps[np.searchsorted(rising_mbps.cumsum(), IGNORED * rising_mbps.sum())]
        planned_mbps = demand_mbps * (demand_mbps >= least_mbps) * (LOAD / (1 - IGNORED))
        outlook: list[tuple[Ints, Flows]] = []
        for ahead in self._aheads.tolist():
            among = np.flatnonzero(lifetime > ahead)
            problem = on_candidates(self.simulator.foreseen(ahead), Links(links.ends[among], links.weight_mbps[among]))
            outlook.append((among, Flows(problem, planned_mbps)))
        return outlook
