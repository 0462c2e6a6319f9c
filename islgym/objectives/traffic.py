"""The objectives that depend on the whole network: the mean over the epoch of a value of its traffic."""

from abc import abstractmethod
from functools import lru_cache

import numpy as np

from islgym.episodes import MEASURES, Epoch, mean_measures
from islgym.objectives.base import Evaluator, Objective, Valuer
from islgym.physics import Links, Outcome
from islgym.support import Bools, Floats, Ints
from islgym.traffic import Routes, link_values_mbps


class TrafficObjective(Objective):
    info_keys = MEASURES

    @abstractmethod
    def value(self, routes: Routes) -> float:
        """Of a network that stands for the whole epoch."""

    def evaluate(self, epoch: Epoch, outcome: Outcome) -> tuple[float, dict[str, float]]:
        phases = epoch.phases(outcome)
        measures = mean_measures(phases)  # first, since they route all that a value needs
        return sum(share * self.value(routes) for share, routes in phases), measures

    def reads_traffic(self, epoch: Epoch) -> bool:
        return True

    def reward(self, epoch: Epoch, ends: Ints) -> float:
        return sum(share * self.value(routes) for share, routes in epoch.phases(epoch.outcome(ends)))

    def evaluator(self, epoch: Epoch, links: Links) -> Evaluator:
        """Without interference rates are known beforehand, and many matchings share their network during set-up."""
        if epoch.radio.interference:
            return super().evaluator(epoch, links)
        shares = epoch.ready_shares(links.ends)
        share = float(shares.max(initial=0, where=shares < 1))  # of the links that come up within the epoch
        mbps = np.repeat(links.weight_mbps[:, None] / 2, 2, axis=1)

        def route(flags: Bools, fewer: Routes | None = None) -> Routes:
            chosen = np.flatnonzero(flags)
            return epoch.route(links.ends.take(chosen, axis=0), mbps.take(chosen, axis=0), fewer)

        @lru_cache(maxsize=4)
        def during_setup(flags: bytes) -> Routes:
            return route(np.frombuffer(flags, bool))

        def reward(made: Bools) -> float:
            first = during_setup((made & (shares == 1)).tobytes())
            if not share:
                return self.value(first)
            return share * self.value(route(made & (shares > 0), first)) + (1 - share) * self.value(first)

        def rewards(matchings: Bools) -> Floats:
            return np.array([reward(made) for made in matchings])

        return rewards

    def carry_overs(self, epoch: Epoch, ends: Ints) -> Floats:
        """Only the network during set-up depends on what was up, and only on those of its links that paths cross."""
        if (lost := epoch.lost_share) == 0:
            return np.zeros(len(ends))
        up, mbps = epoch.are_up(ends), epoch.full_rates_mbps(epoch.outcome(ends), ends)
        standing, gains = epoch.route(ends[up], mbps[up]), np.zeros(len(ends))
        matters = ~up
        matters[up] = standing.network.sent(standing.offered_mbps)[: up.sum()].any(axis=1)
        for link in np.flatnonzero(matters):
            other = up ^ (np.arange(len(ends)) == link)
            changed = epoch.route(ends[other], mbps[other], None if up[link] else standing)
            gain = self.value(changed) - self.value(standing)
            gains[link] = -gain if up[link] else gain
        return lost * gains


class Throughput(TrafficObjective):
    """The demand that is delivered."""

    name, label, unit = "throughput", "Throughput", "Mbit/s"
    bounded = True

    def value(self, routes: Routes) -> float:
        return routes.throughput_mbps

    def valuer(self, sample: Epoch) -> Valuer:
        return _priced_links


def _priced_links(epoch: Epoch, outcome: Outcome, ends: Ints) -> Floats:
    """The prices are those of the network at the epoch's finish. A link counts for as long as it is set up."""
    values = epoch.ready_shares(ends)
    ready = ends[values > 0]
    network = epoch.network_of(ready, epoch.full_rates_mbps(outcome, ready))
    values[values > 0] *= link_values_mbps(network, epoch.ground)
    return values


class Latency(TrafficObjective):
    """The mean of (great-circle distance / c) / latency, weighted by demand. Higher is better."""

    name, label = "latency", "Inverse stretch"

    def value(self, routes: Routes) -> float:
        return routes.inverse_stretch
