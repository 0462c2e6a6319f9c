"""What a second process compiles on a first run, while the first compiles the candidates and their features."""

import numpy as np

from islgym.physics import COLUMNS, offsets_rad
from islgym.simulation import Simulator
from islgym.support.lanes import LANES
from islgym.traffic import Ground, Network, Routes, bypasses, losses, make_arcs, make_demand, ports_in_turn


def routing() -> None:
    """The router, on a network that needs no other kernel. Then what a mesh's first step comes to last."""
    pairs = np.array([[0, 1]], np.int32)
    ports = ports_in_turn(pairs, 2)
    arcs = make_arcs(np.zeros((2, COLUMNS)), pairs, ports, np.ones((1, 2)), 1.0, 0.0)
    demand = make_demand(np.ones((2, 2)), np.ones((2, LANES)))
    ground = Ground(demand, 0.0, np.zeros((2, 3)), 2, np.arange(3), np.arange(2, dtype=np.uint32), np.ones(2))
    routes = Routes(ground, Network(pairs, pairs, ports, arcs, 1.0), parts=2)
    bypasses(routes, pairs)
    routes.measures()
    losses(routes)
    simulator = Simulator("islgym/MeshSmall-v0")
    epoch = simulator.current()
    simulator.objective.reward(epoch, pairs)
    epoch.are_up(pairs)
    offsets_rad(epoch.start, pairs)
    simulator.step([])
