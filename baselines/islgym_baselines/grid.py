"""The fixed "+Grid" of most constellation simulators."""

from islgym.envs import Action
from islgym.observation import Observation
from islgym.physics import satellite_of
from islgym_baselines.matcher import Matcher, as_action


class Grid(Matcher):
    """Links each satellite to the same two neighbours all episode, whenever they are on offer, and to nobody else."""

    name = "grid"
    reads_simulator = True

    def score(self, observation: Observation) -> Action:
        ends, weight_mbps = self.offered()
        u, v = satellite_of(ends).T
        return as_action(observation, weight_mbps * (self.simulator.episode.grid[u] == v[:, None]).any(axis=1))
