"""The greedy decoder, which turns scores into a matching."""

from typing import Any

import numpy as np

from islgym.support import ONE, Floats, Ints, inlined, kernel, lookup, unsigned

FEW = 24  # links, which are sorted and not split further


@kernel
def decode(ends: Ints, weight: Floats, scores: Floats, capacity: Ints) -> Ints:
    """The indices of the links made by taking them in falling order of score while both ends have capacity left.

    A score of 0 or less declines. Equal scores go in order of weight, and equal weights in order of index.
    With the weights as scores and a capacity of 1, this is the paper's Algorithm 1.

    It is a quicksort that goes to the better half first. When it comes back to the other half, it drops the links that
    have been left without capacity, so most are never sorted.
    """
    room, most = np.empty(len(capacity), np.uint8), 0
    for at in range(len(capacity)):  # NumPy's functions would take longer to compile than all the rest
        room[at], most = capacity[at], max(most, capacity[at])
    waiting = np.empty(len(ends) + 1, np.uint32)  # a stack of lists, with the best on top
    starts = np.empty(len(waiting), np.uint32)
    better = np.empty(len(waiting), np.uint32)
    starts[0] = end = np.uint64(0)
    for link in range(len(ends)):
        waiting[end] = link
        end += np.uint64((scores[link] > 0) & (ends[link, 0] != ends[link, 1]))  # an empty slot has two ends of 0
    held = np.empty((len(capacity), most), np.uint32)  # the links that begin at each end
    begun = np.zeros(len(capacity), np.uint8)
    depth = 0
    while depth >= 0:
        start = np.uint64(starts[depth])
        if end - start > FEW:
            pivot = _pivot(scores, weight, waiting, start, end - start, len(capacity))
            behind, ahead = start, np.uint64(0)
            for place in range(start, end):
                link = waiting[behind] = better[ahead] = waiting[place]
                usable = _has_room(room, ends, link)
                is_better = _comes_before(scores, weight, link, pivot)
                ahead += np.uint64(usable & is_better)
                behind += np.uint64(usable > is_better)
            for place in range(ahead):
                waiting[behind + place] = better[place]
            depth += 1
            starts[depth], end = behind, behind + ahead
            continue
        ahead = np.uint64(0)
        for place in range(start, end):
            link = waiting[start + ahead] = waiting[place]
            ahead += np.uint64(_has_room(room, ends, link))
        for place in range(ahead):
            link, to = waiting[start + place], place
            while to and _comes_before(scores, weight, link, better[to - ONE]):
                better[to] = better[to - ONE]
                to -= ONE
            better[to] = link
        for place in range(ahead):
            link = better[place]
            a, b = unsigned(ends[link, 0]), unsigned(ends[link, 1])
            if _has_room(room, ends, link):
                room[a] -= 1
                room[b] -= 1
                held[a, begun[a]] = link
                begun[a] += 1
        depth -= 1
        end = start
    made = np.empty(held.size, np.int64)
    for at in range(len(capacity)):
        for place in range(begun[at]):
            made[end] = held[at, place]
            end += ONE
    return made[:end]


@lookup
def _has_room(room: Ints, ends: Ints, link: int) -> bool:
    return bool(min(room[unsigned(ends[link, 0])], room[unsigned(ends[link, 1])]) > 0)


@lookup
def _comes_before(scores: Floats, weight: Floats, link: int, other: int) -> bool:
    if scores[link] != scores[other]:
        return bool(scores[link] > scores[other])
    return not weight[link] < weight[other] if link < other else bool(weight[link] > weight[other])


@lookup
def _pivot(scores: Floats, weight: Floats, links: Ints, first: Any, count: Any, ends: int) -> int:
    """The second best of some. From a long list more are drawn, since a small share of it uses up most capacity."""
    step = count // np.uint64(3 + np.int64(count) // (4 * ends))
    best, second = links[first], links[first + step]
    if _comes_before(scores, weight, second, best):
        best, second = second, best
    for place in range(first + step + step, first + count, step):
        link = links[place]
        if _comes_before(scores, weight, link, second):
            best, second = (link, best) if _comes_before(scores, weight, link, best) else (best, link)
    return int(second)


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
