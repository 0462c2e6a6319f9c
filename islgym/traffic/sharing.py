"""Weighted max-min fair sharing of the links, by progressive filling.

All pairs get the same rising share of their demand, the *level*. When an arc fills, the pairs that cross it stay at
that level. In a source's tree of paths those pairs are one branch, so they are stopped together.
"""

from typing import NamedTuple

import numpy as np

from islgym.support import Floats, Ints, kernel, unsigned
from islgym.traffic.arcs import PORTS, Arcs
from islgym.traffic.ground import Ground
from islgym.traffic.routing import FROM_GROUND, Paths


class Shares(NamedTuple):
    throughput_mbps: float
    level: Floats  # (satellites + 1, sources): the share of its demand that a pair gets whose last satellite this is
    offered_mbps: Floats  # (satellites, PORTS): the demand whose paths cross each arc
    carried_mbps: Floats  # (satellites, PORTS)
    filled_at: Floats  # (satellites, PORTS): the level at which each arc filled, or 1


@kernel
def share_links(arcs: Arcs, ground: Ground, paths: Paths) -> Shares:
    sender, sender_port, port, part_mbps = arcs.sender, arcs.sender_port, paths.port, ground.demand.part_mbps
    satellites, lanes = len(sender), port.shape[1]
    branch, routed = _branches(arcs, ground, paths)  # from here on, of the pairs that are still rising
    rising, stopped = np.empty(satellites * PORTS, np.int64), np.zeros(satellites * PORTS)  # the load of each arc
    room, offered_mbps = np.empty(satellites * PORTS), np.empty((satellites, PORTS))
    tight, count = np.empty(satellites * PORTS + 1, np.uint32), 0  # the arcs that may yet fill
    for v in range(satellites):
        for entry in range(PORTS):
            arc, parts = v * PORTS + entry, 0
            for s in range(lanes):
                parts += branch[v, s] if port[v, s] == entry else 0
            rising[arc], room[arc], offered_mbps[v, entry] = parts, arcs.mbps[v, entry] / part_mbps, parts * part_mbps
            tight[count] = arc
            count += parts > room[arc]

    levels, waiting = np.ones(port.shape), np.empty(satellites + PORTS, np.uint32)
    level, delivered, filled_at = 0.0, 0.0, np.ones((satellites, PORTS))
    while True:
        lowest, full, left = 1.0, unsigned(0), np.uint64(0)
        for place in range(count):
            arc = tight[left] = tight[place]
            fills_at = (room[arc] - stopped[arc]) / rising[arc] if rising[arc] else 1.0
            left += np.uint64(fills_at < 1)
            if fills_at < lowest:
                lowest, full = fills_at, arc
        if left == 0:
            break
        count, level = int(left), max(level, lowest)
        root, entry = unsigned(full // PORTS), full % PORTS
        filled_at[root, entry] = level
        for s in range(lanes):
            if not ((port[root, s] == entry) & (branch[root, s] > 0)):
                continue
            parts, v = branch[root, s], sender[root, entry]
            routed -= parts
            delivered += level * parts
            branch[v, s] -= parts
            while port[v, s] != FROM_GROUND:  # back to the source
                arc = unsigned(v * PORTS + port[v, s])
                rising[arc] -= parts
                stopped[arc] += level * parts
                v = sender[v, unsigned(port[v, s])]
                branch[v, s] -= parts
            waiting[0], depth = root, np.uint64(1)
            while depth:  # and out along the branch
                depth -= np.uint64(1)
                v = waiting[depth]
                arc = unsigned(v * PORTS + port[v, s])
                rising[arc] -= branch[v, s]
                stopped[arc] += level * branch[v, s]
                branch[v, s], levels[v, s] = 0, level
                for way in range(PORTS):
                    child = waiting[depth] = sender[v, way]
                    depth += np.uint64((port[child, s] == sender_port[v, way]) & (branch[child, s] > 0))

    carried_mbps = np.empty((satellites, PORTS))
    for v in range(satellites):
        for entry in range(PORTS):
            carried_mbps[v, entry] = (stopped[v * PORTS + entry] + rising[v * PORTS + entry]) * part_mbps
    return Shares((delivered + routed) * part_mbps, levels, offered_mbps, carried_mbps, filled_at)


@kernel
def _branches(arcs: Arcs, ground: Ground, paths: Paths) -> tuple[Ints, int]:
    """The demand that passes each satellite from each source, and all the demand that has a path, in parts."""
    sender, sender_port, port, parts = arcs.sender, arcs.sender_port, paths.port, ground.demand.parts
    satellites, lanes = len(sender), port.shape[1]
    leaving, routed = np.zeros(port.shape, np.int64), 0
    for target in range(len(parts)):
        for place in range(ground.bounds[target], ground.bounds[target + 1]):
            v = ground.in_view[place]
            for s in range(lanes):
                down = parts[target, s] if paths.last[target, s] == np.int64(v) else 0
                leaving[v, s] += down
                routed += down
    branch, stale = np.zeros(port.shape, np.int64), np.ones(satellites + 1, np.bool_)
    busy, upwards = True, True
    while busy:
        busy = False
        for turn in range(satellites):
            u = np.uint64(turn if upwards else satellites - 1 - turn)
            if not stale[u]:
                continue
            a, b, c, d = sender[u, 0], sender[u, 1], sender[u, 2], sender[u, 3]
            to_a, to_b, to_c, to_d = sender_port[u, 0], sender_port[u, 1], sender_port[u, 2], sender_port[u, 3]
            stale[u], changed = False, 0
            for s in range(lanes):
                total = leaving[u, s] + branch[a, s] * (port[a, s] == to_a) + branch[b, s] * (port[b, s] == to_b)
                total += branch[c, s] * (port[c, s] == to_c) + branch[d, s] * (port[d, s] == to_d)
                changed |= total ^ branch[u, s]
                branch[u, s] = total
            if changed:
                stale[a] = stale[b] = stale[c] = stale[d] = busy = True
        upwards = not upwards
    return branch, routed
