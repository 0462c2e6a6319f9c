"""Each pair of sites' path of least cost, by Bellman and Ford's method for all sources at once.

A satellite has few arcs, so one pass over it is a few vector instructions for every 16 sources. That is
several times as quick as Dijkstra's method for each source.

The sweeps go east and west in turn, and up and down within each plane. So a path that zigzags through a grid is found
in a few of them, however large the shell.
"""

from typing import Any, NamedTuple

import numpy as np

from islgym.support import Floats, Ints, kernel, lookup, unsigned
from islgym.support.lanes import (
    LANES,
    below,
    if_equal,
    if_less,
    least,
    lowest,
    read,
    spread,
    spread_whole,
    table,
    total,
    write,
)
from islgym.traffic.arcs import GROUP, Arcs
from islgym.traffic.ground import Ground

FEW = 400  # satellites, up to which they are all swept as one plane
VECTORS = 32  # of sources, which are swept together
NOTHING_KNOWN = np.empty((0, 0))


class Costs(NamedTuple):
    """What each step of a path costs. An arc's is above 0. It is infinite where there is no way."""

    arc: Floats  # (satellites, ports)
    up: Floats  # for each of `Ground.in_view`
    down: Floats  # the same


class Paths(NamedTuple):
    """The tree of cheapest paths from each source, which is the last axis."""

    to_satellite: Floats  # (satellites + 1, sources), the cost
    port: Ints  # the same shape: by which the path comes in, or the number of ports if it comes from the ground
    to_site: Floats  # (targets, sources), infinite without a path
    last: Ints  # (targets, sources), the satellite that sends down, or -1


@kernel
def priced(arc_mbps: Floats, in_view: Ints, prices: Floats, hop: float) -> Costs:
    """The costs of a table of prices on all that can fill. An arc costs `hop` more, which must be above 0."""
    satellites, ports = arc_mbps.shape
    costs = Costs(np.empty((satellites, ports)), np.empty(len(in_view)), np.empty(len(in_view)))
    for v in range(satellites):
        for entry in range(ports):
            costs.arc[v, entry] = prices[v, entry] + hop if arc_mbps[v, entry] > 0 else np.inf
    for place in range(len(in_view)):
        costs.up[place] = prices[in_view[place], ports]
        costs.down[place] = prices[in_view[place], ports + 1]
    return costs


def shortest_paths(arcs: Arcs, ground: Ground, costs: Costs, known: Floats = NOTHING_KNOWN) -> Paths:
    """To save work, `known` may be the costs to the satellites in a network with only some of these arcs."""
    return _search(arcs.sender, arcs.plane_starts, ground.bounds, ground.in_view, *costs, known)


@kernel
def _search(
    sender: Ints, plane_starts: Ints, bounds: Ints, in_view: Ints, arc: Floats, up: Floats, down: Floats, known: Floats
) -> Paths:
    satellites, ports = sender.shape
    sites = len(bounds) - 1
    infinite = spread(np.inf)
    cost = table(satellites + 1, sites + -sites % LANES, np.float64)
    for v in range(satellites + 1):
        for s in range(0, cost.shape[1], LANES):
            write(cost, (v, s), read(known, (v, s)) if len(known) else infinite)
    for source in range(0 if len(known) else sites):
        for place in range(bounds[source], bounds[source + 1]):
            cost[in_view[place], source] = up[place]

    planes = len(plane_starts) - 1 if satellites > FEW else 1
    stale = np.empty(satellites + 1, np.int64)  # a bit for each vector of sources whose costs a neighbour's may lower
    for s in range(0, sites, VECTORS * LANES):
        stale[:] = (1 << min(VECTORS, (cost.shape[1] - s) // LANES)) - 1
        busy = eastwards = True
        while busy:
            busy = False
            for half in range(2 * planes):
                plane = half // 2 if eastwards else planes - 1 - half // 2
                begin = np.int64(plane_starts[plane])
                end = np.int64(plane_starts[plane + 1]) if planes > 1 else satellites
                for turn in range(end - begin):
                    v = unsigned(end - 1 - turn if half % 2 else begin + turn)
                    if stale[v]:
                        busy |= _relax(cost, sender, arc, stale, v, s)
            eastwards = not eastwards

    port = table(satellites + 1, cost.shape[1], np.int32)
    for s in range(0, cost.shape[1], LANES):
        write(port, (satellites, s), spread_whole(ports))
    for v in range(satellites):
        for first in range(0, ports, GROUP):
            senders = _four(sender, v, first)
            hops = _four_spread(arc, v, first)
            for s in range(0, cost.shape[1] * (first == 0 or senders[0] < satellites), LANES):
                here = read(cost, (v, s))
                comes = old = read(port, (v, s)) if first else spread_whole(ports)
                for entry in range(GROUP):
                    there = read(cost, (senders[entry], s))
                    by_entry = if_equal(there + hops[entry], here, spread_whole(first + entry), comes)
                    comes = if_less(there, here, by_entry, comes)
                write(port, (v, s), if_less(here, infinite, comes, old))
    for source in range(sites):
        for place in range(bounds[source], bounds[source + 1]):
            if cost[in_view[place], source] == up[place]:
                port[in_view[place], source] = ports

    to_site = table(sites, cost.shape[1], np.float64)
    last = table(sites, cost.shape[1], np.int32)
    for target in range(sites):
        for s in range(0, cost.shape[1], LANES):
            best = infinite
            by = spread_whole(-1)
            for place in range(bounds[target], bounds[target + 1]):
                v = in_view[unsigned(place)]
                by_v = read(cost, (v, s)) + spread(down[unsigned(place)])
                by = if_less(by_v, best, spread_whole(v), by)
                best = least(best, by_v)
            write(to_site, (target, s), best)
            write(last, (target, s), by)
    return Paths(cost, port, to_site, last)


@lookup
def _relax(cost: Floats, sender: Ints, arc: Floats, stale: Ints, v: int, first_source: int) -> bool:
    """Lower the stale costs of satellite v by those of its neighbours, and say whether any fell."""
    fell = 0
    for first in range(0, sender.shape[1], GROUP):
        a, b, c, d = _four(sender, v, first)
        from_a, from_b, from_c, from_d = _four_spread(arc, v, first)
        left = stale[v] * (first == 0 or a < len(sender))
        while left:
            s = unsigned(first_source + LANES * lowest(left))
            old = read(cost, (v, s))
            by_a_or_b = least(read(cost, (a, s)) + from_a, read(cost, (b, s)) + from_b)
            by_c_or_d = least(read(cost, (c, s)) + from_c, read(cost, (d, s)) + from_d)
            best = least(old, least(by_a_or_b, by_c_or_d))
            write(cost, (v, s), best)
            fell |= (left & -left) * (below(best, old) != 0)
            left &= left - 1
    for first in range(0, sender.shape[1], GROUP):
        for neighbour in _four(sender, v, first):
            stale[neighbour] |= fell
    stale[v] = 0
    return fell != 0


@lookup
def _four(by_port: Any, v: int, first: int) -> tuple[Any, Any, Any, Any]:
    """A satellite's entries for one group of ports."""
    return (
        by_port[v, unsigned(first)],
        by_port[v, unsigned(first + 1)],
        by_port[v, unsigned(first + 2)],
        by_port[v, unsigned(first + 3)],
    )


@lookup
def _four_spread(by_port: Any, v: int, first: int) -> tuple[Any, Any, Any, Any]:
    a, b, c, d = _four(by_port, v, first)
    return spread(a), spread(b), spread(c), spread(d)


@kernel
def latency_sums(parts: Floats, over_ground_s: Floats, latency_s: Floats) -> Floats:
    """Sums over the pairs that have a path, weighted by their share of the demand.

    They are of 1, of the latency in seconds, of the inverse of the stretch, and, leaving out pairs that are in one
    place, of 1 and of the stretch.
    """
    zero = spread(0)
    one = spread(1)
    infinite = spread(np.inf)
    everything = routed = seconds = inverse = apart = stretch = zero
    for target in range(len(parts)):
        for s in range(0, parts.shape[1], LANES):
            path_s = read(latency_s, (target, s))
            direct_s = read(over_ground_s, (target, s))
            everything = everything + read(parts, (target, s))
            weight = if_less(path_s, infinite, read(parts, (target, s)), zero)
            path_s = if_less(path_s, infinite, path_s, one)
            routed = routed + weight
            seconds = seconds + weight * path_s
            weight = if_less(zero, direct_s, weight, zero)
            apart = apart + weight
            weight = weight / if_less(zero, direct_s, direct_s * path_s, one)  # one division serves both ratios
            inverse = inverse + weight * direct_s * direct_s
            stretch = stretch + weight * path_s * path_s
    sums = np.empty(5)
    for row, by_lane in enumerate((routed, seconds, inverse, apart, stretch)):
        sums[row] = total(by_lane) / max(total(everything), 1.0)
    return sums
