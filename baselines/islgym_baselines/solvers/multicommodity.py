"""The flow problem over all topologies at once."""

import numpy as np

from islgym.episodes import Epoch
from islgym.physics import Links
from islgym.support import Floats, Ints
from islgym.traffic import Problem


def on_candidates(epoch: Epoch, links: Links) -> Problem:
    """Every candidate is a link, but an end carries no more, in and out together, than the links that it can hold."""
    network = epoch.network_of(links.ends, np.repeat(links.weight_mbps[:, None] / 2, 2, axis=1), matching=False)
    table_mbps = network.capacity_mbps().ravel()
    capacity = epoch.episode.capacity
    ends_mbps = np.maximum(most_held_mbps(links, capacity), 1e-9)
    ends = np.full((*network.arcs.sender.shape, 2), len(table_mbps) + len(capacity), np.uint32)
    chosen = slice(len(links.ends))
    ends[network.pairs[chosen], network.ports[chosen]] = len(table_mbps) + links.ends[:, None]
    return Problem(network, epoch.ground, np.concatenate([table_mbps, ends_mbps, [np.inf]]), ends)


def most_held_mbps(links: Links, capacity: Ints) -> Floats:
    """For each end, the weights together of as many of its heaviest links as it can hold."""
    falling = np.argsort(-links.weight_mbps)
    at = links.ends[falling].ravel()
    by_end = np.argsort(at, kind="stable")
    at = at[by_end]
    held = np.arange(len(at)) - np.searchsorted(at, at) < capacity[at]
    return np.asarray(np.bincount(at, held * links.weight_mbps[falling][by_end // 2], len(capacity)), float)
