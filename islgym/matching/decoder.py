"""The greedy decoder, which turns scores into a matching, and the same in rounds for large constellations."""

import math
from collections.abc import Callable

import numpy as np

from islgym.physics import (
    HORIZON,
    OUT,
    Links,
    Radio,
    aimed_mbps,
    best_candidates,
    column_of,
    joined,
    no_partners,
    partners_of,
)
from islgym.support import Floats, Ints, inlined, kernel, lookup, unsigned

RANGES_M = (600e3, 1200e3, 2400e3, math.inf)
LINKS_PER_ROUND = 16  # for each satellite


@kernel
def decode(ends: Ints, weight: Floats, scores: Floats, capacity: Ints) -> Ints:
    """The indices of the links made by taking them in falling order of score while both ends have capacity left.

    A score of 0 or less declines. Equal scores go in order of weight, and equal weights in order of index.
    With the weights as scores and a capacity of 1, this is the paper's Algorithm 1.

    Nothing is sorted: a link that comes first at both its ends is made whatever happens elsewhere, so
    each round makes all such links and drops those that are left without capacity. A long list is taken in
    instalments of its best links, since the first of those leave no capacity for most of the others.
    """
    waiting = np.empty(len(ends) + 1, np.uint32)
    count = np.uint64(0)
    for link in range(len(ends)):
        waiting[count] = link
        usable = min(capacity[unsigned(ends[link, 0])], capacity[unsigned(ends[link, 1])]) > 0
        count += np.uint64((scores[link] > 0) & usable)
    later = waiting
    put_off = np.uint64(0)
    if count > LINKS_PER_ROUND * len(capacity):
        waiting = np.empty(len(later), np.uint32)
        put_off = count
        count = np.uint64(0)
    first = np.zeros(len(capacity), np.uint32)
    top = np.zeros(len(capacity))
    held = np.empty((len(capacity), capacity.max() + 1), np.uint32)
    used = np.zeros(len(capacity), np.uint8)
    while count or put_off:
        if not count:
            floor = _floor(scores, later, unsigned(put_off), LINKS_PER_ROUND * len(capacity))
            left = np.uint64(0)
            for place in range(put_off):
                link = waiting[count] = later[left] = later[place]
                a = unsigned(ends[link, 0])
                b = unsigned(ends[link, 1])
                usable = (used[a] < capacity[a]) & (used[b] < capacity[b])
                count += np.uint64(usable & (scores[link] >= floor))
                left += np.uint64(usable & (scores[link] < floor))
            put_off = left
        for place in range(count):
            link = waiting[place]
            for end in range(2):
                at = unsigned(ends[link, end])
                ahead = scores[link] > top[at]
                if scores[link] == top[at]:
                    ahead = weight[link] > weight[first[at]]
                first[at] ^= (link ^ first[at]) * ahead  # a branch here is mispredicted too often
                top[at] = max(top[at], scores[link])
        for at in range(len(capacity)):
            link = held[at, used[at]] = first[at]
            used[at] += (top[at] > 0) & (first[unsigned(ends[link, 0])] == first[unsigned(ends[link, 1])])
            top[at] = 0
        left = np.uint64(0)
        for place in range(count):
            link = waiting[left] = waiting[place]
            a, b = unsigned(ends[link, 0]), unsigned(ends[link, 1])
            left += np.uint64((used[a] < capacity[a]) & (used[b] < capacity[b]) & (first[a] != first[b]))
        count = left
    made = np.empty(held.size // 2 + 1, np.int64)
    for at in range(len(capacity)):
        for place in range(used[at]):
            made[count] = held[at, place]
            count += np.uint64(ends[held[at, place], 0] == at)
    return made[:count]


@lookup
def _floor(scores: Floats, links: Ints, count: int, most: int) -> float:
    """A score that some `most` of these links reach, judged by samples, or 0 if there are no more than that."""
    floor = math.inf if count > most else 0.0
    for sample in range(4 * (count > most)):
        best = 0.0
        for place in range(sample * most // 16, count, most // 4 + 1):
            best = max(best, scores[links[place]])
        floor = min(floor, best)
    return floor


@inlined
def match(ends: Ints, weight: Floats, scores: Floats, antennas: int) -> Ints:
    """`decode` for sided antennas, which hold one link each."""
    return decode(ends, weight, scores, np.ones(antennas, np.uint8))


@kernel
def select(ends: Ints, indices: Ints) -> Ints:
    """`ends[indices]`, which Numba is slow to compile and to run."""
    chosen = np.empty((len(indices), 2), np.int32)
    for place, link in enumerate(indices):
        chosen[place, 0], chosen[place, 1] = ends[link, 0], ends[link, 1]
    return chosen


def greedy_links(
    radio: Radio,
    start: Floats,
    finish: Floats,
    capacity: Ints,
    merit: Callable[[Links], Floats] | None = None,
    threads: int = 1,
) -> Links:
    """Algorithm 1 on all candidates, by weight or by another merit, without a list of them all.

    Each round matches the best links between ends with capacity, which are just those that the algorithm comes to next.
    Short links are tried first, and are taken if they are heavier than any longer one can be.
    """
    capacity = capacity.copy()
    partner = no_partners(radio.terminals, len(start))
    start = start.copy()
    made = []
    most = LINKS_PER_ROUND * len(start)

    def score(links: Links) -> Floats:
        merits = merit(links) if merit else links.weight_mbps
        return _if_open(radio.terminals, links.ends, merits, capacity, partner, floor)

    for range_m in RANGES_M if radio.fades and not merit else [math.inf]:
        near = radio._replace(max_range_m=min(range_m, radio.max_range_m))
        floor = 2 * aimed_mbps(radio, range_m) * (1 + 1e-6) if range_m < math.inf else 0.0
        found = most
        while found == most:
            links = best_candidates(near, start, finish, score, most, threads)[0]
            found = len(links.ends)
            scores = score(links)
            chosen = decode(links.ends, scores, scores, capacity)
            made.append(Links(links.ends[chosen], links.weight_mbps[chosen]))
            np.subtract.at(capacity, made[-1].ends, 1)
            partner = partners_of(radio.terminals, len(start), joined(made).ends)
            start[~capacity.reshape(len(start), -1).any(axis=1), HORIZON] = OUT  # such satellites need no further look
    return joined(made)


@kernel
def _if_open(terminals: int, ends: Ints, merit: Floats, capacity: Ints, partner: Ints, floor: float) -> Floats:
    scores = np.empty(len(ends))
    for link in range(len(ends)):
        a, b = unsigned(ends[link, 0]), unsigned(ends[link, 1])
        wanted = (capacity[a] > 0) & (capacity[b] > 0) & (merit[link] > floor)
        scores[link] = merit[link] * (wanted and column_of(terminals, partner, a, b) < 0)
    return scores
