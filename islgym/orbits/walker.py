"""Walker star and delta shells: circular two-body orbits, each plane at its own altitude."""

import math

import numpy as np

from islgym.orbits.source import EARTH_MU_M3_S2, EARTH_RADIUS_M, Orbits, Placement, draw_start_s
from islgym.scenario import Scenario, Shell, Split
from islgym.support import Floats, kernel

START_SPAN_S = 30 * 86_400.0  # long enough for planes 0.1 km apart to drift past each other's slots


class WalkerOrbits(Orbits):
    """Plane p of a shell's P has its node at pπ/P (star) or 2pπ/P (delta). Its slot s is at phase[p] + 2π·s/S."""

    def __init__(self, scenario: Scenario) -> None:
        self._shells: tuple[Shell, ...] = scenario.shells or (scenario,)
        self._radii_m = [
            EARTH_RADIUS_M + 1e3 * (shell.altitude_km + shell.separation_km * np.arange(shell.planes))
            for shell in self._shells
        ]
        self._first_planes = np.cumsum([0, *(shell.planes for shell in self._shells)])
        super().__init__(
            plane_sizes=[[shell.sats_per_plane] * shell.planes for shell in self._shells],
            is_star=[shell.pattern == "star" and shell.planes > 2 for shell in self._shells],
        )
        sizes = np.bincount(self.plane)
        self.names = tuple(f"P{plane}-S{slot}" for plane, size in enumerate(sizes) for slot in range(size))

    def place(self, rng: np.random.Generator, split: Split, episode_s: float) -> Placement:
        """Every shell gets the same random numbers, and so flies as it would alone."""
        unspent = rng.bit_generator.state
        alone = []
        for shell in self._shells:
            rng.bit_generator.state = unspent
            alone.append(_place(shell, rng, split, episode_s))
        start_s = max((each for each, _ in alone), key=abs)
        phases_rad = [
            phases + np.sqrt(EARTH_MU_M3_S2 / radius_m**3) * (own_start_s - start_s)
            for (own_start_s, phases), radius_m in zip(alone, self._radii_m, strict=True)
        ]
        return Placement(start_s, np.concatenate(phases_rad))

    def states(self, placement: Placement, times_s: Floats) -> tuple[Floats, Floats]:
        assert placement.phases_rad is not None
        by_shell = []
        for shell, radius_m, first in zip(self._shells, self._radii_m, self._first_planes, strict=False):
            node_rad = (np.pi if shell.pattern == "star" else 2 * np.pi) * np.arange(shell.planes) / shell.planes
            phases_rad = placement.phases_rad[first : first + shell.planes]
            planes = radius_m, node_rad, math.radians(shell.inclination_deg), shell.sats_per_plane
            by_shell.append(_states(*planes, phases_rad, placement.start_s + times_s))
        if len(by_shell) == 1:
            return by_shell[0]
        position_m, velocity_m_s = (np.concatenate(each, axis=1) for each in zip(*by_shell, strict=True))
        return position_m, velocity_m_s


def _place(shell: Shell, rng: np.random.Generator, split: Split, episode_s: float) -> tuple[float, Floats]:
    if shell.phasing is None:
        return 0.0, rng.uniform(0, 2 * np.pi, shell.planes)
    phases_rad = 2 * np.pi * shell.phasing * np.arange(shell.planes) / (shell.planes * shell.sats_per_plane)
    return draw_start_s(rng, split, START_SPAN_S, episode_s), phases_rad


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
