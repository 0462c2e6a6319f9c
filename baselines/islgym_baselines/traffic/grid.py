"""The fixed "+Grid" of most constellation simulators."""

import warnings
from typing import Any

import gymnasium as gym
import numpy as np

from islgym.envs import Action
from islgym.observation import Observation
from islgym.physics import are_partners, satellite_at
from islgym_baselines.matcher import Matcher, as_action


class Grid(Matcher):
    """Links each satellite to the same neighbours all episode, whenever they are on offer, and to nobody else."""

    name = "grid"
    reads_simulator = True

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        if self.scenario.elements and (pieces := self._pieces()) > 1:
            warnings.warn(
                f"The +Grid of this constellation falls into {pieces} pieces that no link joins. "
                "It is made for one shell: choose one with select_inclination_deg and select_altitude_km.",
                stacklevel=1,
            )

    def score(self, observation: Observation) -> Action:
        ends, weight_mbps = self.offered()
        in_grid = are_partners(self.simulator.episode.grid, satellite_at(self.layout.terminals, ends))
        return as_action(observation, weight_mbps * in_grid)

    def _pieces(self) -> int:
        """The groups of planes that its links join."""
        import networkx as nx

        plane, grid = self.simulator.plane, self.simulator.episode.grid
        u, column = np.nonzero(grid >= 0)
        pairs = np.column_stack([u, grid[u, column]])
        possible = self.simulator.weights(self.simulator.ends(pairs)) > 0
        graph = nx.Graph(plane[pairs[possible]].tolist())
        graph.add_nodes_from(plane.tolist())
        return int(nx.number_connected_components(graph))
