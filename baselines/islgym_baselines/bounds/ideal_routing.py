"""The throughput of a network if traffic could split over any paths."""

import warnings

import numpy as np

from islgym.simulation import Snapshot
from islgym.traffic import Flows, Routes, on_links

GAP = 0.01
MOST_ITERATIONS = 5000


def ideal_throughput(shot: Snapshot) -> float:
    """The most demand that the links of an epoch could deliver, if traffic could split over any paths.

    Args:
        shot: The epoch that has just been played, from `env.unwrapped.snapshot()`.

    Returns:
        Mbit/s, as a mean over set-up and the rest of the epoch. Some routing does deliver this much, and none delivers
        over 1 % more.
    """
    return sum(share * ideal_range_mbps(routes)[0] for share, routes in shot.state.phases(shot.outcome))


def ideal_range_mbps(routes: Routes) -> tuple[float, float]:
    """What some routing of this network delivers, and what none exceeds."""
    flows = Flows(on_links(routes.network, routes.ground), routes.demand_mbps)
    flows.upper_mbps = float(routes.demand_mbps[np.isfinite(routes.latency_ms)].sum())  # tighter under a light load
    lower_mbps, upper_mbps = flows.close_gap(GAP, MOST_ITERATIONS)
    if upper_mbps > (1 + GAP) * lower_mbps:
        warnings.warn(f"Ideal routing is known only to lie in {lower_mbps:g} to {upper_mbps:g} Mbit/s.", stacklevel=1)
    return max(lower_mbps, min(routes.throughput_mbps, upper_mbps)), upper_mbps
