"""The greedy matching of a large constellation, in rounds."""

import numpy as np

from islgym.matching.decoder import decode
from islgym.physics import (
    HORIZON,
    OUT,
    Links,
    Radio,
    best_candidates,
    column_of,
    joined,
    lengths_m,
    no_partners,
    partners_of,
    widening_bands,
)
from islgym.support import Floats, Ints, kernel, unsigned

LINKS_PER_ROUND = 16  # for each satellite


def greedy_links(
    radio: Radio, start: Floats, finish: Floats, capacity: Ints, favour_long: bool = False, threads: int = 1
) -> Links:
    """Algorithm 1 on all candidates, by their `merits`, without a list of them all.

    Each round matches the best links between ends with capacity, which are just those that the algorithm comes to next.
    It looks only at a band of lengths, and takes links that are better than any outside it can be.
    """
    capacity = capacity.copy()
    partner = no_partners(radio.terminals, len(start))
    start = start.copy()
    made = []
    most = LINKS_PER_ROUND * len(start)

    def score(links: Links) -> Floats:
        merit = merits(radio.terminals, links, start, favour_long)
        return _if_open(radio.terminals, links.ends, merit, capacity, partner)

    for band, floor in widening_bands(radio, start, favour_long, most // 2):
        found = most
        while found == most:
            links, scores, _ = best_candidates(radio, start, finish, score, floor, most, threads, band)
            found = len(scores)
            chosen = decode(links.ends, scores, scores, capacity)
            made.append(Links(links.ends.take(chosen, axis=0), links.weight_mbps[chosen]))
            capacity -= np.bincount(made[-1].ends.ravel(), minlength=len(capacity)).astype(np.uint8)
            partner = partners_of(radio.terminals, len(start), joined(made).ends)
            start[~capacity.reshape(len(start), -1).any(axis=1), HORIZON] = OUT  # such satellites need no further look
    return joined(made)


@kernel
def merits(terminals: int, links: Links, start: Floats, favour_long: bool) -> Floats:
    """Each link's weight, or its weight times its length: how much traffic it can carry, and how far."""
    if not favour_long:
        return links.weight_mbps
    merit = lengths_m(start, links.ends, terminals)
    for link in range(len(merit)):
        merit[link] *= links.weight_mbps[link]
    return merit


@kernel
def _if_open(terminals: int, ends: Ints, merit: Floats, capacity: Ints, partner: Ints) -> Floats:
    scores = np.empty(len(ends))
    for link in range(len(ends)):
        a, b = unsigned(ends[link, 0]), unsigned(ends[link, 1])
        scores[link] = merit[link] * ((capacity[a] > 0) & (capacity[b] > 0) & (column_of(terminals, partner, a, b) < 0))
    return scores
