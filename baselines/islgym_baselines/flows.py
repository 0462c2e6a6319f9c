"""The most traffic that a network delivers if it may split over any paths, found by prices on all that can fill.

At any prices λ ≥ 0, let d be the price of a pair's cheapest path. By duality no routing delivers more than

    Σ λ · capacity + Σ demand · max(0, 1 − d).

The method of multipliers finds good prices: each rises with the overload of its arc. Every pair keeps a few paths,
gains the cheapest one in each iteration, and shifts traffic towards it by a Newton step (gradient projection). To be
left undelivered costs 1. Those flows, cut back to fit, are a lower bound, so the answer comes with its own error.
"""

from typing import NamedTuple

import numpy as np

from islgym.objectives import Epoch
from islgym.physics import Links, room_at_ends
from islgym.support import Floats, Ints, check_memory, formula, kernel, unsigned
from islgym.traffic import Ground, Network, Paths, priced, shortest_paths

HOP = 1e-7  # the least price of an arc, so that of equal paths the one with the fewest hops is taken
STIFFNESS = 1.0  # how much a price rises with an overload of 100 %
PACE = 0.5  # the share of that which the multiplier takes on in each iteration
CHECK_EVERY = 4  # iterations between two lower bounds


class Flows(NamedTuple):
    lower_mbps: float  # some routing delivers this
    upper_mbps: float  # none delivers more
    sent_mbps: Floats  # (links and rings, 2), by each end, before the flows are cut back
    end_prices: Floats


class Problem(NamedTuple):
    """What can fill is numbered: a table as in `islgym.traffic.sharing`, row by row, then the ends, then a dummy."""

    network: Network
    ground: Ground
    capacity_mbps: Floats
    ends: Ints  # (satellites, ports, 2): the two ends that each arc loads, or none if ends cannot fill


class _Pool(NamedTuple):
    """Pair p has the paths first_path[p] to first_path[p + 1], and path i crosses steps[first_step[i] : ...]."""

    first_path: Ints
    first_step: Ints
    steps: Ints
    mbps: Floats


def on_links(network: Network, ground: Ground) -> Problem:
    ends = np.empty((*network.arcs.sender.shape, 0), np.uint32)
    return Problem(network, ground, network.capacity_mbps().ravel(), ends)


def on_candidates(epoch: Epoch, links: Links) -> Problem:
    """Every candidate is a link, but an end carries no more, in and out together, than the links that it can hold."""
    network = epoch.network_of(links.ends, np.repeat(links.weight_mbps[:, None] / 2, 2, axis=1), matching=False)
    table_mbps = network.capacity_mbps().ravel()
    room = room_at_ends(epoch.radio.terminals, len(epoch.start))
    heaviest_mbps = np.full(len(room), 1e-9)
    np.maximum.at(heaviest_mbps, links.ends, links.weight_mbps[:, None])
    ends = np.full((*network.arcs.sender.shape, 2), len(table_mbps) + len(room), np.uint32)
    chosen = slice(len(links.ends))
    ends[network.pairs[chosen], network.ports[chosen]] = len(table_mbps) + links.ends[:, None]
    return Problem(network, epoch.ground, np.concatenate([table_mbps, room * heaviest_mbps, [np.inf]]), ends)


def solve(problem: Problem, gap: float, iterations: int, tolls: Floats | None = None, load: float = 1.0) -> Flows:
    """Iterate until the upper bound is within a share `gap` of the lower one.

    `tolls` add to the price of each link, and `load` multiplies the demand. With either, the bounds mean nothing.
    """
    network, ground, capacity_mbps, ends = problem
    arcs, sites = network.arcs, len(ground.position_m)
    check_memory(300 * sites**2, f"Ideal routing between {sites:,} sites", "Give fewer sites.")
    shape = len(arcs.sender), arcs.sender.shape[1] + 2
    limited = (capacity_mbps > 0) & np.isfinite(capacity_mbps)
    limit_mbps = np.where(limited, capacity_mbps, 0.0)
    slope = STIFFNESS / np.where(limited, capacity_mbps, np.inf)
    fixed = np.zeros(len(capacity_mbps))
    if tolls is not None:
        chosen = slice(len(tolls))
        fixed[network.pairs[chosen] * shape[1] + network.ports[chosen]] = tolls[:, None]
    demand_mbps = np.ascontiguousarray(load * ground.demand.mbps.T)

    pool = _Pool(np.zeros(sites**2 + 1, np.int64), np.zeros(1, np.int64), np.empty(0, np.uint32), np.empty(0))
    load_mbps = np.zeros(len(capacity_mbps))
    multiplier = np.zeros(len(capacity_mbps))
    lower_mbps, upper_mbps = 0.0, np.inf
    for iteration in range(1, iterations + 1):
        pressure = multiplier + slope * (load_mbps - limit_mbps)
        price = np.maximum(pressure, 0)
        costs = priced(arcs, ground, _by_arc(price + fixed, ends), HOP)
        paths = shortest_paths(arcs.sender, ground, costs, costs.up)
        surplus_mbps = (demand_mbps * np.maximum(1 - paths.to_site[:, :sites], 0)).sum()
        upper_mbps = min(upper_mbps, price @ limit_mbps + HOP * arcs.mbps.sum() + surplus_mbps)
        pool = _shift(pool, arcs.sender, ends, paths, demand_mbps, pressure, slope, fixed, load_mbps)
        multiplier += PACE * (np.maximum(pressure, 0) - multiplier)
        if iteration == iterations or (gap and iteration % CHECK_EVERY == 0):
            lower_mbps = max(lower_mbps, _cut_back_mbps(pool, load_mbps, capacity_mbps))
            if upper_mbps <= (1 + gap) * lower_mbps or not len(pool.mbps):
                break
    sent_mbps = network.sent(load_mbps[: shape[0] * shape[1]].reshape(shape))
    return Flows(lower_mbps, float(upper_mbps), sent_mbps, multiplier[shape[0] * shape[1] : -1])


@kernel
def _by_arc(price: Floats, ends: Ints) -> Floats:
    """A table of prices in which each arc has those of its ends too."""
    satellites, ports, count = ends.shape
    table = price[: satellites * (ports + 2)].copy().reshape(satellites, ports + 2)
    for v in range(satellites):
        for port in range(ports):
            for end in range(count):
                table[v, port] += price[ends[v, port, end]]
    return table


@kernel
def _shift(
    old: _Pool, sender: Ints, ends: Ints, paths: Paths, demand_mbps: Floats, pressure: Floats, slope: Floats,
    fixed: Floats, load_mbps: Floats,
) -> _Pool:  # fmt: skip
    """One iteration for all pairs in turn. A thing's price is `fixed` + max(0, `pressure`), and follows its load."""
    sites = len(demand_mbps)
    satellites = len(sender)
    most = len(old.mbps) + sites**2
    longest = (1 + ends.shape[2]) * satellites + 2
    first_path, first_step, mbps = np.zeros(sites**2 + 1, np.int64), np.zeros(most + 1, np.int64), np.empty(most)
    steps = np.empty(len(old.steps) + 8 * sites**2 + longest, np.uint32)
    price, curvature = np.empty(most), np.empty(most)
    count = used = 0
    for target in range(sites):
        for source in range(sites):
            pair = target * sites + source
            first = count
            if used + longest + len(old.steps) - old.first_step[old.first_path[pair]] > len(steps):
                steps = np.concatenate((steps, steps))
            unserved_mbps = demand_mbps[target, source]
            for path in range(old.first_path[pair], old.first_path[pair + 1]):
                if old.mbps[path] > 0:
                    for place in range(old.first_step[path], old.first_step[path + 1]):
                        steps[unsigned(used)] = old.steps[unsigned(place)]
                        used += 1
                    mbps[count] = old.mbps[path]
                    unserved_mbps -= old.mbps[path]
                    count += 1
                    first_step[count] = used
            if paths.to_site[target, source] < 1 and demand_mbps[target, source] > 0:
                end = _trace(steps, used, sender, ends, paths.port, paths.last[target, source], source)
                known = False
                for path in range(first, count):
                    known |= _same(steps, first_step[path], first_step[path + 1], used, end)
                if not known:
                    mbps[count] = 0
                    count += 1
                    used = first_step[count] = end
            first_path[pair + 1] = count

            best, best_price, best_curvature = -1, 1.0, 0.0
            for path in range(first, count):
                total = bend = 0.0
                for place in range(first_step[path], first_step[path + 1]):
                    thing = steps[unsigned(place)]
                    total += fixed[thing] + max(pressure[thing], 0.0)
                    bend += slope[thing]
                price[path], curvature[path] = total, bend
                if total < best_price:
                    best, best_price, best_curvature = path, total, bend
            gained_mbps = 0.0
            for path in range(first, count):
                if price[path] > best_price and mbps[path] > 0:
                    moved_mbps = min(mbps[path], (price[path] - best_price) / (curvature[path] + best_curvature))
                    mbps[path] -= moved_mbps
                    _load(steps, first_step[path], first_step[path + 1], -moved_mbps, pressure, slope, load_mbps)
                    gained_mbps += moved_mbps
                    best_price += moved_mbps * best_curvature
            if best >= 0:
                if best_price < 1 and unserved_mbps > 0:
                    gained_mbps += min(unserved_mbps, (1 - best_price) / best_curvature)
                if gained_mbps > 0:
                    mbps[best] += gained_mbps
                    _load(steps, first_step[best], first_step[best + 1], gained_mbps, pressure, slope, load_mbps)
    return _Pool(first_path, first_step[: count + 1], steps[:used], mbps[:count])


@formula
def _trace(steps: Ints, at: int, sender: Ints, ends: Ints, port: Ints, last: int, source: int) -> int:
    """Write all that a path can fill, from its last satellite back, and return where that ends."""
    ports = sender.shape[1]
    v = unsigned(last)
    steps[unsigned(at)] = v * (ports + 2) + ports + 1
    at += 1
    while True:
        entry = unsigned(port[v, unsigned(source)])
        steps[unsigned(at)] = v * (ports + 2) + entry
        at += 1
        if entry == ports:
            return at
        for end in range(ends.shape[2]):
            steps[unsigned(at)] = ends[v, entry, end]
            at += 1
        v = sender[v, entry]


@formula
def _same(steps: Ints, first: int, last: int, other_first: int, other_last: int) -> bool:
    same = last - first == other_last - other_first
    for place in range((last - first) * same):
        same &= steps[unsigned(first + place)] == steps[unsigned(other_first + place)]
    return same


@formula
def _load(steps: Ints, first: int, last: int, mbps: float, pressure: Floats, slope: Floats, load_mbps: Floats) -> None:
    for place in range(first, last):
        thing = steps[unsigned(place)]
        load_mbps[thing] += mbps
        pressure[thing] += slope[thing] * mbps


@kernel
def _cut_back_mbps(pool: _Pool, load_mbps: Floats, capacity_mbps: Floats) -> float:
    """What is delivered if each path is thinned as much as the most overloaded thing on it needs."""
    total_mbps = 0.0
    for path in range(len(pool.mbps)):
        overload = 1.0
        for place in range(pool.first_step[path], pool.first_step[path + 1]):
            overload = max(overload, load_mbps[pool.steps[place]] / capacity_mbps[pool.steps[place]])
        total_mbps += pool.mbps[path] / overload
    return total_mbps
