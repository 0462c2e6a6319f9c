"""Which candidates are offered when there are more than the observation has slots."""

from typing import NamedTuple

import numpy as np

from islgym.matching import decode, greedy_links, merits, select
from islgym.physics import (
    Band,
    Links,
    Radio,
    Sieve,
    best_candidates,
    column_of,
    find_candidates,
    heaviest_mbps,
    reach_is_enough,
    satellite_at,
    widening_bands,
)
from islgym.support import Floats, Ints, kernel, unsigned

GRADES = 1024  # by merit. One more is for links that must stay.
ALL_AT_ONCE = 2000  # the candidates of more satellites than this are never listed all together


class Spared(NamedTuple):
    """The links that pruning spares, as tables of partners. One that is not in use has no rows."""

    up: Ints
    grid: Ints


def pruned_candidates(
    radio: Radio,
    start: Floats,
    finish: Floats,
    capacity: Ints,
    spared: Spared,
    slots: int,
    favour_long: bool,
    threads: int = 1,
) -> tuple[Links, int]:
    """The candidates that `prune` keeps, and the number of all."""
    if len(start) <= ALL_AT_ONCE:
        found = find_candidates(radio, start, finish, threads)
        if len(found.ends) <= slots:
            return found, len(found.ends)
        merit = merits(radio.terminals, found, start, favour_long)
        kept = prune(radio.terminals, found, merit, capacity, spared, slots)
        return Links(found.ends.take(kept, axis=0), found.weight_mbps[kept]), len(found.ends)

    greedy = greedy_links(radio, start, finish, capacity, False, threads)
    rivals = greedy_links(radio, start, finish, capacity, True, threads) if favour_long else greedy
    mates, held = _by_end(greedy.ends, rivals.ends, merits(radio.terminals, rivals, start, favour_long), capacity)

    def score(links: Links) -> Floats:
        merit = merits(radio.terminals, links, start, favour_long)
        return _grades(radio.terminals, links.ends, merit, mates, held, spared) + np.float32(1)

    if favour_long and reach_is_enough(radio) and held.any():  # then short pairs need only be counted
        partners = np.hstack((mates, *(table for table in spared if len(table))))
        for _, floor in widening_bands(radio, start, True, slots // 2):
            grade = int((GRADES - 1) * floor / (floor + 2 * held.max()))
            sieve = Sieve(grade / (GRADES - 1 - grade) * held / heaviest_mbps(radio, 0.0), partners)
            links, _, total = best_candidates(radio, start, finish, score, grade, slots, threads, sieve)
            if len(links.ends) == slots or not grade:
                return links, total
    links, _, total = best_candidates(radio, start, finish, score, 0.0, slots, threads, Band())
    return links, total


@kernel
def prune(terminals: int, links: Links, merit: Floats, capacity: Ints, spared: Spared, slots: int) -> Ints:
    """The rising indices of at most `slots` links, which must be at least as many as two matchings can have.

    Algorithm 1's links and those that are up come first. The others are graded
    by their merit beside the merit that they would displace from the greedy matching by merit, and the best grades
    fill the slots. The merit is the weight itself, unless long links are favoured. That would drop the short links of
    the +Grid, which is the usual design, so those get the best grade.
    """
    ends, weight = links
    if len(ends) <= slots:
        return np.arange(len(ends))
    greedy = decode(ends, weight, weight, capacity)
    rivals = greedy if merit is weight else decode(ends, merit, merit, capacity)
    their_merit = np.empty(len(rivals))
    for place in range(len(rivals)):
        their_merit[place] = merit[rivals[place]]
    mates, held = _by_end(select(ends, greedy), select(ends, rivals), their_merit, capacity)
    return _best_graded(_grades(terminals, ends, merit, mates, held, spared), slots)


@kernel
def _by_end(greedy: Ints, rivals: Ints, their_merit: Floats, capacity: Ints) -> tuple[Ints, Floats]:
    """For each end, the far ends of the greedy links that begin there, and the merit that a link would displace."""
    mates = np.empty((len(capacity), capacity.max()), np.int32)
    mates[:] = -1
    count = np.zeros(len(capacity), np.uint8)
    for link in range(len(greedy)):
        mates[greedy[link, 0], count[greedy[link, 0]]] = greedy[link, 1]
        count[greedy[link, 0]] += 1
    count[:] = 0
    held = np.zeros(len(capacity))
    for link in range(len(rivals)):
        for end in range(2):
            at = rivals[link, end]
            held[at] = min(held[at], their_merit[link]) if count[at] else their_merit[link]
            count[at] += 1
    for at in range(len(capacity)):
        held[at] *= count[at] == capacity[at]
    return mates, held


@kernel
def _grades(terminals: int, ends: Ints, merit: Floats, mates: Ints, held: Floats, spared: Spared) -> Ints:
    grade = np.empty(len(ends), np.uint16)
    up = spared.up
    for link in range(len(ends)):
        a, b = unsigned(ends[link, 0]), unsigned(ends[link, 1])
        share = merit[link] / (merit[link] + held[a] + held[b])
        stays = (column_of(terminals, up, a, b) >= 0) | (mates[a, 0] == b)
        for place in range(1, mates.shape[1]):
            stays |= mates[a, place] == b
        grade[link] = max(int(share * (GRADES - 1)), GRADES * stays)
    grid = spared.grid
    for link in range(len(ends) if len(grid) else 0):
        u, v = satellite_at(terminals, ends[link, 0]), satellite_at(terminals, ends[link, 1])
        for column in range(grid.shape[1]):
            if grid[u, column] == v:
                grade[link] = max(grade[link], GRADES - 1)
    return grade


@kernel
def _best_graded(grade: Ints, slots: int) -> Ints:
    tally = np.zeros(GRADES + 1, np.int64)
    for link in range(len(grade)):
        tally[grade[link]] += 1
    lowest = GRADES
    left = slots
    while tally[lowest] < left:
        left -= tally[lowest]
        lowest -= 1
    kept, count = np.empty(slots + 1, np.int64), np.uint64(0)
    for link in range(len(grade)):
        kept[count] = link
        count += np.uint64(grade[link] >= lowest)
        left -= grade[link] == lowest
        if not left:  # those of this grade that come later find no slot
            lowest, left = lowest + 1, -1
    return kept[:count]
