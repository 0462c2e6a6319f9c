"""The most traffic that a network delivers if it may split over any paths, found by prices on all that can fill.

At any prices λ ≥ 0, let d be the price of a pair's cheapest path. By duality no routing delivers more than

    Σ λ · capacity + Σ demand · max(0, 1 − d).

The method of multipliers finds good prices: each rises with the overload of its arc. Every pair keeps a few paths,
gains the cheapest one in each iteration, and shifts traffic towards it by a Newton step (gradient projection). To be
left undelivered costs 1. Those flows, cut back to fit, are a lower bound, so the answer comes with its own error.
"""

from typing import NamedTuple, cast

import numpy as np

from islgym.support import ONE, Floats, Ints, check_memory, formula, kernel, lookup, unsigned
from islgym.traffic.ground import Ground
from islgym.traffic.routes import Network
from islgym.traffic.routing import priced, shortest_paths

HOP = 1e-7  # the least price of an arc, so that of equal paths the one with the fewest hops is taken
STIFFNESS = 1.0  # how much a price rises with an overload of 100 %
PACE = 0.5  # the share of that which the multiplier takes on in each iteration
CHECK_EVERY = 4  # iterations between two lower bounds
ZERO = cast(int, np.uint64(0))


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
    """The price of each resource is `toll` + max(0, `pressure`), and follows its load."""

    toll: Floats
    pressure: Floats
    slope: Floats  # of the pressure
    load_mbps: Floats
    limit_mbps: Floats  # 0 if it cannot fill
    multiplier: Floats


def on_links(network: Network, ground: Ground) -> Problem:
    ends = np.empty((*network.arcs.sender.shape, 0), np.uint32)
    return Problem(network, ground, network.capacity_mbps().ravel(), ends)


class Flows:
    """Flows and prices, which each iteration improves.

    Attributes:
        upper_mbps: No routing delivers more.
    """

    def __init__(self, problem: Problem, demand_mbps: Floats, hop: float = HOP) -> None:
        """`demand_mbps` is by [source, target]. New paths are sought as if each arc cost `hop` more."""
        sites = len(demand_mbps)
        check_memory(300 * sites**2, f"Ideal routing between {sites:,} sites", "Give fewer sites.")
        self._problem = problem
        self._hop = hop
        targets, sources = (demand_mbps.T > 0).nonzero()
        self._pairs = targets.astype(np.uint32), sources.astype(np.uint32), demand_mbps[sources, targets]
        self._resources = _Resources(*np.zeros((6, len(problem.capacity_mbps))))
        limited = (problem.capacity_mbps > 0) & (problem.capacity_mbps < np.inf)
        np.divide(STIFFNESS, problem.capacity_mbps, out=self._resources.slope, where=limited)
        np.copyto(self._resources.limit_mbps, problem.capacity_mbps, where=limited)
        nothing = np.zeros(len(targets) + 1, np.uint64)
        self._pool = _Pool(nothing, nothing[:1], np.empty(0, np.uint32), np.empty(0))
        self.upper_mbps = np.inf

    def close_gap(self, gap: float, iterations: int) -> tuple[float, float]:
        """Iterate until the upper bound is within a share `gap` of the lower one, and return the two."""
        lower_mbps = 0.0
        for _ in range(0, iterations, CHECK_EVERY):
            self.iterate(CHECK_EVERY)
            if not len(self._pool.mbps):  # no pair has a path
                return 0.0, 0.0
            fitting_mbps = _cut_back_mbps(self._pool, self._resources.load_mbps, self._problem.capacity_mbps)
            lower_mbps = max(lower_mbps, fitting_mbps)
            if self.upper_mbps <= (1 + gap) * lower_mbps:
                break
        return lower_mbps, self.upper_mbps

    def iterate(self, times: int) -> None:
        network, ground, _, ends = self._problem
        arcs = network.arcs
        hops_mbps = self._hop * float(arcs.mbps.sum())
        for _ in range(times):
            prices, rent_mbps = _reprice(self._resources, ends)
            paths = shortest_paths(arcs, ground, priced(arcs.mbps, ground.in_view, prices, self._hop))
            self._pool, surplus_mbps = _shift(self._pool, self._resources, arcs.sender, ends, *paths[1:], *self._pairs)
            self.upper_mbps = min(self.upper_mbps, rent_mbps + hops_mbps + surplus_mbps)

    def set_tolls(self, tolls: Floats) -> None:
        """From now on each link's price is this much higher, which steers the flows away from it."""
        network = self._problem.network
        self._table(self._resources.toll)[network.pairs[: len(tolls)], network.ports[: len(tolls)]] = tolls[:, None]

    def link_prices(self) -> Floats:
        """Of each link but the rings', the mean price of its two directions."""
        return self._problem.network.mean_by_link(self._table(self._resources.multiplier))

    def link_loads(self) -> Floats:
        """Of each link but the rings', the mean load of its two directions as a share of its rate."""
        network = self._problem.network
        return network.mean_by_link(self._table(self._resources.load_mbps)) / network.mean_by_link(network.arcs.mbps)

    def _table(self, by_number: Floats) -> Floats:
        satellites, ports = self._problem.network.arcs.sender.shape
        return by_number[: satellites * (ports + 2)].reshape(satellites, ports + 2)


@kernel
def _reprice(resources: _Resources, ends: Ints) -> tuple[Floats, float]:
    """Set the pressures. Gives a table of prices in which each arc has those of its ends too, and Σ λ · capacity."""
    toll, pressure, slope, load_mbps, limit_mbps, multiplier = resources
    price = np.empty(len(toll))
    rent_mbps = 0.0
    for resource in range(len(toll)):
        pressure[resource] = multiplier[resource] + slope[resource] * (load_mbps[resource] - limit_mbps[resource])
        price[resource] = toll[resource] + max(pressure[resource], 0.0)
        rent_mbps += price[resource] * limit_mbps[resource]
    satellites, ports, count = ends.shape
    table = np.empty((satellites, ports + 2))
    for v in range(satellites):
        for entry in range(ports + 2):
            table[v, entry] = price[v * (ports + 2) + entry]
            for end in range(count * (entry < ports)):
                table[v, entry] += price[ends[v, entry, end]]
    return table, rent_mbps


@kernel
def _shift(
    old: _Pool,
    resources: _Resources,
    sender: Ints,
    ends: Ints,
    port: Ints,
    to_site: Floats,
    last: Ints,
    targets: Ints,
    sources: Ints,
    demand_mbps: Floats,
) -> tuple[_Pool, float]:
    """One iteration for all pairs in turn, given the cheapest `Paths`. Gives Σ demand · max(0, 1 − d) too."""
    toll, pressure, slope, load_mbps, _, multiplier = resources
    most = len(old.mbps) + len(targets)
    longest = (1 + ends.shape[2]) * len(sender) + 2
    first_path = np.empty(len(targets) + 1, np.uint64)
    first_step = np.empty(most + 1, np.uint64)
    mbps = np.empty(most)
    price = np.empty(most)
    curvature = np.empty(most)
    signature = np.empty(most, np.uint64)
    steps = np.empty(len(old.steps) + 8 * len(targets) + longest, np.uint32)
    cheapest = np.empty(longest, np.uint32)
    surplus_mbps = 0.0
    count = first_path[0] = first_step[0] = ZERO
    for pair in range(len(targets)):
        first = count
        to_copy = len(old.steps) - np.int64(old.first_step[old.first_path[pair]])
        if np.int64(first_step[count]) + to_copy + longest > len(steps):
            steps = _with_more_room(steps, longest)
        unserved_mbps = demand_mbps[pair]
        for path in range(old.first_path[pair], old.first_path[pair + 1]):
            if old.mbps[path] > 0:
                found = _append(
                    old.steps,
                    old.first_step[path],
                    old.first_step[path + ONE],
                    steps,
                    first_step,
                    count,
                    toll,
                    pressure,
                    slope,
                )
                price[count], curvature[count], signature[count] = found
                mbps[count] = old.mbps[path]
                unserved_mbps -= old.mbps[path]
                count += ONE
        at = targets[pair], sources[pair]
        if to_site[at] < 1:
            surplus_mbps += demand_mbps[pair] * (1 - to_site[at])
            length = _trace(cheapest, sender, ends, port, last[at], sources[pair])
            found = _append(cheapest, ZERO, length, steps, first_step, count, toll, pressure, slope)
            price[count], curvature[count], signature[count] = found
            mbps[count] = 0
            is_new = True
            for path in range(first, count):
                is_new &= signature[path] != signature[count]
            count += unsigned(is_new)
        first_path[pair + 1] = count

        best = count  # to be left undelivered
        best_price = 1.0
        best_curvature = 0.0
        for path in range(first, count):
            if price[path] < best_price:
                best = path
                best_price = price[path]
                best_curvature = curvature[path]
        gained_mbps = 0.0
        for path in range(first, count):
            if price[path] > best_price and mbps[path] > 0:
                moved_mbps = min(mbps[path], (price[path] - best_price) / (curvature[path] + best_curvature))
                mbps[path] -= moved_mbps
                _load(steps, first_step[path], first_step[path + ONE], -moved_mbps, pressure, slope, load_mbps)
                gained_mbps += moved_mbps
                best_price += moved_mbps * best_curvature
        if best < count:
            if best_price < 1 and unserved_mbps > 0:
                gained_mbps += min(unserved_mbps, (1 - best_price) / best_curvature)
            if gained_mbps > 0:
                mbps[best] += gained_mbps
                _load(steps, first_step[best], first_step[best + ONE], gained_mbps, pressure, slope, load_mbps)
    for resource in range(len(multiplier)):
        multiplier[resource] += PACE * (max(pressure[resource], 0.0) - multiplier[resource])
    kept = np.int64(count)
    return _Pool(first_path, first_step[: kept + 1], steps[: np.int64(first_step[kept])], mbps[:kept]), surplus_mbps


@formula
def _with_more_room(steps: Ints, at_least: int) -> Ints:
    longer = np.empty(2 * len(steps) + at_least, np.uint32)
    for place in range(len(steps)):
        longer[place] = steps[place]
    return longer


@lookup
def _append(
    given: Ints,
    first: int,
    last: int,
    steps: Ints,
    first_step: Ints,
    path: int,
    toll: Floats,
    pressure: Floats,
    slope: Floats,
) -> tuple[float, float, int]:
    """Make given[first:last] the steps of a path. Gives its price, its curvature, and a hash to know it again by."""
    price = curvature = 0.0
    signature = ZERO
    at = first_step[path]
    for place in range(first, last):
        resource = steps[at] = given[place]
        at += ONE
        price += toll[resource] + max(pressure[resource], 0.0)
        curvature += slope[resource]
        signature = (signature << unsigned(13)) ^ (signature >> unsigned(51)) ^ resource
    first_step[path + ONE] = at
    return price, curvature, signature


@lookup
def _trace(steps: Ints, sender: Ints, ends: Ints, port: Ints, last: int, source: int) -> int:
    """Write all that a path can fill, from its last satellite back, and return how many those are."""
    ports = sender.shape[1]
    v = unsigned(last)
    steps[0] = v * (ports + 2) + ports + 1
    at = ONE
    while True:
        entry = unsigned(port[v, source])
        steps[at] = v * (ports + 2) + entry
        at += ONE
        if entry == ports:
            return at
        for end in range(ends.shape[2]):
            steps[at] = ends[v, entry, end]
            at += ONE
        v = sender[v, entry]


@lookup
def _load(steps: Ints, first: int, last: int, mbps: float, pressure: Floats, slope: Floats, load_mbps: Floats) -> None:
    for place in range(first, last):
        resource = steps[place]
        load_mbps[resource] += mbps
        pressure[resource] += slope[resource] * mbps


@kernel
def _cut_back_mbps(pool: _Pool, load_mbps: Floats, capacity_mbps: Floats) -> float:
    """What is delivered if each path is thinned as much as the most overloaded resource on it needs."""
    total_mbps = 0.0
    for path in range(len(pool.mbps)):
        overload = 1.0
        for place in range(pool.first_step[path], pool.first_step[path + 1]):
            overload = max(overload, load_mbps[pool.steps[place]] / capacity_mbps[pool.steps[place]])
        total_mbps += pool.mbps[path] / overload
    return total_mbps
