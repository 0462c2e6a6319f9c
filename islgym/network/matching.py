"""The greedy decoder, which turns scores into a matching."""

import numpy as np

from islgym.support import Floats, Ints, kernel, unsigned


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
                first[antenna] += (link - first[antenna]) * ahead  # a branch here is mispredicted too often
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
