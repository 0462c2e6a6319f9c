"""Each pair of sites' path of least latency, by Bellman and Ford's method for all sources at once.

A satellite has only four arcs, so one pass over it is a few vector instructions for every eight sources. That is
several times as quick as Dijkstra's method for each source.
"""

from typing import NamedTuple

import numpy as np

from islgym.support import Floats, Ints, kernel, unsigned
from islgym.traffic.arcs import PORTS, Arcs
from islgym.traffic.ground import Ground

FROM_GROUND = PORTS  # in place of a port, at the first satellite of a path and at one that no path reaches


class Paths(NamedTuple):
    """The tree of shortest paths from each source, which is the last axis."""

    time_s: Floats  # (satellites + 1, sources)
    port: Ints  # (satellites + 1, sources), by which the path comes in
    latency_s: Floats  # (targets, sources), infinite without a path
    last: Ints  # (targets, sources), the satellite that sends down, or -1


@kernel
def shortest_paths(arcs: Arcs, ground: Ground, known_s: Floats) -> Paths:
    """`known_s` is `ground.uplink_s` or, to save work, the times in a network that has only some of these arcs."""
    sender, delay_s, uplink_s = arcs.sender, arcs.delay_s, ground.uplink_s
    satellites, lanes = len(sender), uplink_s.shape[1]
    time_s, stale = known_s.copy(), np.ones(satellites + 1, np.bool_)
    busy, upwards = True, True
    while busy:
        busy = False
        for turn in range(satellites):
            v = unsigned(turn if upwards else satellites - 1 - turn)
            if not stale[v]:
                continue
            a, b, c, d = sender[v, 0], sender[v, 1], sender[v, 2], sender[v, 3]
            from_a, from_b, from_c, from_d = delay_s[v, 0], delay_s[v, 1], delay_s[v, 2], delay_s[v, 3]
            stale[v], improved = False, 0
            for s in range(lanes):
                across = min(time_s[a, s] + from_a, time_s[b, s] + from_b)
                best = min(across, min(time_s[c, s] + from_c, time_s[d, s] + from_d))
                improved += best < time_s[v, s]
                time_s[v, s] = min(time_s[v, s], best)
            if improved:
                stale[a] = stale[b] = stale[c] = stale[d] = busy = True
        upwards = not upwards

    port = np.full(time_s.shape, FROM_GROUND, np.int64)
    for v in range(satellites):
        for entry in range(PORTS):
            u, hop_s = sender[v, entry], delay_s[v, entry]
            for s in range(lanes):
                here = time_s[v, s]
                comes = (time_s[u, s] + hop_s == here) & (time_s[u, s] < here) & (here < uplink_s[v, s])
                port[v, s] = entry if comes else port[v, s]

    sites = len(ground.position_m)
    latency_s, last = np.full((sites, lanes), np.inf), np.full((sites, lanes), -1, np.int64)
    for target in range(sites):
        for place in range(ground.bounds[target], ground.bounds[target + 1]):
            v = ground.in_view[place]
            down_s = uplink_s[v, target]
            for s in range(lanes):
                total_s = time_s[v, s] + down_s
                last[target, s] = np.int64(v) if total_s < latency_s[target, s] else last[target, s]
                latency_s[target, s] = min(latency_s[target, s], total_s)
    return Paths(time_s, port, latency_s, last)


@kernel
def latency_sums(ground: Ground, paths: Paths) -> Floats:
    """Sums over the pairs that have a path, weighted by their share of the demand.

    They are of 1, of the latency in seconds, of the inverse of the stretch, and, leaving out pairs that are in one
    place, of 1 and of the stretch.
    """
    parts, over_ground_s, latency_s = ground.demand.parts, ground.demand.over_ground_s, paths.latency_s
    by_source, total = np.zeros((5, parts.shape[1])), 0
    for target in range(len(parts)):
        for s in range(parts.shape[1]):
            found, apart = latency_s[target, s] < np.inf, over_ground_s[target, s] > 0
            weight, seconds = float(parts[target, s]) if found else 0.0, latency_s[target, s] if found else 1.0
            total += parts[target, s]
            by_source[0, s] += weight
            by_source[1, s] += weight * seconds
            by_source[2, s] += weight * over_ground_s[target, s] / seconds
            by_source[3, s] += weight if apart else 0.0
            by_source[4, s] += weight * seconds / over_ground_s[target, s] if apart else 0.0
    sums = np.zeros(5)
    for row in range(5):
        for s in range(parts.shape[1]):
            sums[row] += by_source[row, s] / max(total, 1)
    return sums
