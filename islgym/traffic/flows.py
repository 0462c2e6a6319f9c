"""The most traffic that a network delivers if it may split over any paths, found by prices on all that can fill.

At any prices λ ≥ 0, let d be the price of a pair's cheapest path. By duality no routing delivers more than

    Σ λ · capacity + Σ demand · max(0, 1 − d).

The method of multipliers finds good prices: each rises with the overload of its arc. Every pair keeps a few paths,
gains the cheapest one in each iteration, and shifts traffic towards it by a Newton step (gradient projection). To be
left undelivered costs 1. Those flows, cut back to fit, are a lower bound, so the answer comes with its own error.
"""

from typing import NamedTuple

import numpy as np

from islgym.support import Floats, Ints, check_memory, formula, kernel, unsigned
from islgym.traffic.ground import Ground
from islgym.traffic.routes import Network
from islgym.traffic.routing import Paths, priced, shortest_paths

HOP = 1e-7  # the least price of an arc, so that of equal paths the one with the fewest hops is taken
STIFFNESS = 1.0  # how much a price rises with an overload of 100 %
PACE = 0.5  # the share of that which the multiplier takes on in each iteration
CHECK_EVERY = 4  # iterations between two lower bounds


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


class _Resources(NamedTuple):
    """The price of each thing that can fill is `toll` + max(0, `pressure`), and follows its load."""

    toll: Floats
    pressure: Floats
    slope: Floats  # of the pressure
    load_mbps: Floats


def on_links(network: Network, ground: Ground) -> Problem:
    ends = np.empty((*network.arcs.sender.shape, 0), np.uint32)
    return Problem(network, ground, network.capacity_mbps().ravel(), ends)


class Flows:
    """Flows and prices, which each iteration improves.

    Attributes:
        upper_mbps: No routing delivers more.
    """

    def __init__(self, problem: Problem, demand_mbps: Floats) -> None:
        sites = len(demand_mbps)
        check_memory(300 * sites**2, f"Ideal routing between {sites:,} sites", "Give fewer sites.")
        self._problem = problem
        self._demand_mbps = np.ascontiguousarray(demand_mbps.T)
        limited = (problem.capacity_mbps > 0) & np.isfinite(problem.capacity_mbps)
        self._limit_mbps = np.where(limited, problem.capacity_mbps, 0.0)
        self._slope = STIFFNESS / np.where(limited, problem.capacity_mbps, np.inf)
        self._pool = _Pool(np.zeros(sites**2 + 1, np.int64), np.zeros(1, np.int64), np.empty(0, np.uint32), np.empty(0))
        self._load_mbps, self._multiplier, self._toll = np.zeros((3, len(limited)))
        self.upper_mbps = np.inf

    def close_gap(self, gap: float, iterations: int) -> tuple[float, float]:
        """Iterate until the upper bound is within a share `gap` of the lower one, and return the two."""
        lower_mbps = 0.0
        for _ in range(0, iterations, CHECK_EVERY):
            self.iterate(CHECK_EVERY)
            if not len(self._pool.mbps):  # no pair has a path
                return 0.0, 0.0
            lower_mbps = max(lower_mbps, _cut_back_mbps(self._pool, self._load_mbps, self._problem.capacity_mbps))
            if self.upper_mbps <= (1 + gap) * lower_mbps:
                break
        return lower_mbps, self.upper_mbps

    def iterate(self, times: int) -> None:
        network, ground, _, ends = self._problem
        arcs, demand_mbps = network.arcs, self._demand_mbps
        for _ in range(times):
            pressure = self._multiplier + self._slope * (self._load_mbps - self._limit_mbps)
            price = np.maximum(pressure, 0) + self._toll
            costs = priced(arcs.mbps, ground.in_view, _by_arc(price, ends), HOP)
            paths = shortest_paths(arcs.sender, ground, costs)
            surplus_mbps = (demand_mbps * np.maximum(1 - paths.to_site[:, : len(demand_mbps)], 0)).sum()
            dual_mbps = (price * self._limit_mbps).sum() + HOP * arcs.mbps.sum() + surplus_mbps
            self.upper_mbps = min(self.upper_mbps, float(dual_mbps))
            resources = _Resources(self._toll, pressure, self._slope, self._load_mbps)
            self._pool = _shift(self._pool, arcs.sender, ends, paths, demand_mbps, resources)
            self._multiplier += PACE * (np.maximum(pressure, 0) - self._multiplier)

    def set_tolls(self, tolls: Floats) -> None:
        """From now on each link's price is this much higher, which steers the flows away from it."""
        network = self._problem.network
        self._table(self._toll)[network.pairs[: len(tolls)], network.ports[: len(tolls)]] = tolls[:, None]

    def link_prices(self) -> Floats:
        """Of each link but the rings', the mean price of its two directions."""
        network = self._problem.network
        return np.asarray(network.sent(self._table(self._multiplier))[: len(network.ends)].mean(axis=1))

    def link_loads(self) -> Floats:
        """Of each link but the rings', the mean load of its two directions as a share of its rate."""
        network = self._problem.network
        loads = network.sent(self._table(self._load_mbps)).sum(axis=1) / network.sent(network.arcs.mbps).sum(axis=1)
        return np.asarray(loads[: len(network.ends)])

    def _table(self, by_number: Floats) -> Floats:
        satellites, ports = self._problem.network.arcs.sender.shape
        return by_number[: satellites * (ports + 2)].reshape(satellites, ports + 2)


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
def _shift(old: _Pool, sender: Ints, ends: Ints, paths: Paths, demand_mbps: Floats, resources: _Resources) -> _Pool:
    """One iteration for all pairs in turn."""
    toll, pressure, slope, load_mbps = resources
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
                    resource = steps[unsigned(place)]
                    total += toll[resource] + max(pressure[resource], 0.0)
                    bend += slope[resource]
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
        resource = steps[unsigned(place)]
        load_mbps[resource] += mbps
        pressure[resource] += slope[resource] * mbps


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
