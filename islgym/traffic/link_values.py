"""What each link adds to the throughput at the margin: its rate times its shadow price under ideal routing."""

import numpy as np

from islgym.support import Floats
from islgym.traffic.flows import Flows, on_links
from islgym.traffic.ground import Ground
from islgym.traffic.routes import Network

ITERATIONS = 8  # enough for a hint
# At the bare price most links are worth 0, and a learner drops them. So the prices are those of more demand, and a
# link also counts for its load and for being there.
SURGE = 1.2
PER_LOAD = 0.15
PER_LINK = 0.07
LEFT_OUT = 0.05  # the smallest pairs make up this share of the demand, and most of the work


def link_values_mbps(network: Network, ground: Ground) -> Floats:
    """(links,), for each link but the rings'. Price, load and rate are means of the link's two directions."""
    demand_mbps = ground.demand.mbps
    rising_mbps = np.sort(demand_mbps, axis=None)
    least_mbps = rising_mbps[np.searchsorted(rising_mbps.cumsum(), LEFT_OUT * ground.demand.total_mbps)]
    flows = Flows(on_links(network, ground), SURGE * demand_mbps * (demand_mbps >= least_mbps))
    flows.iterate(ITERATIONS)
    rate_mbps = network.sent(network.arcs.mbps)[: len(network.ends)].mean(axis=1)
    return np.asarray(rate_mbps * (flows.link_prices() + PER_LOAD * flows.link_loads() + PER_LINK))
