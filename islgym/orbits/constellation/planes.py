"""Sort satellites into planes by their nodes, and find a star's seam."""

from typing import NamedTuple

import numpy as np

from islgym.support import Floats, Ints

# Simulators repeat a node exactly, Starlink holds it to a degree, and Globalstar and GPS let it wander by ten.
_GAPS_DEG = (1e-3, 0.5, 1.0, 2.0, 4.0, 8.0)
_TIGHT_DEG = 1.0
_NARROW_PLANE_DEG = 5.0
WIDEST_PLANE_DEG = 25.0
_POLAR_DEG = 20.0
_WHOLE_RING = 20  # So many satellites in a narrow plane are no mere part of one.


class Planes(NamedTuple):
    """Planes as indices into the nodes given, and how far from a member's node a satellite may be to join one."""

    members: list[Ints]
    reach_deg: float


def find_planes(node_deg: Floats, slack: float) -> Planes | None:
    """Cut the circle of nodes into distinct planes, at the scale that the nodes show. None if they are scattered.

    Gaps are tried from small to large. Planes count if they are evenly spaced, or narrow and well filled, or much
    further apart than they are wide. The odd satellite between planes is in none of them.
    """
    designed = irregular = None
    settled = False  # whether a smaller gap has given planes that can be trusted
    for gap_deg in _GAPS_DEG:
        groups = _cut(node_deg, gap_deg)
        shared = [group for group in groups if len(group) > 1]
        if sum(map(len, shared)) < (0.8 if gap_deg > _GAPS_DEG[0] else 0.95) * len(node_deg):
            continue
        first, last = (np.array([node_deg[group[edge]] for group in shared]) for edge in (0, -1))
        widths = (last - first) % 360
        spaces = 360 - (last - np.roll(first, -1)) % 360
        if widths.max() > WIDEST_PLANE_DEG or np.median(widths) > spaces.min():
            continue
        # Where a design shows how far apart planes are, what lies much nearer to a plane belongs to it.
        reach_deg = min(3 * max(gap_deg, _GAPS_DEG[1]), float(np.median(_spacings(first + widths / 2))) / 3)
        own_width_deg = min(widths.max(), spaces.min() / 4)
        reach_deg = max(reach_deg, own_width_deg)
        joined = _cut(node_deg, max(gap_deg, reach_deg))
        # A wider gap may mend a plane that was cut in two, but must not join two that lie close by design.
        widest_deg = max((node_deg[group[-1]] - node_deg[group[0]]) % 360 for group in joined)
        if settled and widest_deg > min(_NARROW_PLANE_DEG * slack, np.median(spaces) / 8):
            break
        if planes := _by_design(node_deg, joined):
            if _fewer(planes, designed):
                designed = Planes(planes, reach_deg)
                settled = True
            continue
        # Without a design more is asked, since a launch may fan out over many planes.
        filled = gap_deg <= _TIGHT_DEG and np.median(widths) <= _NARROW_PLANE_DEG and _usual_size(groups) >= 6
        apart = widths.max() <= min(2 * _NARROW_PLANE_DEG * slack, spaces.min() / 4) and _usual_size(groups) >= 3
        planes = _without_strays(groups)
        if (filled and not irregular) or (apart and _fewer(planes, irregular)):
            irregular = Planes(planes, max(reach_deg / 3, own_width_deg))
            settled = settled or bool(filled)
            if _usual_size(groups) >= _WHOLE_RING:
                break
    return designed or irregular


def _fewer(planes: list[Ints], so_far: Planes | None) -> bool:
    return so_far is None or len(planes) < len(so_far.members)


def angle_deg(first_deg: Floats, second_deg: float) -> Floats:
    between_deg: Floats = np.abs((first_deg - second_deg + 180) % 360 - 180)
    return between_deg


def mean_nodes_deg(node_deg: Floats, planes: list[Ints]) -> Floats:
    return np.array([mean_node_deg(node_deg[plane]) for plane in planes])


def mean_node_deg(node_deg: Floats) -> float:
    return round(float(np.angle(np.exp(1j * np.radians(node_deg)).sum(), deg=True)), 6) % 360


def evenly_spaced(node_deg: Floats) -> bool:
    """Whether three or more planes follow a design, allowing for a seam and for some that are not yet filled."""
    if len(node_deg) < 3:
        return False
    spacings = np.sort(_spacings(node_deg))[:-1]
    usual = np.median(spacings)
    if usual * len(node_deg) < WIDEST_PLANE_DEG:
        return False
    tolerance = 0.2 if len(node_deg) > 5 else 0.08  # A few planes are often roughly even by chance.
    return bool(np.mean(np.abs(spacings - usual) < tolerance * usual) >= 0.75)


def first_plane_of_star(node_deg: Floats, inclination_deg: float) -> int | None:
    """If planes, in order of node, fill half the circle and no more: the index of the one after the empty half."""
    if len(node_deg) < 3:
        return None
    spacings = _spacings(node_deg)
    span_deg = 360 - spacings.max()
    is_star = span_deg < 179.9 and span_deg + np.median(spacings) >= 170 and evenly_spaced(node_deg)
    # Far from polar and with planes missing, it is rather a delta that is still being built.
    is_star &= abs(inclination_deg - 90) < _POLAR_DEG or span_deg < (len(node_deg) - 0.5) * np.median(spacings)
    return int(spacings.argmax() + 1) % len(node_deg) if is_star else None


def _by_design(node_deg: Floats, groups: list[Ints]) -> list[Ints]:
    """The groups that are planes of an evenly spaced design, or none. A small one counts at a free place in it."""
    fewest = _fewest(groups)
    full = [group for group in groups if len(group) >= max(fewest, 2)]
    if not evenly_spaced(centres_deg := mean_nodes_deg(node_deg, full)):
        planes = _without_strays(groups)
        return planes if evenly_spaced(mean_nodes_deg(node_deg, planes)) else []
    usual_deg = np.median(np.sort(_spacings(centres_deg))[:-1])
    if usual_deg <= _NARROW_PLANE_DEG:  # Between such close planes, satellites on their way meet by chance.
        return _without_strays(groups)

    def counts(group: Ints) -> bool:
        places = angle_deg(centres_deg, mean_node_deg(node_deg[group])).min() / usual_deg
        return len(group) >= min(fewest, 2) and bool(abs(places - max(round(places), 1)) < 0.15)

    return [group for group in groups if len(group) >= max(fewest, 2) or counts(group)]


def _without_strays(groups: list[Ints]) -> list[Ints]:
    fewest = _fewest(groups)
    return [group for group in groups if len(group) >= fewest]


def _fewest(groups: list[Ints]) -> float:
    """One satellite is no plane beside planes of ten, nor are three beside planes of fifty."""
    return float(np.sqrt(_usual_size(groups)) / 2)


def _usual_size(groups: list[Ints]) -> float:
    """The size of the median satellite's group."""
    sizes = [len(group) for group in groups]
    return float(np.median(np.repeat(sizes, sizes)))


def _spacings(node_deg: Floats) -> Floats:
    """From each node to the next, in order round the circle."""
    ordered = np.sort(node_deg % 360)
    return np.diff(ordered, append=ordered[0] + 360)


def _cut(node_deg: Floats, gap_deg: float) -> list[Ints]:
    """Groups with no wider gap inside, each in order of node."""
    order = np.argsort(node_deg, kind="stable")
    spacings = _spacings(node_deg)
    start = int(spacings.argmax()) + 1
    return np.split(np.roll(order, -start), np.flatnonzero(np.roll(spacings, -start)[:-1] > gap_deg) + 1)
