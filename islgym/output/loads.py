"""How full each link of an epoch is, once all that come up in it are up."""

from typing import NamedTuple

import numpy as np

from islgym.simulation import Simulator, Snapshot
from islgym.support import Floats, Ints
from islgym.traffic import Routes


class Loads(NamedTuple):
    """Each (n, 2) array has the links that were chosen and then the rings, with a column for each end that sends."""

    routes: Routes
    pairs: Ints
    capacity_mbps: Floats
    load_mbps: Floats

    @property
    def share(self) -> Floats:
        """From 0 to 1, in each link's fuller direction."""
        shares = self.load_mbps / np.where(self.capacity_mbps > 0, self.capacity_mbps, np.inf)
        return np.asarray(np.minimum(shares.max(axis=1), 1))


def shows_traffic(simulator: Simulator) -> bool:
    """Every scenario can be routed, but traffic is shown unasked only if it counts, or if the user gave its files."""
    scenario = simulator.scenario
    return simulator.about_traffic or (scenario.sites or scenario.demand) is not None


def loads(shot: Snapshot) -> Loads:
    mbps = shot.state.full_rates_mbps(shot.outcome, shot.ends)
    whole = shot.state.network_of(shot.ends, mbps)
    up = ~shot.idle
    routes = shot.state.route(shot.ends[up], mbps[up])
    load_mbps = np.zeros(whole.pairs.shape)
    load_mbps[np.append(up, np.ones(len(shot.rings), bool))] = routes.network.sent(routes.carried_mbps)
    return Loads(routes, whole.pairs, whole.sent(whole.arcs.mbps), load_mbps)
