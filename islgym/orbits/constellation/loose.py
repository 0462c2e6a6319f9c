"""Planes among satellites that follow no design: those that happen to share an orbit."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from islgym.orbits.constellation.mean_orbits import MeanOrbits, slack_at
from islgym.support import Floats, Ints

_PLANE_DEG = 1.0
_PLANE_KM = 25.0
# In units of those two: how far apart the parts of one launch may be, and how far the whole may stretch.
_NEIGHBOURS = 2.0
_LONGEST_CHAIN = 10.0


def loose_planes(group: Ints, orbits: MeanOrbits) -> list[Ints]:
    """Satellites that drift apart from one launch form one plane, until they reach others or stretch too far."""
    if not (parts := gather(group, orbits, _PLANE_DEG)):
        return []
    points = _points(orbits, _PLANE_DEG)
    centres = np.array([points[part].mean(axis=0) for part in parts])
    pairs = KDTree(centres).query_pairs(_NEIGHBOURS, output_type="ndarray")
    _, chain_of = connected_components(coo_array((np.ones(len(pairs)), pairs.T), shape=(len(parts),) * 2))
    chains: dict[int, list[Ints]] = {}
    for chain, part in zip(chain_of, parts, strict=True):
        chains.setdefault(chain, []).append(part)
    planes = []
    for chained in chains.values():
        whole = np.concatenate(chained)
        planes += [whole] if np.linalg.norm(np.ptp(points[whole], axis=0)) <= _LONGEST_CHAIN else chained
    return planes


def gather(group: Ints, orbits: MeanOrbits, within_deg: float) -> list[Ints]:
    """Gather satellites round leaders, since neighbours of neighbours could chain round the whole sky."""
    # In a fixed order, so that the result does not depend on the order of the file.
    group = group[np.lexsort([column[group] for column in orbits])]
    points = _points(MeanOrbits(*(column[group] for column in orbits)), within_deg)
    tree = KDTree(points)
    free = np.ones(len(group), dtype=bool)
    planes = []
    for leader in range(len(group)):
        if free[leader]:
            near = np.array(tree.query_ball_point(points[leader], 1.0))
            planes.append(group[near[free[near]]])
            free[near] = False
    return planes


def normals(orbits: MeanOrbits) -> Floats:
    """A unit vector across each satellite's orbit."""
    tilt = np.radians(orbits.inclination_deg)
    node = np.radians(orbits.node_deg)
    return np.column_stack([np.sin(tilt) * np.sin(node), -np.sin(tilt) * np.cos(node), np.cos(tilt)])


def _points(orbits: MeanOrbits, within_deg: float) -> Floats:
    """Coordinates in which orbits less than 1 apart are the same."""
    slack = slack_at(orbits.altitude_km)
    # The slack is a coordinate too, which keeps high and low orbits apart.
    return np.column_stack([normals(orbits) / np.radians(within_deg), orbits.altitude_km / (_PLANE_KM * slack), slack])
