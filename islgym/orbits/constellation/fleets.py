"""Propose the groups of satellites that may be a shell.

A fleet shows itself in one of two ways. Its nodes may fall into distinct planes, whatever altitude and inclination
each plane keeps: that is how most fleets are found. Where shells overlap or satellites in transit blur the planes,
as in Starlink's, the working ones still crowd into thin layers of one altitude.
"""

from collections import Counter

import numpy as np

from islgym.orbits.constellation.mean_orbits import HELD_WITHIN_KM, SAME_FLEET_DEG, MeanOrbits, slack_at
from islgym.orbits.constellation.planes import find_planes
from islgym.support import Ints

SMALLEST_SHELL = 3
LAYER_GAP_DEG = 0.1
LAYER_GAP_KM = 1.25
# Gaps in inclination and altitude that part two fleets. The finer ones tell fleets apart in a whole catalogue.
_FLEET_GAPS = ((SAME_FLEET_DEG, 60.0), (0.4, 60.0), (0.4, 15.0))
# A plane that is further than this from all others of a shell is a launch on its way, or of another fleet.
SHELL_GAPS = (1.0, 60.0)


def fleets_and_layers(orbits: MeanOrbits) -> tuple[list[Ints], list[Ints]]:
    """The groups that their planes show, and the layers. They may overlap."""
    layers = _layers(orbits)
    held_layer = np.full(len(orbits.node_deg), -1)
    for number, layer in enumerate(layers):
        held_layer[layer] = number if orbits.holds_altitude(layer) else -1
    # Among debris no gap parts one fleet from the next, until only the satellites that hold an altitude are looked at.
    groups = np.arange(len(held_layer)), np.flatnonzero(held_layer >= 0)
    crowds = {
        np.sort(crowd).tobytes(): crowd
        for gaps in _FLEET_GAPS
        for group in groups
        for crowd in orbits.crowds(group, *gaps)
    }
    large = (crowd for crowd in crowds.values() if len(crowd) >= SMALLEST_SHELL)
    return [fleet for crowd in large for fleet in _on_station(crowd, held_layer, orbits)], layers


def _on_station(crowd: Ints, held_layer: Ints, orbits: MeanOrbits) -> list[Ints]:
    """If a crowd has distinct planes: the satellites at their own plane's altitude, shell by shell."""
    slack = orbits.slack(crowd)
    if (found := find_planes(orbits.node_deg[crowd], slack)) is None:
        return []
    planes = [crowd[plane] for plane in found.members]
    if _several_shells(planes, held_layer):
        return []
    within_km = max(LAYER_GAP_KM * slack, 6 * orbits.spread_km(planes))
    planes = [_densest(plane, within_km, orbits) for plane in planes]
    stations = orbits.middles(planes)
    gap_deg, gap_km = SHELL_GAPS
    if len(planes) == 3 and np.diff(np.sort(stations.altitude_km)).min() < HELD_WITHIN_KM and slack == 1:
        gap_km = within_km  # So few planes are weak evidence: if two hold the very same altitude, the third must too.
    parts = stations.crowds(np.arange(len(planes)), gap_deg, gap_km)
    shells = [np.concatenate([planes[plane] for plane in part]) for part in parts]
    return [shell for shell in shells if find_planes(orbits.node_deg[shell], slack)]


def _densest(plane: Ints, within_km: float, orbits: MeanOrbits) -> Ints:
    """The satellites round the altitude that most of them keep. In a tie it is the highest: launches climb."""
    plane = plane[np.argsort(orbits.altitude_km[plane], kind="stable")][::-1]
    depth_km = -orbits.altitude_km[plane]
    first = np.searchsorted(depth_km, depth_km - within_km)
    last = np.searchsorted(depth_km, depth_km + within_km)
    best = np.argmax(last - first)
    return plane[first[best] : last[best]]


def _several_shells(planes: list[Ints], held_layer: Ints) -> bool:
    """Whether two layers are shells in their own right: both fill many planes, or a few and share one."""
    filling = [
        {layer for layer, count in Counter(held_layer[plane].tolist()).items() if count >= 3} for plane in planes
    ]
    fills = Counter(layer for layers in filling for layer in layers - {-1})
    few, many = ({layer for layer, count in fills.items() if count >= least} for least in (3, 12))
    return len(many) > 1 or any(len(layers & few) > 1 for layers in filling)


def _layers(orbits: MeanOrbits) -> list[Ints]:
    """Crowds of satellites with hardly a gap in inclination or altitude."""
    slack = slack_at(orbits.altitude_km)
    tilt = orbits.inclination_deg / (LAYER_GAP_DEG * slack)
    height = orbits.altitude_km / (LAYER_GAP_KM * slack)
    # Satellites that climb through a crowded shell would bridge the gap to the next, so they are set aside.
    cells = list(zip(np.round(tilt).tolist(), np.round(height).tolist(), slack.tolist(), strict=True))
    count = Counter(cells)
    crowded = {
        (i, h, s): 10 * n >= max(count[i + di, h + dh, s] for di in (-1, 0, 1) for dh in range(-6, 7))
        for (i, h, s), n in count.items()
    }
    layers = orbits.crowds(np.flatnonzero([crowded[cell] for cell in cells]), LAYER_GAP_DEG, LAYER_GAP_KM)
    return [layer for layer in layers if len(layer) >= SMALLEST_SHELL]
