"""Sort satellites of one altitude and inclination into planes by their nodes, and find a star's seam."""

from typing import NamedTuple

import numpy as np

from islgym.support import Floats, Ints

# Simulators repeat a node exactly, Starlink holds it to a degree, and Globalstar and GPS let it wander by ten.
_GAPS_DEG = (1e-3, 0.5, 1.0, 2.0, 4.0, 8.0)
_TIGHT_DEG = 1.0
_WIDEST_PLANE_DEG = 25.0


class Planes(NamedTuple):
    """Planes as indices into the nodes given, and how far from a member's node a satellite may be to join one."""

    members: list[Ints]
    reach_deg: float


def find_planes(node_deg: Floats) -> Planes | None:
    """Cut the circle of nodes at the smallest gap that leaves distinct planes; None if the nodes are scattered.

    The odd satellite between full planes is in none of them.
    """
    for gap_deg in _GAPS_DEG:
        groups = _cut(node_deg, gap_deg)
        shared = [group for group in groups if len(group) > 1]
        if sum(map(len, shared)) < (0.8 if gap_deg > _GAPS_DEG[0] else 0.95) * len(node_deg):
            continue
        first, last = (np.array([node_deg[group[end]] for group in shared]) for end in (0, -1))
        widths, spaces = (last - first) % 360, 360 - (last - np.roll(first, -1)) % 360
        if widths.max() > _WIDEST_PLANE_DEG or np.median(widths) > spaces.min():
            continue
        # Where a design shows how far apart planes are, what lies much nearer to a plane belongs to it.
        reach_deg = min(3 * max(gap_deg, _GAPS_DEG[1]), float(np.median(_spacings(first + widths / 2))) / 3)
        planes = _without_strays(_cut(node_deg, max(gap_deg, reach_deg)))
        if evenly_spaced(np.array([mean_node_deg(node_deg[plane]) for plane in planes])):
            return Planes(planes, reach_deg)
        # Without a design, planes must be narrow and well filled: a launch may fan out over many.
        if gap_deg <= _TIGHT_DEG and np.median(widths) <= 5 * _TIGHT_DEG and _usual_size(groups) >= 6:
            return Planes(_without_strays(groups), reach_deg / 3)
    return None


def mean_node_deg(node_deg: Floats) -> float:
    return round(float(np.angle(np.exp(1j * np.radians(node_deg)).sum(), deg=True)), 6) % 360


def evenly_spaced(node_deg: Floats) -> bool:
    """Whether three or more planes follow a design, allowing for a seam and for some that are not yet filled."""
    if len(node_deg) < 3:
        return False
    spacings = np.sort(_spacings(node_deg))[:-1]
    usual = np.median(spacings)
    if usual * len(node_deg) < _WIDEST_PLANE_DEG:
        return False
    tolerance = 0.2 if len(node_deg) > 5 else 0.08  # A few planes are often roughly even by chance.
    return bool(np.mean(np.abs(spacings - usual) < tolerance * usual) >= 0.75)


def first_plane_of_star(node_deg: Floats) -> int | None:
    """If planes, in order of node, fill half the circle and no more: the index of the one after the empty half."""
    if len(node_deg) < 3:
        return None
    spacings = _spacings(node_deg)
    span_deg = 360 - spacings.max()
    is_star = span_deg < 179.9 and span_deg + np.median(spacings) >= 170 and evenly_spaced(node_deg)
    return int(spacings.argmax() + 1) % len(node_deg) if is_star else None


def _without_strays(groups: list[Ints]) -> list[Ints]:
    """One satellite is no plane beside planes of ten, nor are three beside planes of fifty."""
    fewest = np.sqrt(_usual_size(groups)) / 2
    return [group for group in groups if len(group) >= fewest]


def _usual_size(groups: list[Ints]) -> float:
    """The size of the median satellite's group."""
    return float(np.median([len(group) for group in groups for _ in group]))


def _spacings(node_deg: Floats) -> Floats:
    """From each node to the next, in order round the circle."""
    ordered = np.sort(node_deg % 360)
    return np.diff(ordered, append=ordered[0] + 360)


def _cut(node_deg: Floats, gap_deg: float) -> list[Ints]:
    """Groups with no wider gap inside, each in order of node."""
    order, spacings = np.argsort(node_deg, kind="stable"), _spacings(node_deg)
    start = int(spacings.argmax()) + 1
    return np.split(np.roll(order, -start), np.flatnonzero(np.roll(spacings, -start)[:-1] > gap_deg) + 1)
