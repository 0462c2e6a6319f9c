"""Each pair of sites' path of least cost, by Bellman and Ford's method for all sources at once.

A satellite has few arcs, so one pass over it is a few vector instructions for every 16 sources. That is
several times as quick as Dijkstra's method for each source.
"""

from typing import Any, NamedTuple

import numpy as np

from islgym.support import Floats, Ints, kernel, lookup, unsigned
from islgym.support.lanes import (
    LANES,
    differ,
    if_equal,
    if_less,
    least,
    read,
    spread,
    spread_whole,
    table,
    total,
    write,
)
from islgym.traffic.arcs import GROUP, Arcs
from islgym.traffic.ground import Ground


class Costs(NamedTuple):
    """What each step of a path costs. An arc's is above 0. It is infinite where there is no way."""

    arc: Floats  # (satellites, ports)
    up: Floats  # (satellites + 1, sites), like `Ground.uplink_s`
    down: Floats  # the same


class Paths(NamedTuple):
    """The tree of cheapest paths from each source, which is the last axis."""

    to_satellite: Floats  # (satellites + 1, sources), the cost
    port: Ints  # the same shape: by which the path comes in, or the number of ports if it comes from the ground
    to_site: Floats  # (targets, sources), infinite without a path
    last: Ints  # (targets, sources), the satellite that sends down, or -1


@kernel
def priced(arcs: Arcs, ground: Ground, prices: Floats, hop: float) -> Costs:
    """The costs of a table of prices on all that can fill. An arc costs `hop` more, which must be above 0."""
    satellites, ports = arcs.sender.shape
    uplink_s = ground.uplink_s
    costs = Costs(np.empty((satellites, ports)), np.empty(uplink_s.shape), np.empty(uplink_s.shape))
    for v in range(satellites + 1):
        row = min(v, satellites - 1)
        for entry in range(ports):
            costs.arc[row, entry] = prices[row, entry] + hop if arcs.mbps[row, entry] > 0 else np.inf
        up, down = prices[row, ports], prices[row, ports + 1]
        for site in range(uplink_s.shape[1]):
            costs.up[v, site] = up if uplink_s[v, site] < np.inf else np.inf
            costs.down[v, site] = down
    return costs


@kernel
def shortest_paths(sender: Ints, ground: Ground, costs: Costs, known: Floats) -> Paths:
    """`known` is `costs.up` or, to save work, the costs to the satellites in a network with only some of these arcs."""
    satellites, ports = sender.shape
    arc, up, down = costs
    bounds, in_view = ground.bounds, ground.in_view
    cost = table(satellites + 1, known.shape[1], np.float64)
    _copy(known, cost)
    stale = np.ones(satellites + 1, np.bool_)
    busy = upwards = True
    while busy:
        busy = False
        for turn in range(satellites):
            v = unsigned(turn if upwards else satellites - 1 - turn)
            if not stale[v]:
                continue
            changed = False
            for first in range(0, ports, GROUP):
                a, b, c, d = four(sender, v, first)
                from_a, from_b, from_c, from_d = _four_spread(arc, v, first)
                for s in range(0, cost.shape[1] * (first == 0 or a < satellites), LANES):
                    old = read(cost, (v, s))
                    by_a_or_b = least(read(cost, (a, s)) + from_a, read(cost, (b, s)) + from_b)
                    by_c_or_d = least(read(cost, (c, s)) + from_c, read(cost, (d, s)) + from_d)
                    best = least(old, least(by_a_or_b, by_c_or_d))
                    write(cost, (v, s), best)
                    changed |= differ(best, old)
            stale[v] = False
            if changed:
                busy = True
                for entry in range(ports):
                    stale[sender[v, entry]] = True
        upwards = not upwards

    port = table(satellites + 1, cost.shape[1], np.int32)
    port[satellites] = ports
    for v in range(satellites):
        for first in range(0, ports, GROUP):
            senders, hops = four(sender, v, first), _four_spread(arc, v, first)
            for s in range(0, cost.shape[1] * (first == 0 or senders[0] < satellites), LANES):
                here = read(cost, (v, s))
                comes = old = read(port, (v, s)) if first else spread_whole(ports)
                for entry in range(GROUP):
                    there = read(cost, (senders[entry], s))
                    by_entry = if_equal(there + hops[entry], here, spread_whole(first + entry), comes)
                    comes = if_less(there, here, by_entry, comes)
                write(port, (v, s), if_less(here, read(up, (v, s)), comes, old))

    to_site = table(len(bounds) - 1, cost.shape[1], np.float64)
    last = table(len(to_site), cost.shape[1], np.int32)
    for target in range(len(to_site)):
        for s in range(0, cost.shape[1], LANES):
            best, by = spread(np.inf), spread_whole(-1)
            for place in range(bounds[target], bounds[target + 1]):
                v = in_view[unsigned(place)]
                by_v = read(cost, (v, s)) + spread(down[v, target])
                by = if_less(by_v, best, spread_whole(v), by)
                best = least(best, by_v)
            write(to_site, (target, s), best)
            write(last, (target, s), by)
    return Paths(cost, port, to_site, last)


@lookup
def four(by_port: Any, v: int, first: int) -> tuple[Any, Any, Any, Any]:
    """A satellite's entries for one group of ports."""
    return (
        by_port[v, unsigned(first)],
        by_port[v, unsigned(first + 1)],
        by_port[v, unsigned(first + 2)],
        by_port[v, unsigned(first + 3)],
    )


@lookup
def _four_spread(by_port: Any, v: int, first: int) -> tuple[Any, Any, Any, Any]:
    a, b, c, d = four(by_port, v, first)
    return spread(a), spread(b), spread(c), spread(d)


@lookup
def _copy(source: Floats, target: Floats) -> None:
    """The same as `target[:] = source`, which Numba is slow to compile and to run."""
    for row in range(unsigned(len(source))):
        for column in range(unsigned(source.shape[1])):
            target[row, column] = source[row, column]


@kernel
def latency_sums(ground: Ground, latency_s: Floats) -> Floats:
    """Sums over the pairs that have a path, weighted by their share of the demand.

    They are of 1, of the latency in seconds, of the inverse of the stretch, and, leaving out pairs that are in one
    place, of 1 and of the stretch.
    """
    parts, over_ground_s = ground.demand.parts, ground.demand.over_ground_s
    zero, one, infinite = spread(0), spread(1), spread(np.inf)
    everything = routed = seconds = inverse = apart = stretch = zero
    for target in range(len(parts)):
        for s in range(0, parts.shape[1], LANES):
            path_s, direct_s = read(latency_s, (target, s)), read(over_ground_s, (target, s))
            everything = everything + read(parts, (target, s))
            weight = if_less(path_s, infinite, read(parts, (target, s)), zero)
            path_s = if_less(path_s, infinite, path_s, one)
            routed = routed + weight
            seconds = seconds + weight * path_s
            inverse = inverse + weight * direct_s / path_s
            apart = apart + if_less(zero, direct_s, weight, zero)
            stretch = stretch + weight * path_s / if_less(zero, direct_s, direct_s, infinite)
    sums = np.empty(5)
    for row, by_lane in enumerate((routed, seconds, inverse, apart, stretch)):
        sums[row] = total(by_lane) / max(total(everything), 1.0)
    return sums
