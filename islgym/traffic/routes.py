"""The traffic of one network: its paths, what they deliver, and the load on each link. This decides how it is routed.

Each pair's demand is routed in `paths` equal parts, one after the other. A part takes the path of least delay, where
the delay of whatever the earlier parts have loaded to u counts 1 / (1 − u) times. It shares the capacity that is left.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from islgym.support import Floats, Ints, kernel, whole_number
from islgym.traffic.arcs import Arcs
from islgym.traffic.ground import Ground
from islgym.traffic.routing import Costs, Paths, latency_sums, shortest_paths
from islgym.traffic.sharing import UP, Shares, share_out_capacity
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
        table = np.full((len(self.arcs.mbps), self.arcs.mbps.shape[1] + 2), self.ground_mbps)
        table[:, :UP] = self.arcs.mbps
        return table

    def sent(self, table: Floats) -> Floats:
        """(links and rings, 2): from a table by port, the entry of the arc that each end sends on."""
        return np.asarray(table[self.pairs[:, ::-1], self.ports[:, ::-1]])


class Part(NamedTuple):
    paths: Paths
    trees: Trees
    shares: Shares


class Routes:
    """Tables of pairs are (sites, sites), by [source, target] in the order of the sites' file."""

    def __init__(self, ground: Ground, network: Network, parts: int = 1, fewer: "Routes | None" = None) -> None:
        """`fewer` is a network with some of these links, whose paths are a head start."""
        self.ground = ground
        self.network = network
        self._count = parts
        self._sites = len(ground.position_m)
        delays = Costs(network.arcs.delay_s, ground.uplink_s, ground.uplink_s)
        known = fewer.paths.to_satellite if fewer else ground.uplink_s
        self.paths: Paths = shortest_paths(network.arcs.sender, ground, delays, known)  # of the first part

    @cached_property
    def parts(self) -> list[Part]:
        arcs = self.network.arcs
        capacity_mbps = self.network.capacity_mbps()
        residual_mbps = capacity_mbps.copy()
        paths, parts = self.paths, []
        for part in range(self._count):
            if part:
                costs = _congested(arcs, self.ground.uplink_s, residual_mbps, capacity_mbps)
                paths = shortest_paths(arcs.sender, self.ground, costs, costs.up)
            trees = trees_of(arcs.sender, paths)
            shares = share_out_capacity(arcs, self.ground, paths, trees, residual_mbps, 1 / self._count)
            residual_mbps -= shares.carried_mbps
            parts.append(Part(paths, trees, shares))
        return parts

    @cached_property
    def carried_mbps(self) -> Floats:
        """A table of all that can fill."""
        return np.asarray(sum(part.shares.carried_mbps for part in self.parts))

    @cached_property
    def offered_mbps(self) -> Floats:
        """The same for the demand whose paths cross each."""
        return np.asarray(sum(part.shares.offered_mbps for part in self.parts))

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
        by_part_s = np.array(self._latencies_s)[:, :, : self._sites]
        found = np.isfinite(by_part_s)
        latency_ms = 1e3 * by_part_s.sum(axis=0, where=found) / np.maximum(found.sum(axis=0), 1)
        latency_ms[~found[0]] = np.inf
        np.fill_diagonal(latency_ms, 0)
        return np.asarray(latency_ms.T)

    @property
    def delivered_mbps(self) -> Floats:
        return np.asarray(sum(self._levels(part) for part in self.parts) * self.ground.demand.mbps / self._count)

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
        return sum(part.shares.throughput_mbps for part in self.parts)

    @property
    def inverse_stretch(self) -> float:
        """The mean of (great-circle distance / c) / latency, weighted by demand. A part without a path counts 0."""
        return float(self._sums[:, 2].mean())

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
        routed, latency_s, _, apart, stretch = (self._sums.sum(axis=0) / self._count).tolist()
        demand_mbps = self.ground.demand.total_mbps
        throughput_mbps = self.throughput_mbps
        return {
            "throughput_mbps": throughput_mbps,
            "delivered_share": min(_over(throughput_mbps, demand_mbps), 1.0),
            "latency_ms": _over(1e3 * latency_s, routed),
            "stretch": _over(stretch, apart),
            "hops": _over(float(self.offered_mbps[:, :UP].sum()), routed * demand_mbps),
            "no_path_share": max(round(1 - float(self._sums[0, 0]), 12), 0.0) if demand_mbps else 0.0,
        }

    def local_mbps(self) -> float:
        """What is delivered through one satellite, and so crosses no link in space."""
        local_mbps = 0.0
        for part in self.parts:
            paths = part.paths
            local = np.take_along_axis(paths.port, paths.last, axis=0) == self.network.arcs.sender.shape[1]
            local_mbps += (self._levels(part) * self.ground.demand.mbps).sum(where=local[:, : self._sites].T)
        return float(local_mbps / self._count)

    def _levels(self, part: Part) -> Floats:
        """By [source, target], the share of one part that is delivered."""
        last = part.paths.last[:, : self._sites]
        return np.asarray(np.take_along_axis(part.shares.level[:, : self._sites], last, axis=0) * (last >= 0)).T

    @cached_property
    def _latencies_s(self) -> list[Floats]:
        later = self.parts[1:] if self._count > 1 else []  # one part's paths need no sharing
        arcs, ground = self.network.arcs, self.ground
        return [self.paths.to_site, *(latencies_s(arcs, ground, part.paths, part.trees) for part in later)]

    @cached_property
    def _sums(self) -> Floats:
        return np.array([latency_sums(self.ground, latency_s) for latency_s in self._latencies_s])


@kernel
def _congested(arcs: Arcs, uplink_s: Floats, residual_mbps: Floats, capacity_mbps: Floats) -> Costs:
    satellites, ports = arcs.sender.shape
    costs = Costs(np.empty(arcs.delay_s.shape), np.empty(uplink_s.shape), np.empty(uplink_s.shape))
    factor = np.empty(ports + 2)
    for v in range(satellites + 1):
        row = min(v, satellites - 1)
        for entry in range(ports + 2):
            capacity = capacity_mbps[row, entry]
            if capacity == math.inf:
                free = 1.0
            elif capacity > 0:
                free = residual_mbps[row, entry] / capacity
            else:  # a port without a link
                free = 0.0
            factor[entry] = 1 / free if free > 1 - FULL else math.inf
        for entry in range(ports):
            costs.arc[row, entry] = arcs.delay_s[row, entry] * factor[entry]
        up, down = factor[ports], factor[ports + 1]
        for site in range(uplink_s.shape[1]):
            costs.up[v, site] = uplink_s[v, site] * up
            costs.down[v, site] = uplink_s[v, site] * down
    return costs


def _over(part: float, whole: float) -> float:
    return part / whole if whole else 0.0
