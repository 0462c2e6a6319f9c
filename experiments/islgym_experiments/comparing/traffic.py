"""What a comparison measures where traffic is routed: losses, latencies and the links' lengths."""

import math
from typing import Any

import numpy as np

from islgym.episodes import mean_measures
from islgym.physics import POSITION
from islgym.simulation import Snapshot
from islgym.support import Floats
from islgym.traffic import losses
from islgym_experiments.results.measures import Profile

STARVED = 0.1  # the share of its demand under which a pair counts as starved
MOST_POINTS = 200  # of the throughput over time
QUANTILES = np.arange(0.01, 1, 0.02)


class Histogram:
    """Weighted values from 0.001 to 10¹², in bins that are 0.2 % wide."""

    _LEAST = 1e-3
    _WIDTH = 0.002
    _BINS = 17_500

    def __init__(self) -> None:
        self._weights = np.zeros(self._BINS)

    def add(self, values: Floats, weights: Floats | None = None) -> None:
        bins = (np.log(np.maximum(values / self._LEAST, 1)) / self._WIDTH).astype(np.intp)
        self._weights += np.bincount(np.minimum(bins, self._BINS - 1), weights, self._BINS)

    def quantiles(self, shares: Any) -> list[float]:
        """None at all if it is empty."""
        below = np.cumsum(self._weights)
        bins = np.searchsorted(below, np.multiply(shares, below[-1]))
        return list(map(float, self._LEAST * np.exp((bins + 0.5) * self._WIDTH))) if below[-1] else []


class TrafficMeter:
    """Follows one episode."""

    def __init__(self, epochs: int) -> None:
        self._latency_ms = Histogram()
        self._link_km = Histogram()
        self._links = 0
        self._total_km = 0.0
        self._epochs_apart = math.ceil(epochs / MOST_POINTS)
        self._throughput_mbps: list[float] = []

    def add(self, shot: Snapshot) -> dict[str, float]:
        """Take in an epoch, and return its own measures."""
        shot.state.episode.keeps_phases = True
        phases = shot.state.phases(shot.outcome)
        values = mean_measures(phases)
        demand_mbps = phases[0][1].demand_mbps
        delivered_mbps = np.zeros_like(demand_mbps)
        sums_mbps = np.zeros(3)
        for share, routes in phases:
            delivered_mbps += share * routes.delivered_mbps
            sums_mbps += share * np.array(losses(routes))
            latency_ms = routes.latency_ms
            has_path = np.isfinite(latency_ms)
            self._latency_ms.add(latency_ms[has_path], share * demand_mbps[has_path])
        at_ground_mbps, in_links_mbps, local_mbps = sums_mbps
        values["lost_at_ground_share"] = at_ground_mbps / (demand_mbps.sum() or 1)
        values["lost_in_links_share"] = in_links_mbps / (demand_mbps.sum() or 1)
        values["local_share"] = local_mbps / (delivered_mbps.sum() or 1)
        starved = np.count_nonzero(delivered_mbps < STARVED * demand_mbps)
        values["starved_share"] = starved / (np.count_nonzero(demand_mbps) or 1)

        ends_m = shot.ephemeris[0, :, POSITION : POSITION + 3][shot.pairs]
        link_km = np.linalg.norm(ends_m[:, 0] - ends_m[:, 1], axis=1) / 1e3
        self._link_km.add(link_km)
        self._links += len(link_km)
        self._total_km += link_km.sum()
        if shot.epoch % self._epochs_apart == 0:
            self._throughput_mbps.append(values["throughput_mbps"])
        return values

    def fields(self) -> dict[str, Any]:
        """Those of a `Row` that are no means over epochs. Without any path or link they are 0."""
        p50_latency_ms, p95_latency_ms = self._latency_ms.quantiles([0.5, 0.95]) or (0, 0)
        (p95_link_km,) = self._link_km.quantiles([0.95]) or (0,)
        return {
            "p50_latency_ms": p50_latency_ms,
            "p95_latency_ms": p95_latency_ms,
            "link_km": self._total_km / max(self._links, 1),
            "p95_link_km": p95_link_km,
            "profile": Profile(
                epochs_apart=self._epochs_apart,
                throughput_mbps=self._throughput_mbps,
                latency_ms=self._latency_ms.quantiles(QUANTILES),
            ),
        }
