"""What becomes of the demand that has a path: where it is lost, and how much of the rest needs no link in space.

Fair sharing stops a pair at the first resource on its path that fills, which is charged with what the pair loses.
"""

from typing import NamedTuple

import numpy as np

from islgym.support import Bools, Floats, Ints, kernel
from islgym.traffic.routes import FULL, Routes
from islgym.traffic.sharing import DOWN, UP
from islgym.traffic.trees import Trees


class Losses(NamedTuple):
    """The two losses and the demand without a path add up to all that is not delivered."""

    at_ground_mbps: float  # at a satellite whose uplinks, or whose downlinks, are full
    in_links_mbps: float  # at a full link in space
    local_mbps: float  # delivered through one satellite


def losses(routes: Routes) -> Losses:
    from scipy.sparse import coo_array  # slow to import
    from scipy.sparse.csgraph import connected_components

    network = routes.network
    demand_mbps = routes.ground.demand.mbps
    sites = len(demand_mbps)
    parts = routes.parts()
    has_path = parts[0].trees.last[:, :sites] > 0
    wanted_mbps = demand_mbps.T * has_path / len(parts)
    satellites = len(network.arcs.sender)
    links = coo_array((np.ones(len(network.pairs)), tuple(network.pairs.T)), shape=(satellites, satellites))
    piece = connected_components(links, directed=False)[1]
    carried_mbps = np.zeros((satellites, 2))
    sums = np.zeros(3)
    for part in parts:
        shares = part.shares
        is_open = carried_mbps < FULL * network.ground_mbps
        joined = _joined(routes.ground.bounds, routes.ground.in_view, piece, is_open)
        sums += _charge(part.trees, shares.level, shares.filled_at, wanted_mbps, joined)
        carried_mbps += shares.carried_mbps[:, UP:]
    return Losses(*sums.tolist())


def _joined(bounds: Ints, in_view: Ints, piece: Ints, is_open: Bools) -> Bools:
    """By [target, source], whether one piece of the network still has both an uplink and a downlink for a pair."""
    site = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
    reaches = np.zeros((2, len(bounds) - 1, piece.max() + 1), np.float32)
    for way in (UP, DOWN):
        usable = is_open[in_view, way]
        reaches[way, site[usable], piece[in_view[usable]]] = 1
    return np.asarray(reaches[DOWN] @ reaches[UP].T > 0)


@kernel
def _charge(trees: Trees, level: Floats, filled_at: Floats, wanted_mbps: Floats, joined: Bools) -> tuple[float, ...]:
    """The `Losses` of one part. A pair that finds every way full is lost in the links if the ground had room for it."""
    at_ground = 0.0
    in_links = 0.0
    local = 0.0
    for target in range(len(wanted_mbps)):
        for source in range(len(wanted_mbps)):
            wanted = wanted_mbps[target, source]
            node = trees.last[target, source]
            share = level[node]
            if not node:
                ground_is_full = not joined[target, source]
            else:
                local += wanted * share * (trees.parent[node] == 0)
                ground_is_full = filled_at[trees.satellite[node], DOWN] <= share
                while trees.parent[node]:
                    node = trees.parent[node]
                ground_is_full |= filled_at[trees.satellite[node], UP] <= share
            if ground_is_full:
                at_ground += wanted * (1 - share)
            else:
                in_links += wanted * (1 - share)
    return at_ground, in_links, local
