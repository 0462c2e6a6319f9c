"""The fixed "+Grid" of most constellation simulators: one neighbour in each of the two next planes."""

import numpy as np

from islgym.matching.decoder import decode
from islgym.physics import PITCH, PLANE, POSITION, RADIUS, ROLL, partners_of
from islgym.support import Floats, Ints


def grid_partners(terminals: int, positions: Floats, rings: Ints, shell: Ints, capacity: Ints) -> Ints:
    """Each satellite's partners in the +Grid of its own shell. Free terminals hold the ring too, and hold it first."""
    across = np.empty((len(positions), 2), np.int32)
    plane = np.empty(len(positions))  # counted within the shell
    for number in np.unique(shell):
        members = np.flatnonzero(shell == number)
        across[members] = np.append(members, -1)[_nearest_across(positions[members])]
        plane[members] = positions[members, PLANE] - positions[members[0], PLANE]
    if not terminals:
        return across
    rings = np.unique(np.sort(rings, axis=1), axis=0)
    u, column = np.nonzero(across > np.arange(len(positions))[:, None])
    v = across[u, column]
    # With one terminal to spare, links alternate along each chain of cross links. Neighbouring chains begin one plane
    # apart, or else the planes would be joined only in pairs.
    last = (plane[v] != plane[u] + 1) | ((plane[u] == 0) & (u % 2 == 1))
    pairs = np.vstack([rings, np.column_stack([u, v])[np.argsort(last, kind="stable")]]).astype(np.int32)
    order = np.arange(len(pairs), 0.0, -1)
    return partners_of(terminals, len(positions), pairs[decode(pairs, order, order, capacity)])


def _nearest_across(positions: Floats) -> Ints:
    """(satellites, 2): in the two planes most nearly parallel to its own, who stays nearest to each satellite.

    It is -1 where the other satellite does not choose this one in turn.
    """
    planes = [np.flatnonzero(positions[:, PLANE] == plane) for plane in np.unique(positions[:, PLANE])]
    normals = np.array([positions[members, PITCH : PITCH + 3].mean(axis=0) for members in planes])
    track, leaning = _tracks(positions)
    neighbours = np.full((len(positions), 2), -1, np.int32)
    for plane, members in enumerate(planes):
        nearest = np.argsort(-normals @ normals[plane], kind="stable")
        for column, other in enumerate(nearest[nearest != plane][:2]):
            here, there = (leaning, track) if plane < other else (track, leaning)
            neighbours[members, column] = planes[other][(here[members] @ there[planes[other]].T).argmax(axis=1)]
    mutual = (neighbours[neighbours] == np.arange(len(positions))[:, None, None]).any(axis=2)
    neighbours[~mutual] = -1
    return neighbours


def nearest_planes_on(positions: Floats, planes_on: int) -> tuple[Ints, Ints, Ints]:
    """For each satellite, in the plane so many on: who stays nearest, that plane's first satellite, and its size."""
    _, firsts, sizes = np.unique(positions[:, PLANE], return_index=True, return_counts=True)
    track, leaning = _tracks(positions)
    nearest = []
    for plane, (first, size) in enumerate(zip(firsts, sizes, strict=True)):
        other = (plane + planes_on) % len(firsts)
        there = track[firsts[other] : firsts[other] + sizes[other]]
        nearest.append(firsts[other] + (leaning[first : first + size] @ there.T).argmax(axis=1))
    return np.concatenate(nearest), np.roll(firsts, -planes_on).repeat(sizes), np.roll(sizes, -planes_on).repeat(sizes)


def _tracks(positions: Floats) -> tuple[Floats, Floats]:
    """Where each satellite is now and a quarter of an orbit on, and the same a little further along its orbit.

    The product of two rows is twice the mean cosine of the angle between two satellites over an orbit. Half-way between
    two slots, as some Walker phasings are, everyone must lean the same way.
    """
    track = np.hstack((positions[:, POSITION : POSITION + 3] / positions[:, [RADIUS]], positions[:, ROLL : ROLL + 3]))
    return track, track + 1e-6 * np.hstack((track[:, 3:], -track[:, :3]))
