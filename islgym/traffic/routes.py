"""The traffic of one network: its paths, what they deliver, and the load on each link."""

from functools import cached_property

import numpy as np

from islgym.physics import satellite_of, side_of
from islgym.support import Floats, Ints, whole_number
from islgym.traffic.arcs import AHEAD, BEHIND, Arcs
from islgym.traffic.ground import Ground
from islgym.traffic.routing import FROM_GROUND, Paths, latency_sums, shortest_paths
from islgym.traffic.sharing import Shares, share_links


class Routes:
    """Tables of pairs are (sites, sites), by [source, target] in the order of the sites' file.

    Attributes:
        ends: The inter-plane links that are up.
        rings: The (n, 2) satellites of the links within planes.
    """

    def __init__(self, ground: Ground, arcs: Arcs, ends: Ints, rings: Ints, part: "Routes | None" = None) -> None:
        """`part` is a network with some of these links, whose paths are a head start."""
        self.ground, self.arcs, self.ends, self.rings = ground, arcs, ends, rings
        self.paths: Paths = shortest_paths(arcs, ground, part.paths.time_s if part else ground.uplink_s)
        self._sites = len(ground.position_m)

    @cached_property
    def shares(self) -> Shares:
        return share_links(self.arcs, self.ground, self.paths)

    @property
    def demand_mbps(self) -> Floats:
        return self.ground.demand.mbps.copy()

    @property
    def latency_ms(self) -> Floats:
        """One way. It is infinite without a path, and 0 from a site to itself."""
        latency_ms = 1e3 * self.paths.latency_s[:, : self._sites].T
        np.fill_diagonal(latency_ms, 0)
        return latency_ms

    @property
    def delivered_mbps(self) -> Floats:
        last = self.paths.last[:, : self._sites]
        share = np.take_along_axis(self.shares.level[:, : self._sites], last, axis=0) * (last >= 0)
        return np.asarray(share.T * self.ground.demand.mbps)

    @property
    def load_mbps(self) -> Floats:
        """(links, 2): the traffic that each end of each of `ends` sends."""
        receiver = self.ends[:, ::-1]
        return np.asarray(self.shares.carried_mbps[satellite_of(receiver), side_of(receiver)])

    @property
    def ring_load_mbps(self) -> Floats:
        """(n, 2): the traffic that each satellite of each of `rings` sends."""
        return self.shares.carried_mbps[self.rings[:, ::-1], [BEHIND, AHEAD]]

    @property
    def throughput_mbps(self) -> float:
        return self.shares.throughput_mbps

    @property
    def inverse_stretch(self) -> float:
        """The mean of (great-circle distance / c) / latency, weighted by demand. A pair without a path counts 0."""
        return float(self._sums[2])

    def path(self, source: int, target: int) -> list[int]:
        """The satellites from one site to another, or none if there is no path."""
        source, target = (whole_number("site", site, most=self._sites - 1) for site in (source, target))
        satellite = int(self.paths.last[target, source])
        if satellite < 0 or source == target:
            return []
        backwards = [satellite]
        while (port := self.paths.port[backwards[-1], source]) != FROM_GROUND:
            backwards.append(int(self.arcs.sender[backwards[-1], port]))
        return backwards[::-1]

    def measures(self) -> dict[str, float]:
        """Latency, stretch and hops are means over the pairs that have a path, weighted by demand, or else 0."""
        routed, latency_s, _, apart, stretch = self._sums
        demand_mbps = float(self.ground.demand.mbps.sum())
        return {
            "throughput_mbps": self.throughput_mbps,
            "delivered_share": min(_over(self.throughput_mbps, demand_mbps), 1.0),
            "latency_ms": _over(1e3 * latency_s, routed),
            "stretch": _over(stretch, apart),
            "hops": _over(float(self.shares.offered_mbps.sum()), routed * demand_mbps),
            "no_path_share": max(round(1 - routed, 12), 0.0) if demand_mbps else 0.0,
        }

    @cached_property
    def _sums(self) -> list[float]:
        return list(latency_sums(self.ground, self.paths).tolist())


def _over(part: float, whole: float) -> float:
    return part / whole if whole else 0.0
