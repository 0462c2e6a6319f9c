"""The traffic of one network: its paths, what they deliver, and the load on each link. This decides how it is routed.

Each pair's demand is routed in `paths` equal parts, one after the other. A part takes the path of least delay, where
the delay of whatever the earlier parts have loaded to u counts 1 / (1 − u) times. It shares the capacity that is left.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from islgym.support import Floats, Ints, kernel, whole_number
from islgym.traffic.arcs import Arcs
from islgym.traffic.ground import Ground
from islgym.traffic.routing import NOTHING_KNOWN, Costs, Paths, latency_sums, shortest_paths
from islgym.traffic.sharing import UP, Loads, Shares, share_out_capacity
from islgym.traffic.trees import Trees, latencies_s, trees_of

FULL = 1 - 1e-6  # what is loaded this far is left out for later parts


class Network(NamedTuple):
    """The links in space: those that were chosen, and then the rings'."""

    ends: Ints  # of those that were chosen
    pairs: Ints  # (links and rings, 2), their satellites
    ports: Ints  # the same shape
    arcs: Arcs
    ground_mbps: float

    def capacity_mbps(self) -> Floats:
        """A table of all that can fill."""
        table = np.empty((len(self.arcs.mbps), self.arcs.mbps.shape[1] + 2))
        table[:, :UP] = self.arcs.mbps
        table[:, UP:] = self.ground_mbps
        return table

    def sent(self, table: Floats) -> Floats:
        """(links and rings, 2): from a table by port, the entry of the arc that each end sends on."""
        return np.asarray(table[self.pairs[:, ::-1], self.ports[:, ::-1]])

    def mean_by_link(self, table: Floats) -> Floats:
        """For each link but the rings', the mean of its two arcs' entries."""
        return _mean_by_link(table, self.pairs, self.ports, len(self.ends))


class Part(NamedTuple):
    first_s: Floats | None  # of the first part, whose costs are its latencies
    trees: Trees
    shares: Shares

    def levels(self) -> Floats:
        """By [target, source], the share of this part that is delivered."""
        return np.asarray(self.shares.level[self.trees.last[:, : len(self.trees.last)]])


class Routes:
    """Tables of pairs are (sites, sites), by [source, target] in the order of the sites' file."""

    def __init__(self, ground: Ground, network: Network, parts: int = 1, fewer: "Routes | None" = None) -> None:
        """`fewer` is a network with some of these links, whose paths are a head start."""
        self.ground = ground
        self.network = network
        self._count = parts
        self._sites = len(ground.position_m)
        self._known = fewer.paths.to_satellite if fewer else NOTHING_KNOWN
        # These are worked out when asked for. Python 3.11's cached_property would let only one thread route at a time.
        self._paths: Paths | None = None
        self._parts: list[Part] = []
        self._totals: tuple[Loads, float] | None = None
        self._sums: list[list[float]] = []

    @property
    def paths(self) -> Paths:
        """Of the first part."""
        self._paths = self._paths or self._of_least_delay()
        return self._paths

    def parts(self) -> list[Part]:
        """From now on they are kept, and all else is read from them."""
        self._parts = self._parts or list(self._route())
        return self._parts

    def _of_least_delay(self) -> Paths:
        arcs, ground = self.network.arcs, self.ground
        return shortest_paths(arcs, ground, Costs(arcs.delay_s, ground.delay_s, ground.delay_s), self._known)

    def _route(self) -> Iterator[Part]:
        """Let go of each part before the next, which then gets memory that is still in the processor's cache."""
        arcs, ground = self.network.arcs, self.ground
        capacity_mbps = self.network.capacity_mbps()
        shape = capacity_mbps.shape
        loads = Loads(capacity_mbps.copy(), np.zeros(shape), np.zeros(shape), np.zeros(shape))
        part_mbps = ground.demand.part_mbps * (1 / self._count)
        throughput_mbps = 0.0
        for part in range(self._count):
            if part:
                costs = _congested(arcs.delay_s, ground.in_view, ground.delay_s, loads.residual_mbps, capacity_mbps)
                port, least_s, last = shortest_paths(arcs, ground, costs)[1:]
            else:
                port, least_s, last = (self._paths or self._of_least_delay())[1:]
            first_s = None if part else least_s
            trees, branches = trees_of(arcs.sender, port, last, ground.demand.parts)
            shares = share_out_capacity(trees, branches, loads, part_mbps, part, self._count)
            throughput_mbps += shares.throughput_mbps
            del port, least_s, last, branches
            yield Part(first_s, trees, shares)
            del first_s, trees, shares
        self._totals = loads, throughput_mbps

    def _total(self) -> tuple[Loads, float]:
        if not self._totals:
            deque(self._route(), maxlen=0)
        assert self._totals
        return self._totals

    @property
    def carried_mbps(self) -> Floats:
        """A table of all that can fill."""
        return self._total()[0].carried_mbps

    @property
    def offered_mbps(self) -> Floats:
        """The same for the demand whose paths cross each."""
        return self._total()[0].offered_mbps

    @property
    def congestion(self) -> Floats:
        """The same for the share of the routing that came after each filled."""
        return self._total()[0].congestion

    @property
    def ends(self) -> Ints:
        """The links that were chosen and are up."""
        return self.network.ends.copy()

    @property
    def rings(self) -> Ints:
        """The (n, 2) satellites of the rings' links."""
        return self.network.pairs[len(self.network.ends) :].copy()

    @property
    def demand_mbps(self) -> Floats:
        return self.ground.demand.mbps.copy()

    @property
    def latency_ms(self) -> Floats:
        """One way, as a mean over the parts that have a path. It is infinite if none has, and 0 to the site itself."""
        by_part_s = np.array([*self._latencies_s()])[:, :, : self._sites]
        found = np.isfinite(by_part_s)
        latency_ms = 1e3 * by_part_s.sum(axis=0, where=found) / np.maximum(found.sum(axis=0), 1)
        latency_ms[~found[0]] = np.inf
        np.fill_diagonal(latency_ms, 0)
        return np.asarray(latency_ms.T)

    @property
    def delivered_mbps(self) -> Floats:
        return np.asarray(np.mean([part.levels() for part in self.parts()], axis=0).T * self.ground.demand.mbps)

    @property
    def load_mbps(self) -> Floats:
        """(links, 2): the traffic that each end of each of `ends` sends."""
        return self.network.sent(self.carried_mbps)[: len(self.network.ends)]

    @property
    def ring_load_mbps(self) -> Floats:
        """(n, 2): the traffic that each satellite of each of `rings` sends."""
        return self.network.sent(self.carried_mbps)[len(self.network.ends) :]

    @property
    def throughput_mbps(self) -> float:
        return self._total()[1]

    @property
    def inverse_stretch(self) -> float:
        """The mean of (great-circle distance / c) / latency, weighted by demand. A part without a path counts 0."""
        return sum(sums[2] for sums in self._latency_sums()) / self._count

    def path(self, source: int, target: int) -> list[int]:
        """The satellites on the first part's way from one site to another, or none if there is no path."""
        source, target = (whole_number("site", site, most=self._sites - 1) for site in (source, target))
        satellite = int(self.paths.last[target, source])
        if satellite < 0 or source == target:
            return []
        sender = self.network.arcs.sender
        backwards = [satellite]
        while (port := self.paths.port[backwards[-1], source]) < sender.shape[1]:
            backwards.append(int(sender[backwards[-1], port]))
        return backwards[::-1]

    def measures(self) -> dict[str, float]:
        """Latency, stretch and hops are means over the parts that have a path, weighted by demand, or else 0."""
        sums = self._latency_sums()
        routed, latency_s, _, apart, stretch = (sum(each) / self._count for each in zip(*sums, strict=True))
        demand_mbps = self.ground.demand.total_mbps
        throughput_mbps = self.throughput_mbps
        return {
            "throughput_mbps": throughput_mbps,
            "delivered_share": min(_over(throughput_mbps, demand_mbps), 1.0),
            "latency_ms": _over(1e3 * latency_s, routed),
            "stretch": _over(stretch, apart),
            "hops": _over(float(self.offered_mbps[:, :UP].sum()), routed * demand_mbps),
            "no_path_share": max(round(1 - sums[0][0], 12), 0.0) if demand_mbps else 0.0,
        }

    def _latencies_s(self) -> Iterable[Floats]:
        if self._count == 1:  # one part's paths need no sharing
            return [self.paths.to_site]
        ground = self.ground
        delays = self.network.arcs.delay_s, ground.bounds, ground.in_view, ground.delay_s

        def of_part(part: Part) -> Floats:
            return latencies_s(part.trees, *delays) if part.first_s is None else part.first_s

        return map(of_part, self._parts or self._route())  # a generator would hold each part while the next is routed

    def _latency_sums(self) -> list[list[float]]:
        if not self._sums:
            sums_of = partial(latency_sums, self.ground.demand.parts, self.ground.demand.over_ground_s)
            self._sums = [sums.tolist() for sums in map(sums_of, self._latencies_s())]
        return self._sums


@kernel
def _mean_by_link(table: Floats, pairs: Ints, ports: Ints, links: int) -> Floats:
    mean = np.empty(links)
    for link in range(links):
        mean[link] = (table[pairs[link, 0], ports[link, 0]] + table[pairs[link, 1], ports[link, 1]]) / 2
    return mean


@kernel
def _congested(arc_s: Floats, in_view: Ints, ground_s: Floats, residual_mbps: Floats, capacity_mbps: Floats) -> Costs:
    satellites, ports = arc_s.shape
    costs = Costs(np.empty(arc_s.shape), np.empty(len(in_view)), np.empty(len(in_view)))
    slowing = np.empty((satellites, ports + 2))
    flat, residuals, capacities = slowing.reshape(-1), residual_mbps.reshape(-1), capacity_mbps.reshape(-1)
    for resource in range(len(flat)):
        residual, capacity = residuals[resource], capacities[resource]
        free = residual / min(max(capacity, 1e-300), 1e300)  # with no branch. A port without a link has 0 of 0
        flat[resource] = 1.0 if capacity == math.inf else 1 / free if free > 1 - FULL else math.inf
    for v in range(satellites):
        for entry in range(ports):
            costs.arc[v, entry] = arc_s[v, entry] * slowing[v, entry]
    for place in range(len(in_view)):
        costs.up[place] = ground_s[place] * slowing[in_view[place], ports]
        costs.down[place] = ground_s[place] * slowing[in_view[place], ports + 1]
    return costs


def _over(part: float, whole: float) -> float:
    return part / whole if whole else 0.0
