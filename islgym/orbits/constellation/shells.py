"""Decide which of the proposed groups are working shells, and tell spares from members of a loose constellation.

Working satellites are many and follow a design, while spares and satellites in transit are few or spread out.
Groups are tried largest first.
"""

from typing import NamedTuple

import numpy as np

from islgym.orbits.constellation.fleets import LAYER_GAP_DEG, LAYER_GAP_KM, SMALLEST_SHELL, fleets_and_layers
from islgym.orbits.constellation.loose import gather
from islgym.orbits.constellation.mean_orbits import HIGH_ORBIT_KM, ON_STATION_KM, SAME_FLEET_DEG, MeanOrbits
from islgym.orbits.constellation.planes import angle_deg, evenly_spaced, find_planes, mean_node_deg, mean_nodes_deg
from islgym.support import Bools, Ints

_SMALLEST_IRREGULAR_SHELL = 8
_SCATTERED_PLANE_DEG = 0.4  # Kuiper's planes are little over a degree apart.


class Grouping(NamedTuple):
    """Satellites by index: the planes of each working shell, the spares near them, and the rest."""

    shells: list[list[Ints]]
    spares: Ints
    loose: Ints


def find_shells(orbits: MeanOrbits) -> Grouping:
    fleets, layers = fleets_and_layers(orbits)
    count = len(orbits.node_deg)
    free = np.ones(count, dtype=bool)
    near_shell = np.zeros(count, dtype=bool)
    held_by = np.zeros(count)
    for layer in layers:
        held_by[layer] = len(layer) * orbits.holds_altitude(layer)
    shells: list[list[Ints]] = []
    # For each satellite, the largest working shell whose parking orbit it may be in.
    rival = np.full(count, -1)
    for group in sorted(layers + fleets, key=len, reverse=True):
        if len(group := group[free[group]]) < SMALLEST_SHELL:
            continue
        fleet, may_be_parked = _surroundings(group, orbits)
        # Starlink's shells lie only a few kilometres apart, and one must not swallow the next.
        planes = _planes_of(group, np.flatnonzero(free & (held_by < len(group) / 4)), orbits)
        its_rival = shells[rival[group[0]]] if rival[group[0]] >= 0 else None
        designed = evenly_spaced(mean_nodes_deg(orbits.node_deg, planes))
        if _is_working(planes, designed, its_rival, int(np.sum(fleet & free)), orbits):
            rival[may_be_parked & (rival < 0)] = len(shells)
            shells.append(planes)
            free[np.concatenate(planes)] = False
            # Beside satellites that merely drift together, being elsewhere is no sign of being idle.
            shared = [plane for plane in planes if len(plane) >= SMALLEST_SHELL] or [group]
            if designed or orbits.spread_km(shared) < LAYER_GAP_KM * orbits.slack(group):
                near_shell |= fleet
    return Grouping(shells, np.flatnonzero(free & near_shell), np.flatnonzero(free & ~near_shell))


def _surroundings(group: Ints, orbits: MeanOrbits) -> tuple[Bools, Bools]:
    """The satellites that may be of this group's fleet, and those of them that may be parked for it."""
    inclination_deg, altitude_km = (float(np.median(column[group])) for column in orbits[:2])
    off_deg = np.abs(orbits.inclination_deg - inclination_deg)
    # A low fleet is launched far below its shell. A high one is launched straight to it, and buried just above.
    if altitude_km > HIGH_ORBIT_KM:
        low_km = 0.95 * altitude_km
        high_km = 1.05 * altitude_km
    else:
        low_km = -np.inf
        high_km = min(2 * altitude_km, HIGH_ORBIT_KM)
    fleet = (off_deg <= SAME_FLEET_DEG) & (low_km < orbits.altitude_km) & (orbits.altitude_km < high_km)
    return fleet, fleet & ((off_deg <= SAME_FLEET_DEG / 4) | (orbits.altitude_km < altitude_km))


def _planes_of(group: Ints, free: Ints, orbits: MeanOrbits) -> list[Ints]:
    """The group's planes, joined by the free satellites that are nearly on station."""
    inclination_deg, altitude_km, node_deg = orbits
    slack = orbits.slack(group)
    found = find_planes(node_deg[group], slack)
    cores = [group[members] for members in found.members] if found else []
    # In a fleet whose planes are thick, a satellite may be further from its plane's altitude.
    reach_km = max(ON_STATION_KM * slack, 8 * orbits.spread_km(cores) if cores else 0)
    for values, margin in ((inclination_deg, LAYER_GAP_DEG * slack), (altitude_km, reach_km)):
        free = free[(values[free] >= values[group].min() - margin) & (values[free] <= values[group].max() + margin)]
    free = np.union1d(free, group)
    if found is None:
        return gather(free, orbits, _SCATTERED_PLANE_DEG * slack)
    planes = []
    for core in cores:
        centre_deg = mean_node_deg(node_deg[core])
        reach_deg = angle_deg(node_deg[core], centre_deg).max() + found.reach_deg
        joins = angle_deg(node_deg[free], centre_deg) <= reach_deg
        # The upper middle value is some satellite's own, so that no plane comes out empty.
        joins &= np.abs(altitude_km[free] - np.quantile(altitude_km[core], 0.5, method="higher")) <= reach_km
        planes.append(free[joins])
        free = free[~joins]
    return [plane for plane in planes if len(plane)]


def _is_working(
    planes: list[Ints], designed: bool, rival: list[Ints] | None, fleet_size: int, orbits: MeanOrbits
) -> bool:
    """Whether planes form a working shell, and not a parking orbit or a chance meeting."""
    members = np.concatenate(planes)
    if designed and len(members) >= (3 * len(planes) if rival else min(3 * len(planes), fleet_size / 2)):
        return True
    if rival:
        return len(members) >= sum(map(len, rival)) / 4 and len(planes) >= min(len(rival), 3)
    # The less a group looks like a shell, the more of its fleet it must hold.
    share = 3 / 4 if not orbits.holds_altitude(members) else 1 / 3 if len(planes) < 3 else 1 / 8
    return len(members) >= max(share * fleet_size, _SMALLEST_IRREGULAR_SHELL)
