"""Which traffic each candidate would attract if it were added to a network, with no other link taken away.

Both directions of a pair of sites are taken to follow one path, which is so unless rates differ by direction.
"""

from typing import NamedTuple

import numpy as np

from islgym.physics import LIGHT_M_S, distance_m
from islgym.support import Floats, Ints, kernel, unsigned
from islgym.support.lanes import LANES
from islgym.traffic.routes import Routes
from islgym.traffic.routing import Paths

SINGLE = np.float32
SLACK = SINGLE(1 + 1e-6)  # so that a link that is up keeps its own traffic in single precision
NO_PATH_S = SINGLE(1e20)


class Attraction(NamedTuple):
    """Sums over the pairs whose shortest path would cross each link."""

    demand_mbps: Floats
    delivered_mbps: Floats  # as things are
    possible_mbps: Floats  # at the levels of the other arcs of the new path
    relief_mbps: Floats  # delivered traffic × (full arcs on the old path − those on the rest of the new one)
    shortcut_mbps: Floats  # demand × the share of the latency that is saved


def attraction(routes: Routes, positions: Floats, pairs: Ints, sending_s: Floats) -> Attraction:
    """Of links between these satellites, which take so long to send a packet. It reads the routes' first part."""
    paths = routes.paths
    first = routes.parts()[0]
    sender = routes.network.arcs.sender
    tables = _tables(sender, routes.ground.demand.mbps, paths, first.shares.filled_at, first.levels())
    return Attraction(*_attract(*tables, positions, pairs, sending_s))


@kernel
def _tables(
    sender: Ints, demand_mbps: Floats, paths: Paths, filled_at: Floats, levels: Floats
) -> tuple[Floats, Floats]:
    """By [satellite, quantity, site] and by [site, quantity, site], in single precision."""
    satellites = len(sender)
    sites = len(demand_mbps)
    lanes = sites + -sites % LANES
    reach = np.zeros((satellites, 3, lanes), SINGLE)  # the time, the lowest level on the way, and the full arcs
    done, way_back = np.empty(satellites, np.bool_), np.empty(satellites, np.uint32)
    for s in range(lanes):
        for v in range(satellites):
            reach[v, 0, s], reach[v, 1, s] = min(paths.to_satellite[v, s], NO_PATH_S) if s < sites else NO_PATH_S, 1
            done[v] = s >= sites or paths.port[v, s] == sender.shape[1]
        for satellite in range(satellites):
            v, depth = unsigned(satellite), 0
            while not done[v]:
                way_back[depth], v, depth = v, sender[v, paths.port[v, s]], depth + 1
            for place in range(depth - 1, -1, -1):
                u, v = v, way_back[place]
                level = filled_at[v, paths.port[v, s]]
                reach[v, 1, s], reach[v, 2, s], done[v] = min(reach[u, 1, s], level), reach[u, 2, s] + (level < 1), True
    pairs = np.zeros((sites, 5, lanes), SINGLE)  # the latency and its inverse, demand, delivery, and the full arcs
    for target in range(sites):
        for s in range(sites):
            last, both_mbps = paths.last[target, s], demand_mbps[s, target] + demand_mbps[target, s]
            latency_s = min(paths.to_site[target, s], NO_PATH_S / 2)
            pairs[target, 0, s], pairs[target, 1, s], pairs[target, 2, s] = latency_s * SLACK, 1 / latency_s, both_mbps
            if last >= 0:
                pairs[target, 3, s], pairs[target, 4, s] = both_mbps * levels[target, s], reach[last, 2, s]
    return reach, pairs


@kernel
def _attract(reach: Floats, pairs: Floats, positions: Floats, ends: Ints, sending_s: Floats) -> Floats:
    lanes, zero, one = reach.shape[2], SINGLE(0), SINGLE(1)
    sums, by_site = np.zeros((5, len(ends))), np.empty((5, lanes), SINGLE)
    for link in range(len(ends)):
        u, v = unsigned(ends[link, 0]), unsigned(ends[link, 1])
        hop_s = SINGLE(distance_m(positions, u, v) / LIGHT_M_S + sending_s[link])
        nearer = 0
        for s in range(lanes):
            nearer += int(reach[u, 0, s] + hop_s < reach[v, 0, s] * SLACK)
            nearer -= int(reach[v, 0, s] + hop_s < reach[u, 0, s] * SLACK)
        if nearer > 0:  # only sites for which the link is the way to its far end count, so take the end with fewer
            u, v = v, u
        by_site[:] = 0
        for site in range(len(pairs)):
            across_s, level, full = reach[u, 0, site] + hop_s, reach[u, 1, site], reach[u, 2, site]
            if across_s >= reach[v, 0, site] * SLACK:
                continue
            for s in range(lanes):
                new_s = across_s + reach[v, 0, s]
                moves = one if new_s < pairs[site, 0, s] else zero
                demand, delivered = moves * pairs[site, 2, s], moves * pairs[site, 3, s]
                by_site[0, s] += demand
                by_site[1, s] += delivered
                by_site[2, s] += demand * min(level, reach[v, 1, s])
                by_site[3, s] += delivered * (pairs[site, 4, s] - full - reach[v, 2, s])
                by_site[4, s] += demand * max(one - new_s * pairs[site, 1, s], zero)
        for s in range(lanes):
            for quantity in range(5):
                sums[quantity, link] += by_site[quantity, s]
    return sums
