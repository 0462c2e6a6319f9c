"""Find the working shells among satellites, and tell spares from members of a loose constellation.

Working satellites hold their altitude and inclination closely, so they crowd into thin layers, while
spares and satellites in transit are few or spread out. Layers are tried largest first.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from islgym.orbits.elements.planes import evenly_spaced, find_planes, mean_node_deg
from islgym.support import Floats, Ints

# Gaps that part two layers. The Sun and the Moon stir high orbits, so there all tolerances are wider.
_LAYER_GAP_KM = 1.25
_LAYER_GAP_DEG = 0.1
_HIGH_ORBIT_KM = 5000.0
_HIGH_ORBIT_SLACK = 15.0
_SMALLEST_LAYER = 3
_SMALLEST_IRREGULAR_SHELL = 8
_HELD_WITHIN_KM = 0.25
# A satellite this near to its plane's altitude is dodging or changing slot. Spares are parked further off.
_ON_STATION_KM = 8.0
# Satellites are launched to, and retired from, about their shell's inclination.
_SAME_FLEET_DEG = 2.0
_LOOSE_PLANE_KM = 25.0


class MeanOrbits(NamedTuple):
    """One entry a satellite, all at one time."""

    inclination_deg: Floats
    altitude_km: Floats
    node_deg: Floats


class Grouping(NamedTuple):
    """Satellites by index: the planes of each working shell, the spares near them, and the rest."""

    shells: list[list[Ints]]
    spares: Ints
    loose: Ints


def find_shells(orbits: MeanOrbits) -> Grouping:
    layers = sorted(_join_steps(_layers(orbits), orbits), key=len, reverse=True)
    count = len(orbits.node_deg)
    free, near_shell, held_by = np.ones(count, dtype=bool), np.zeros(count, dtype=bool), np.zeros(count)
    for layer in layers:
        held_by[layer] = len(layer) * _holds_altitude(layer, orbits)
    shells: list[list[Ints]] = []
    # For each satellite, the largest working shell whose parking orbit it may be in.
    rival = np.full(count, -1)
    for layer in layers:
        if len(layer := layer[free[layer]]) < _SMALLEST_LAYER:
            continue
        inclination_deg, altitude_km = np.median(orbits.inclination_deg[layer]), np.median(orbits.altitude_km[layer])
        off_deg = np.abs(orbits.inclination_deg - inclination_deg)
        fleet = (off_deg <= _SAME_FLEET_DEG) & (orbits.altitude_km < 2 * altitude_km)
        fleet &= (orbits.altitude_km > _HIGH_ORBIT_KM) == (altitude_km > _HIGH_ORBIT_KM)
        # Starlink's shells lie only a few kilometres apart, and one must not swallow the next.
        may_join = np.flatnonzero(free & (held_by < len(layer) / 4))
        planes = _planes_of_layer(layer, may_join, orbits)
        its_rival = shells[rival[layer[0]]] if rival[layer[0]] >= 0 else None
        if _is_working(planes, its_rival, int(np.sum(fleet & free)), orbits):
            may_be_parked = fleet & ((off_deg <= _SAME_FLEET_DEG / 4) | (orbits.altitude_km < altitude_km))
            rival[may_be_parked & (rival < 0)] = len(shells)
            shells.append(planes)
            free[np.concatenate(planes)] = False
            near_shell |= fleet
    return Grouping(shells, np.flatnonzero(free & near_shell), np.flatnonzero(free & ~near_shell))


def loose_planes(members: Ints, orbits: MeanOrbits, within_deg: float = 1.0) -> list[Ints]:
    """Group satellites that happen to share an orbit. Any other is a plane of its own."""
    # In a fixed order, so that the result does not depend on the order of the file.
    members = members[np.lexsort([column[members] for column in orbits])]
    tilt, node = np.radians(orbits.inclination_deg[members]), np.radians(orbits.node_deg[members])
    normal = np.column_stack([np.sin(tilt) * np.sin(node), np.sin(tilt) * np.cos(node), np.cos(tilt)])
    points = np.column_stack([normal / np.radians(within_deg), orbits.altitude_km[members] / _LOOSE_PLANE_KM])
    tree, free, planes = KDTree(points), np.ones(len(members), dtype=bool), []
    # Each plane is gathered round one satellite: neighbours of neighbours could chain round the whole sky.
    for leader in range(len(members)):
        if free[leader]:
            near = np.array(tree.query_ball_point(points[leader], 1.0))
            planes.append(members[near[free[near]]])
            free[near] = False
    return planes


def _slack(altitude_km: Floats) -> Floats:
    return np.where(altitude_km > _HIGH_ORBIT_KM, _HIGH_ORBIT_SLACK, 1.0)


def _layers(orbits: MeanOrbits) -> list[Ints]:
    """Crowds of satellites with no gap in inclination or altitude."""
    slack = _slack(orbits.altitude_km)
    tilt = orbits.inclination_deg / (_LAYER_GAP_DEG * slack)
    height = orbits.altitude_km / (_LAYER_GAP_KM * slack)
    # Satellites that climb through a crowded shell would bridge the gap to the next, so they are set aside.
    cells = list(zip(np.round(tilt).tolist(), np.round(height).tolist(), slack.tolist(), strict=True))
    count = Counter(cells)
    crowded = {
        (i, h, s): 10 * n >= max(count[i + di, h + dh, s] for di in (-1, 0, 1) for dh in range(-6, 7))
        for (i, h, s), n in count.items()
    }
    pending: list[Ints] = [np.flatnonzero([crowded[cell] for cell in cells])]
    layers: list[Ints] = []
    while pending:
        if len(group := pending.pop()) >= _SMALLEST_LAYER:
            parts = [group]
            for values in (slack, tilt, height):
                parts = [piece for part in parts for piece in _cut(part, values)]
            (layers if len(parts) == 1 else pending).extend(parts)
    return layers


def _cut(members: Ints, values: Floats) -> list[Ints]:
    """Split where neighbouring values differ by more than 1."""
    members = members[np.argsort(values[members], kind="stable")]
    return np.split(members, np.flatnonzero(np.diff(values[members]) > 1) + 1)


def _join_steps(layers: list[Ints], orbits: MeanOrbits) -> list[Ints]:
    """Join layers of one plane each whose altitudes form a staircase, as OneWeb's and the paper's do."""
    steps: list[Ints] = []
    joined: list[Ints] = []
    for layer in layers:
        off_centre_deg = _angle_deg(orbits.node_deg[layer], mean_node_deg(orbits.node_deg[layer]))
        (steps if np.median(off_centre_deg) < 1 else joined).append(layer)
    if not steps:
        return joined
    inclination_deg, altitude_km = (np.array([np.median(column[step]) for step in steps]) for column in orbits[:2])
    for alike in _cut(np.arange(len(steps)), inclination_deg / _LAYER_GAP_DEG):
        usual_rise_km = np.median(np.diff(np.sort(altitude_km[alike]))) if len(alike) > 1 else 0.0
        for stairs in _cut(alike, altitude_km / np.clip(3.5 * usual_rise_km, _ON_STATION_KM, 60)):
            flight = [steps[step] for step in stairs]
            designed = evenly_spaced(np.array([mean_node_deg(orbits.node_deg[step]) for step in flight]))
            joined.extend([np.concatenate(flight)] if designed else flight)
    return joined


def _planes_of_layer(layer: Ints, free: Ints, orbits: MeanOrbits) -> list[Ints]:
    """The layer's planes, joined by the free satellites that are nearly on station."""
    inclination_deg, altitude_km, node_deg = orbits
    slack = float(_slack(altitude_km[layer]).max())
    for values, margin in ((inclination_deg, _LAYER_GAP_DEG * slack), (altitude_km, _ON_STATION_KM * slack)):
        free = free[(values[free] >= values[layer].min() - margin) & (values[free] <= values[layer].max() + margin)]
    free = np.union1d(free, layer)
    found = find_planes(node_deg[layer])
    if found is None:
        return loose_planes(free, orbits, within_deg=0.4)  # Kuiper's planes are little over a degree apart.
    planes = []
    for members in found.members:
        centre_deg = mean_node_deg(node_deg[layer[members]])
        reach_deg = _angle_deg(node_deg[layer[members]], centre_deg).max() + found.reach_deg
        joins = _angle_deg(node_deg[free], centre_deg) <= reach_deg
        # The upper middle value is some satellite's own, so that no plane comes out empty.
        station_km = np.quantile(altitude_km[layer[members]], 0.5, method="higher")
        joins &= np.abs(altitude_km[free] - station_km) <= _ON_STATION_KM * slack
        planes.append(free[joins])
        free = free[~joins]
    return [plane for plane in planes if len(plane)]


def _is_working(planes: list[Ints], rival: list[Ints] | None, fleet_size: int, orbits: MeanOrbits) -> bool:
    """Whether planes form a working shell, and not a parking orbit or a chance meeting."""
    members = np.concatenate(planes)
    designed = evenly_spaced(np.array([mean_node_deg(orbits.node_deg[plane]) for plane in planes]))
    if designed and len(members) >= (3 * len(planes) if rival else min(3 * len(planes), fleet_size / 2)):
        return True
    if rival:
        return len(members) >= sum(map(len, rival)) / 4 and len(planes) >= min(len(rival), 3)
    # The less a layer looks like a shell, the more of its fleet it must hold.
    share = 3 / 4 if not _holds_altitude(members, orbits) else 1 / 3 if len(planes) < 3 else 1 / 8
    return len(members) >= max(share * fleet_size, _SMALLEST_IRREGULAR_SHELL)


def _holds_altitude(members: Ints, orbits: MeanOrbits) -> bool:
    altitude_km = orbits.altitude_km[members]
    return bool(np.median(np.abs(altitude_km - np.median(altitude_km))) < _HELD_WITHIN_KM)


def _angle_deg(first_deg: Floats, second_deg: float) -> Floats:
    angle_deg: Floats = np.abs((first_deg - second_deg + 180) % 360 - 180)
    return angle_deg
