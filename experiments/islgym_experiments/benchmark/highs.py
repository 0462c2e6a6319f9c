"""Ideal routing as a linear programme for HiGHS: exact and slow. Prices are tested and timed against it."""

from typing import Any

import numpy as np

from islgym.support import Ints
from islgym.traffic import Routes


def most_delivered_mbps(routes: Routes) -> float:
    """Each source is one commodity. It enters at any satellite that it sees, and leaves at any that the target sees."""
    from scipy import sparse
    from scipy.optimize import linprog

    ground, arcs = routes.ground, routes.network.arcs
    demand_mbps = routes.demand_mbps
    satellites, sites = len(arcs.sender), len(demand_mbps)
    receiver, port = np.nonzero(arcs.mbps > 0)
    viewer = np.repeat(np.arange(sites), np.diff(ground.bounds))
    seen = ground.in_view.astype(int)
    if not len(seen) or not demand_mbps.any():
        return 0.0

    def incidence(rows: Ints, count: int) -> Any:
        return sparse.eye_array(count, format="csc")[:, rows]

    def for_each_source(block: Any) -> Any:
        return sparse.kron(sparse.eye_array(sites), block)

    def over_all_sources(block: Any) -> Any:
        return sparse.kron(np.ones((1, sites)), block)

    # The columns are each source's flow on each arc, each source's flow on each downlink, and the flow on each uplink.
    outflow = incidence(arcs.sender[receiver, port], satellites) - incidence(receiver, satellites)
    at_satellite = incidence(seen, satellites)
    uplinks = incidence(viewer * satellites + seen, sites * satellites)
    constraints = [
        ([for_each_source(outflow), for_each_source(at_satellite), -uplinks], np.zeros(sites * satellites)),
        ([over_all_sources(sparse.eye_array(len(port))), None, None], arcs.mbps[receiver, port]),
        ([None, for_each_source(incidence(viewer, sites)), None], demand_mbps.ravel()),
    ]
    if np.isfinite(routes.network.ground_mbps):
        ground_mbps = np.full(satellites, routes.network.ground_mbps)
        constraints += [([None, over_all_sources(at_satellite), None], ground_mbps)]
        constraints += [([None, None, at_satellite], ground_mbps)]
    blocks, limits_mbps = zip(*constraints, strict=True)
    unit_mbps = demand_mbps.sum() / sites  # keeps the numbers near 1
    delivered = np.repeat([0.0, 1.0, 0.0], [sites * len(port), sites * len(seen), len(seen)])
    rows = sparse.block_array(list(blocks))
    solution = linprog(-delivered, rows, np.concatenate(limits_mbps) / unit_mbps, method="highs-ipm")
    if not solution.success:
        raise RuntimeError(f"HiGHS did not solve the programme of ideal routing: {solution.message}")
    return float(-solution.fun * unit_mbps)
