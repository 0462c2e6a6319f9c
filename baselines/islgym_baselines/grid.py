"""The fixed "+Grid" of most constellation simulators: one neighbour in each of the two next planes."""

from functools import lru_cache

import numpy as np

from islgym.envs import Action
from islgym.observation import Observation
from islgym.physics import PITCH, PLANE, POSITION, RADIUS, ROLL, satellite_of
from islgym.simulation import Episode
from islgym.support import Ints
from islgym_baselines.matcher import Matcher, as_action


class Grid(Matcher):
    """Links each satellite to the same two neighbours all episode, whenever they are on offer, and to nobody else."""

    name = "grid"
    reads_simulator = True

    def score(self, observation: Observation) -> Action:
        ends, weight_mbps = self.offered()
        u, v = satellite_of(ends).T
        neighbours = _neighbours(self.simulator.episode)
        mutual = (neighbours[u] == v[:, None]).any(axis=1) & (neighbours[v] == u[:, None]).any(axis=1)
        return as_action(observation, weight_mbps * mutual)


@lru_cache(maxsize=8)
def _neighbours(episode: Episode) -> Ints:
    """(satellites, 2): in the two planes most nearly parallel to its own, who stays nearest to each; or -1."""
    sky = episode.skies_at(np.zeros(1))[0]
    planes = [np.flatnonzero(sky[:, PLANE] == plane) for plane in np.unique(sky[:, PLANE])]
    normals = np.array([sky[members, PITCH : PITCH + 3].mean(axis=0) for members in planes])
    # Where a satellite is now and a quarter of an orbit on. The product of two such rows is twice the mean cosine
    # of the angle between two satellites over an orbit.
    track = np.hstack((sky[:, POSITION : POSITION + 3] / sky[:, [RADIUS]], sky[:, ROLL : ROLL + 3]))
    # Half-way between two slots, as some Walker phasings are, everyone must lean the same way.
    leaning = track + 1e-6 * np.hstack((track[:, 3:], -track[:, :3]))
    neighbours = np.full((len(sky), 2), -1)
    for plane, members in enumerate(planes):
        nearest = np.argsort(-normals @ normals[plane], kind="stable")
        for column, other in enumerate(nearest[nearest != plane][:2]):
            here, there = (leaning, track) if plane < other else (track, leaning)
            neighbours[members, column] = planes[other][(here[members] @ there[planes[other]].T).argmax(axis=1)]
    return neighbours
