"""Walker star and delta shells: circular two-body orbits, each plane at its own altitude."""

import math

import numpy as np

from islgym.orbits.source import EARTH_MU_M3_S2, EARTH_RADIUS_M, Placement, draw_start_s
from islgym.scenario import Scenario, Split
from islgym.support import Floats, kernel

START_SPAN_S = 30 * 86_400.0  # long enough for planes 0.1 km apart to drift past each other's slots


class WalkerOrbits:
    """Plane p of P has its node at pπ/P (star) or 2pπ/P (delta). Satellite p·S + slot is at phase[p] + 2π·slot/S."""

    def __init__(self, scenario: Scenario) -> None:
        planes, self._slots = scenario.planes, scenario.sats_per_plane
        index = np.arange(planes)
        self.names = tuple(f"P{plane}-S{slot}" for plane in range(planes) for slot in range(self._slots))
        self.plane = np.repeat(index, self._slots)
        self.seam = np.full_like(self.plane, -1)
        if scenario.pattern == "star" and planes > 2:
            self.seam[: self._slots], self.seam[-self._slots :] = planes - 1, 0
        self._radius_m = EARTH_RADIUS_M + 1e3 * (scenario.altitude_km + scenario.separation_km * index)
        self._node_rad = (np.pi if scenario.pattern == "star" else 2 * np.pi) * index / planes
        self._inclination_rad = math.radians(scenario.inclination_deg)
        self._phasing = scenario.phasing

    def place(self, rng: np.random.Generator, split: Split, episode_s: float) -> Placement:
        planes = len(self._radius_m)
        if self._phasing is None:
            return Placement(0.0, rng.uniform(0, 2 * np.pi, planes))
        phases_rad = 2 * np.pi * self._phasing * np.arange(planes) / len(self.plane)
        return Placement(draw_start_s(rng, split, START_SPAN_S, episode_s), phases_rad)

    def states(self, placement: Placement, times_s: Floats) -> tuple[Floats, Floats]:
        assert placement.phases_rad is not None
        shell = self._radius_m, self._node_rad, self._inclination_rad, self._slots
        return _states(*shell, placement.phases_rad, placement.start_s + times_s)


@kernel
def _states(
    radius_m: Floats, node_rad: Floats, inclination_rad: float, slots: int, phases_rad: Floats, times_s: Floats
) -> tuple[Floats, Floats]:
    position = np.empty((len(times_s), len(radius_m) * slots, 3))
    velocity = np.empty_like(position)
    # Directions within a plane are unit complex numbers: a product adds angles without a sine per satellite.
    offsets = np.empty(slots, np.complex128)
    for slot in range(slots):
        offsets[slot] = np.exp(2j * np.pi * slot / slots)
    cos_tilt, sin_tilt = math.cos(inclination_rad), math.sin(inclination_rad)
    for plane, radius in enumerate(radius_m):
        speed = math.sqrt(EARTH_MU_M3_S2 / radius)
        cos_node, sin_node = math.cos(node_rad[plane]), math.sin(node_rad[plane])
        to_node = (cos_node, sin_node, 0.0)
        to_apex = (-sin_node * cos_tilt, cos_node * cos_tilt, sin_tilt)
        for instant, time_s in enumerate(times_s):
            first = np.exp(1j * (phases_rad[plane] + speed / radius * time_s))
            for slot in range(slots):
                satellite, angle = plane * slots + slot, first * offsets[slot]
                for axis in range(3):
                    node, apex = to_node[axis], to_apex[axis]
                    position[instant, satellite, axis] = radius * (angle.real * node + angle.imag * apex)
                    velocity[instant, satellite, axis] = speed * (angle.real * apex - angle.imag * node)
    return position, velocity
