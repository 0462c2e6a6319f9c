"""Each pair of sites' path of least cost, by Bellman and Ford's method for all sources at once.

A satellite has few arcs, so one pass over it is a few vector instructions for every 16 sources. That is
several times as quick as Dijkstra's method for each source.
"""

from typing import Any, NamedTuple

import numpy as np

from islgym.support import Bools, Floats, Ints, formula, kernel, unsigned
from islgym.support.lanes import (
    LANES,
    differ,
    if_equal,
    if_less,
    least,
    read,
    spread,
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
    cost = known.copy()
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
                from_a, from_b, from_c, from_d = four_spread(costs.arc, v, first)
                for s in range(0, cost.shape[1] * (first == 0 or a < satellites), LANES):
                    old = read(cost, (v, s))
                    by_a_or_b = least(read(cost, (a, s)) + from_a, read(cost, (b, s)) + from_b)
                    by_c_or_d = least(read(cost, (c, s)) + from_c, read(cost, (d, s)) + from_d)
                    best = least(old, least(by_a_or_b, by_c_or_d))
                    write(cost, (v, s), best)
                    changed |= differ(best, old)
            busy |= pass_on(stale, sender, v, changed)
        upwards = not upwards

    port = np.empty(cost.shape, np.int32)
    port[:] = ports
    for v in range(satellites):
        for first in range(0, ports, GROUP):
            senders, hops = four(sender, v, first), four_spread(costs.arc, v, first)
            for s in range(0, cost.shape[1] * (first == 0 or senders[0] < satellites), LANES):
                here = read(cost, (v, s))
                comes = old = read(port, (v, s))
                for entry in range(GROUP):
                    there = read(cost, (senders[entry], s))
                    comes = if_less(
                        there, here, if_equal(there + hops[entry], here, spread(first + entry), comes), comes
                    )
                write(port, (v, s), if_less(here, read(costs.up, (v, s)), comes, old))

    to_site = np.full((len(ground.position_m), cost.shape[1]), np.inf)
    last = np.full(to_site.shape, -1, np.int32)
    for target in range(len(to_site)):
        for place in range(ground.bounds[target], ground.bounds[target + 1]):
            v = ground.in_view[place]
            down = spread(costs.down[v, target])
            for s in range(0, cost.shape[1], LANES):
                best, by_v = read(to_site, (target, s)), read(cost, (v, s)) + down
                write(last, (target, s), if_less(by_v, best, spread(v), read(last, (target, s))))
                write(to_site, (target, s), least(best, by_v))
    return Paths(cost, port, to_site, last)


@formula
def four(table: Any, v: int, first: int) -> tuple[Any, Any, Any, Any]:
    """A satellite's entries for one group of ports."""
    return (
        table[v, unsigned(first)],
        table[v, unsigned(first + 1)],
        table[v, unsigned(first + 2)],
        table[v, unsigned(first + 3)],
    )


@formula
def four_spread(table: Any, v: int, first: int) -> tuple[Any, Any, Any, Any]:
    a, b, c, d = four(table, v, first)
    return spread(a), spread(b), spread(c), spread(d)


@formula
def pass_on(stale: Bools, sender: Ints, v: int, changed: bool) -> bool:
    """A satellite is up to date now. If it has changed, its neighbours are not."""
    stale[v] = False
    if changed:
        for entry in range(sender.shape[1]):
            stale[sender[v, entry]] = True
    return changed


@kernel
def latencies_s(arcs: Arcs, ground: Ground, paths: Paths) -> Floats:
    """(targets, sources): the delay along paths that were chosen by other costs."""
    sender, delay_s, port, last = arcs.sender, arcs.delay_s, paths.port, paths.last
    satellites, ports = sender.shape
    time_s = ground.uplink_s.copy()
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
                senders, hops_s = four(sender, v, first), four_spread(delay_s, v, first)
                for s in range(0, last.shape[1], LANES):
                    here = old = read(time_s, (v, s))
                    comes = read(port, (v, s))
                    for entry in range(GROUP):
                        by_port = read(time_s, (senders[entry], s)) + hops_s[entry]
                        here = if_equal(comes, spread(first + entry), by_port, here)
                    write(time_s, (v, s), here)
                    changed |= differ(here, old)
            busy |= pass_on(stale, sender, v, changed)
        upwards = not upwards

    latency_s = np.full(last.shape, np.inf)
    for target in range(len(last)):
        for place in range(ground.bounds[target], ground.bounds[target + 1]):
            v = ground.in_view[place]
            down_s = spread(ground.uplink_s[v, target])
            for s in range(0, last.shape[1], LANES):
                at = target, s
                write(
                    latency_s,
                    at,
                    if_equal(read(last, at), spread(v), read(time_s, (v, s)) + down_s, read(latency_s, at)),
                )
    return latency_s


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
