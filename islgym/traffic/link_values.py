"""What each link adds to the throughput at the margin: its rate times its shadow price under ideal routing."""

import numpy as np

from islgym.support import Floats, kernel
from islgym.traffic.flows import Flows, on_links
from islgym.traffic.ground import Ground
from islgym.traffic.routes import Network

ITERATIONS = 8  # enough for a hint
# At the bare price most links are worth 0, and a learner drops them. So the prices are those of more demand, and a
# link also counts for its load and for being there.
SURGE = 1.2
PER_LOAD = 0.15
PER_LINK = 0.07
HOP = 0.03  # of two paths with room, the shorter is tried
LUMPS = 1000  # pairs with less than one such share of the demand are sampled, since they would be most of the work


def link_values_mbps(network: Network, ground: Ground) -> Floats:
    """(links,), for each link but the rings'. Price, load and rate are means of the link's two directions."""
    demand = ground.demand
    flows = Flows(on_links(network, ground), _sampled(demand.mbps, demand.total_mbps / LUMPS), HOP)
    flows.iterate(ITERATIONS)
    rate_mbps = network.mean_by_link(network.arcs.mbps)
    return np.asarray(rate_mbps * (flows.link_prices() + PER_LOAD * flows.link_loads() + PER_LINK))


@kernel
def _sampled(mbps: Floats, lump_mbps: float) -> Floats:
    """Small pairs hand their demand on to the next until it makes a lump. So each source keeps about its own."""
    surged_mbps = np.empty(mbps.shape)
    handed_mbps = lump_mbps / 2
    for source in range(len(mbps)):
        for target in range(len(mbps)):
            own_mbps = mbps[source, target]
            if own_mbps < lump_mbps:
                handed_mbps += own_mbps
                own_mbps = lump_mbps * (handed_mbps >= lump_mbps)
                handed_mbps -= own_mbps
            surged_mbps[source, target] = SURGE * own_mbps
    return surged_mbps
