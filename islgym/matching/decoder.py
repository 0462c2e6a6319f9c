"""The greedy decoder, which turns scores into a matching, and the same in rounds for large constellations."""

import math
from collections.abc import Callable

import numpy as np

from islgym.physics import HORIZON, OUT, Links, Radio, aimed_mbps, best_candidates, joined
from islgym.support import Bools, Floats, Ints, kernel, unsigned

RANGES_M = (600e3, 1200e3, 2400e3, math.inf)
LINKS_PER_ROUND = 16  # for each satellite


@kernel
def match(ends: Ints, weight: Floats, scores: Floats, antennas: int) -> Ints:
    """The indices of the links made by taking them in falling order of score while both antennas are free.

    A score of 0 or less declines. Equal scores go in order of weight, and equal weights in order of index.
    With the weights as scores this is the paper's Algorithm 1.

    Nothing is sorted: a link that comes first at both its antennas is made whatever happens elsewhere, so
    each round makes all such links and drops their rivals.
    """
    waiting, count = np.empty(len(ends) + 1, np.uint32), np.uint64(0)
    for link in range(len(ends)):
        waiting[count] = link
        count += np.uint64(scores[link] > 0)
    first, top = np.zeros(antennas, np.uint32), np.zeros(antennas)
    busy = np.zeros(antennas, np.bool_)
    while count:
        for place in range(count):
            link = waiting[place]
            for end in range(2):
                antenna = unsigned(ends[link, end])
                ahead = scores[link] > top[antenna]
                if scores[link] == top[antenna]:
                    ahead = weight[link] > weight[first[antenna]]
                first[antenna] ^= (link ^ first[antenna]) * ahead  # a branch here is mispredicted too often
                top[antenna] = max(top[antenna], scores[link])
        for antenna in range(antennas):
            link = first[antenna]
            busy[antenna] |= (top[antenna] > 0) & (first[unsigned(ends[link, 0])] == first[unsigned(ends[link, 1])])
            top[antenna] = 0
        left = np.uint64(0)
        for place in range(count):
            link = waiting[left] = waiting[place]
            left += np.uint64(not (busy[unsigned(ends[link, 0])] | busy[unsigned(ends[link, 1])]))
        count = left
    made, count = np.empty(antennas // 2 + 1, np.int64), np.uint64(0)
    for antenna in range(antennas):
        if busy[antenna]:
            made[count] = first[antenna]
            count += np.uint64(ends[first[antenna], 0] == antenna)
    return made[:count]


@kernel
def select(ends: Ints, indices: Ints) -> Ints:
    """`ends[indices]`, which Numba is slow to compile and to run."""
    chosen = np.empty((len(indices), 2), np.int32)
    for place, link in enumerate(indices):
        chosen[place, 0], chosen[place, 1] = ends[link, 0], ends[link, 1]
    return chosen


def greedy_links(
    radio: Radio, start: Floats, finish: Floats, merit: Callable[[Links], Floats] | None = None, threads: int = 1
) -> Links:
    """Algorithm 1 on all candidates, by weight or by another merit, without a list of them all.

    Each round matches the best links between free antennas, which are just those that the algorithm comes to next.
    Short links are tried first, and are taken if they are heavier than any longer one can be.
    """
    free, start, made = np.ones(2 * len(start), bool), start.copy(), []
    most = LINKS_PER_ROUND * len(start)

    def score(links: Links) -> Floats:
        return _if_free(links.ends, merit(links) if merit else links.weight_mbps, free, floor)

    for range_m in RANGES_M if radio.fades and not merit else [math.inf]:
        near = radio._replace(max_range_m=min(range_m, radio.max_range_m))
        floor, found = 2 * aimed_mbps(radio, range_m) * (1 + 1e-6) if range_m < math.inf else 0.0, most
        while found == most:
            links = best_candidates(near, start, finish, score, most, threads)[0]
            scores, found = score(links), len(links.ends)
            chosen = match(links.ends, scores, scores, len(free))
            made.append(Links(links.ends[chosen], links.weight_mbps[chosen]))
            free[made[-1].ends] = False
            start[~free.reshape(-1, 2).any(axis=1), HORIZON] = OUT  # such satellites need no further look
    return joined(made)


@kernel
def _if_free(ends: Ints, merit: Floats, free: Bools, floor: float) -> Floats:
    scores = np.empty(len(ends))
    for link in range(len(ends)):
        wanted = free[unsigned(ends[link, 0])] & free[unsigned(ends[link, 1])] & (merit[link] > floor)
        scores[link] = merit[link] * wanted
    return scores
