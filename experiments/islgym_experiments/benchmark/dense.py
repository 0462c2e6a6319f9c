"""An epoch under Algorithm 1 in plain NumPy: the baseline for speed.

It is what a researcher would write from the paper with some care. Geometry is N × N arrays; gains are in closed
form and only for pairs in sight; all K × K pairs of beams are tried at once; one Python loop does the matching.
It builds no observation. It covers Walker shells with Butler arrays, interference and no set-up time.
"""

from typing import NamedTuple

import numpy as np

from islgym import Scenario
from islgym.orbits import EARTH_MU_M3_S2, EARTH_RADIUS_M
from islgym.physics import make_radio
from islgym.support import Bools, Floats, Ints


class Sight(NamedTuple):
    """Entry [u, v] is how u sees v."""

    side: Ints
    sin_azimuth: Floats
    cos_polar: Floats
    distance_m: Floats
    visible: Bools


class DenseEpochs:
    def __init__(self, scenario: Scenario, phases_rad: Floats) -> None:
        self.scenario = scenario
        self.radio = make_radio(scenario)
        planes = scenario.planes
        slots = scenario.sats_per_plane
        star = scenario.pattern == "star"
        plane, slot = np.divmod(np.arange(planes * slots), slots)
        self.radius_m = EARTH_RADIUS_M + 1e3 * (scenario.altitude_km + scenario.separation_km * plane)
        self.phase_rad = phases_rad[plane] + 2 * np.pi * slot / slots
        node, tilt = (np.pi if star else 2 * np.pi) * plane / planes, np.radians(scenario.inclination_deg)
        self.to_node = np.column_stack([np.cos(node), np.sin(node), np.zeros_like(node)])
        self.pitch = np.sin(tilt) * np.cross(self.to_node, [0, 0, 1]) + np.cos(tilt) * np.array([0, 0, 1])
        self.to_apex = np.cross(self.pitch, self.to_node)
        horizon_m = np.sqrt(self.radius_m**2 - EARTH_RADIUS_M**2)
        apart = plane - plane[:, None]
        self.range_m = (horizon_m + horizon_m[:, None]) * (apart != 0)
        has_seam = star and planes > 2 and not scenario.cross_seam
        self.may_link = (apart > 0) & (apart < planes - has_seam)

    def sum_mbps(self, epoch: int) -> float:
        sights = [self._sight(instant * self.scenario.period_s) for instant in (epoch, epoch + 1)]
        start, end = sights
        steady = start.side == end.side
        u, v = np.nonzero(self.may_link & start.visible & end.visible & steady & steady.T)
        snr, beams = self._best_beams(sights, u, v)
        ends = np.column_stack([2 * u + start.side[u, v], 2 * v + start.side[v, u]])
        made = _greedy(ends, snr)
        mate, beam = np.full((2, 2 * len(self.radius_m)), -1)
        mate[ends[made]], beam[ends[made]] = ends[made, ::-1], beams[made]
        sinr = np.minimum(self._sinr(start, mate, beam), self._sinr(end, mate, beam))
        return float(self.radio.bandwidth_mhz * np.log1p(sinr * self.radio.per_margin).sum() / np.log(2))

    def _sight(self, time_s: float) -> Sight:
        angle = (self.phase_rad + np.sqrt(EARTH_MU_M3_S2 / self.radius_m**3) * time_s)[:, None]
        zenith = np.cos(angle) * self.to_node + np.sin(angle) * self.to_apex
        roll = np.cos(angle) * self.to_apex - np.sin(angle) * self.to_node
        position_m = zenith.T * self.radius_m
        x, y, z = self.pitch @ position_m, roll @ position_m, zenith @ position_m - self.radius_m[:, None]
        level = np.maximum(x**2 + y**2, 1e-18)
        distance_m = np.maximum(np.sqrt(level + z**2), 1)
        return Sight(
            (x > 0).astype(np.int8), y / np.sqrt(level), z / distance_m, distance_m, distance_m <= self.range_m
        )

    def _array_factor(self, offset: Floats) -> Floats:
        size, half = self.radio.array_size, np.pi / 2 * np.where(offset == 0, 1e-12, offset)
        return np.asarray((np.sin(size * half) / np.sin(half)) ** 2 / size)

    def _azimuth_gain(self, sin_azimuth: Floats, beam: Ints) -> Floats:
        return self._array_factor(self.radio.phase_step * sin_azimuth - (2 * beam + 1) / self.radio.array_size)

    def _snr_but_for_azimuth(self, sight: Sight, u: Ints, v: Ints) -> Floats:
        polar = self._array_factor(self.radio.phase_step * (sight.cos_polar[(u, v), (v, u)] - self.radio.cos_tilt))
        return np.asarray(self.radio.snr_at_1_m * polar[0] * polar[1] / sight.distance_m[u, v] ** 2)

    def _best_beams(self, sights: list[Sight], u: Ints, v: Ints) -> tuple[Floats, Ints]:
        """Each pair's worst SNR with its best beams, and those (pairs, 2) beams."""
        size, snr = self.radio.array_size, []
        for sight in sights:
            out, back = self._azimuth_gain(sight.sin_azimuth[(u, v), (v, u)][..., None], np.arange(size))
            snr.append((self._snr_but_for_azimuth(sight, u, v)[:, None] * out)[:, :, None] * back[:, None, :])
        worst = np.minimum(snr[0], snr[1]).reshape(-1, size**2)
        best = worst.argmax(axis=1)
        return worst[np.arange(len(best)), best], np.column_stack(np.divmod(best, size))

    def _sinr(self, sight: Sight, mate: Ints, beam: Ints) -> Floats:
        """What each antenna receives, given the antenna that each is linked to and its beam."""
        u, v = np.nonzero(np.triu(sight.visible))
        a, b = 2 * u + sight.side[u, v], 2 * v + sight.side[v, u]
        snr = self._snr_but_for_azimuth(sight, u, v) * ((mate[a] >= 0) & (mate[b] >= 0))
        snr *= self._azimuth_gain(sight.sin_azimuth[u, v], beam[a])
        snr *= self._azimuth_gain(sight.sin_azimuth[v, u], beam[b])
        signal, interference = (
            np.bincount(a, power, len(mate)) + np.bincount(b, power, len(mate))
            for power in (snr * (mate[a] == b), snr * (mate[a] != b))
        )
        return np.asarray(signal / (1 + interference))


def _greedy(ends: Ints, snr: Floats) -> list[int]:
    order = np.argsort(-snr, kind="stable")
    busy: set[int] = set()
    made = []
    for link, a, b in zip(order.tolist(), *ends[order].T.tolist(), strict=True):
        if a not in busy and b not in busy:
            busy.update((a, b))
            made.append(link)
    return made
