"""The flow problem over all topologies at once."""

import numpy as np

from islgym.episodes import Epoch
from islgym.physics import Links
from islgym.traffic import Problem


def on_candidates(epoch: Epoch, links: Links) -> Problem:
    """Every candidate is a link, but an end carries no more, in and out together, than the links that it can hold."""
    network = epoch.network_of(links.ends, np.repeat(links.weight_mbps[:, None] / 2, 2, axis=1), matching=False)
    table_mbps = network.capacity_mbps().ravel()
    capacity = epoch.episode.capacity
    heaviest_mbps = np.full(len(capacity), 1e-9)
    np.maximum.at(heaviest_mbps, links.ends, links.weight_mbps[:, None])
    ends = np.full((*network.arcs.sender.shape, 2), len(table_mbps) + len(capacity), np.uint32)
    chosen = slice(len(links.ends))
    ends[network.pairs[chosen], network.ports[chosen]] = len(table_mbps) + links.ends[:, None]
    return Problem(network, epoch.ground, np.concatenate([table_mbps, capacity * heaviest_mbps, [np.inf]]), ends)
