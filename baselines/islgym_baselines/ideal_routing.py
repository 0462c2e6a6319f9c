"""The throughput of a network if traffic could split over any paths: a linear programme, solved by HiGHS."""

from typing import Any

import numpy as np

from islgym.simulation import Snapshot
from islgym.support import InputError, Ints
from islgym.traffic import Routes

MOST_FLOWS = 200_000  # sites × arcs: about 400 satellites with 100 sites. More would take many minutes.


def ideal_throughput(shot: Snapshot) -> float:
    """The most demand, in Mbit/s, that the links of an epoch could deliver, as a mean over set-up and the rest."""
    return sum(share * _most_delivered_mbps(routes) for share, routes in shot.state.phases(shot.outcome))


def check_ideal_size(satellites: int, sites: int) -> None:
    if 4 * satellites * sites > MOST_FLOWS:
        raise InputError(
            f"Ideal routing takes at most {MOST_FLOWS // 4:,} satellites × sites, not {satellites:,} × {sites:,}."
        )


def _most_delivered_mbps(routes: Routes) -> float:
    """Each source is one commodity. It enters at any satellite that it sees, and leaves at any that the target sees."""
    from scipy import sparse
    from scipy.optimize import linprog

    ground, arcs, demand_mbps = routes.ground, routes.arcs, routes.demand_mbps
    satellites, sites = len(arcs.sender), len(demand_mbps)
    check_ideal_size(satellites, sites)
    receiver, port = np.nonzero(arcs.mbps > 0)
    viewer, seen = np.repeat(np.arange(sites), np.diff(ground.bounds)), ground.in_view
    if not len(seen) or not demand_mbps.any():
        return 0.0

    def incidence(rows: Ints, count: int) -> Any:
        return sparse.eye_array(count, format="csc")[:, rows]

    # The variables are, for each source: the flow on each arc, then what each satellite sends down to each site.
    each_source = sparse.eye_array(sites)
    inflow = incidence(receiver, satellites) - incidence(arcs.sender[receiver, port], satellites)
    shortfall = sparse.hstack(
        [sparse.kron(each_source, -inflow), sparse.kron(each_source, incidence(seen, satellites))]
    )
    fed_from_ground = np.isfinite(ground.uplink_s[:satellites, :sites].T.ravel())
    shared = sparse.block_diag(
        [
            sparse.kron(np.ones((1, sites)), sparse.eye_array(len(port))),
            sparse.kron(each_source, incidence(viewer, sites)),
        ]
    )
    unit_mbps = demand_mbps.sum() / sites  # keeps the numbers near 1
    limits = np.concatenate([arcs.mbps[receiver, port], demand_mbps.ravel(), np.zeros((~fed_from_ground).sum())])
    delivered = np.concatenate([np.zeros(sites * len(port)), np.ones(sites * len(seen))])
    rows = sparse.vstack([shared, shortfall.tocsr()[~fed_from_ground]])
    solution = linprog(-delivered, rows, limits / unit_mbps, method="highs-ipm")
    if not solution.success:
        raise RuntimeError(f"HiGHS did not solve the programme of ideal routing: {solution.message}")
    return float(-solution.fun * unit_mbps)
