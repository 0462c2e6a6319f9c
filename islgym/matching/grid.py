"""The fixed "+Grid" of most constellation simulators: one neighbour in each of the two next planes."""

import numpy as np

from islgym.physics import PITCH, PLANE, POSITION, RADIUS, ROLL
from islgym.support import Floats, Ints


def grid_neighbours(sky: Floats) -> Ints:
    """(satellites, 2): in the two planes most nearly parallel to its own, who stays nearest to each satellite.

    It is -1 where the other satellite does not choose this one in turn.
    """
    planes = [np.flatnonzero(sky[:, PLANE] == plane) for plane in np.unique(sky[:, PLANE])]
    normals = np.array([sky[members, PITCH : PITCH + 3].mean(axis=0) for members in planes])
    # Where a satellite is now and a quarter of an orbit on. The product of two such rows is twice the mean cosine
    # of the angle between two satellites over an orbit.
    track = np.hstack((sky[:, POSITION : POSITION + 3] / sky[:, [RADIUS]], sky[:, ROLL : ROLL + 3]))
    # Half-way between two slots, as some Walker phasings are, everyone must lean the same way.
    leaning = track + 1e-6 * np.hstack((track[:, 3:], -track[:, :3]))
    neighbours = np.full((len(sky), 2), -1, np.int32)
    for plane, members in enumerate(planes):
        nearest = np.argsort(-normals @ normals[plane], kind="stable")
        for column, other in enumerate(nearest[nearest != plane][:2]):
            here, there = (leaning, track) if plane < other else (track, leaning)
            neighbours[members, column] = planes[other][(here[members] @ there[planes[other]].T).argmax(axis=1)]
    mutual = (neighbours[neighbours] == np.arange(len(sky))[:, None, None]).any(axis=2)
    neighbours[~mutual] = -1
    return neighbours
