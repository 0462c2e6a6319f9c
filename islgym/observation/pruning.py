"""Which candidates are offered when there are more than the observation has slots."""

import numpy as np

from islgym.matching import greedy_links, match, select
from islgym.physics import Links, Radio, best_candidates, candidates, is_up, lengths_m, satellite_of
from islgym.support import Floats, Ints, kernel, unsigned

GRADES = 1024
ALL_AT_ONCE = 3000  # the candidates of more satellites than this are never listed all together


def links_on_offer(
    radio: Radio, start: Floats, finish: Floats, partner: Ints, grid: Ints, capacity: int, favour_long: bool,
    threads: int = 1,
) -> tuple[Links, int]:  # fmt: skip
    """The candidates that `prune` keeps, and the number of all."""
    if len(start) <= ALL_AT_ONCE:
        found = candidates(radio, start, finish, threads)
        kept = prune(found, merits(found, start, favour_long), partner, grid, capacity)
        return Links(select(found.ends, kept), found.weight_mbps[kept]), len(found.ends)

    def merit(links: Links) -> Floats:
        return merits(links, start, favour_long)

    greedy = greedy_links(radio, start, finish, None, threads)
    rivals = greedy_links(radio, start, finish, merit, threads) if favour_long else greedy
    mate, held = _by_antenna(greedy.ends, rivals.ends, merit(rivals), partner.size)

    def score(links: Links) -> Floats:
        return _grades(links.ends, merit(links), mate, held, partner, grid) + np.float32(1)

    return best_candidates(radio, start, finish, score, capacity, threads)


@kernel
def prune(links: Links, merit: Floats, partner: Ints, grid: Ints, capacity: int) -> Ints:
    """The rising indices of at most `capacity` links, which must be at least twice the satellites.

    Algorithm 1's links and those that are up always stay. The others are graded by their merit beside the
    merit that they would displace from the greedy matching by merit, and the best grades fill the slots.
    The merit is the weight itself, unless the objective favours long links. That would drop the short links of the
    +Grid, which is the usual design, so those of `grid` come next after the ones that always stay.
    """
    ends, weight = links
    if len(ends) <= capacity:
        return np.arange(len(ends))
    greedy = match(ends, weight, weight, partner.size)
    rivals = greedy if merit is weight else match(ends, merit, merit, partner.size)
    their_merit = np.empty(len(rivals))
    for place in range(len(rivals)):
        their_merit[place] = merit[rivals[place]]
    mate, held = _by_antenna(select(ends, greedy), select(ends, rivals), their_merit, partner.size)
    return _best_graded(_grades(ends, merit, mate, held, partner, grid), capacity)


@kernel
def _by_antenna(greedy: Ints, rivals: Ints, their_merit: Floats, antennas: int) -> tuple[Ints, Floats]:
    """For each antenna, the far end of the greedy link that begins there or -1, and the merit of its rival."""
    mate, held = np.empty(antennas, np.int32), np.zeros(antennas)
    mate[:] = -1
    for link in range(len(greedy)):
        mate[greedy[link, 0]] = greedy[link, 1]
    for link in range(len(rivals)):
        held[rivals[link, 0]] = held[rivals[link, 1]] = their_merit[link]
    return mate, held


@kernel
def _grades(ends: Ints, merit: Floats, mate: Ints, held: Floats, partner: Ints, grid: Ints) -> Ints:
    grade = np.empty(len(ends), np.uint16)
    for link in range(len(ends)):
        a, b = unsigned(ends[link, 0]), unsigned(ends[link, 1])
        share = merit[link] / (merit[link] + held[a] + held[b])
        grade[link] = max(int(share * (GRADES - 1)), GRADES * (is_up(partner, a, b) | (mate[a] == b)))
    for link in range(len(ends) if len(grid) else 0):
        u, v = satellite_of(ends[link, 0]), satellite_of(ends[link, 1])
        if grid[u, 0] == v or grid[u, 1] == v:
            grade[link] = max(grade[link], GRADES - 1)
    return grade


@kernel
def _best_graded(grade: Ints, capacity: int) -> Ints:
    tally = np.zeros(GRADES + 1, np.int64)
    for link in range(len(grade)):
        tally[grade[link]] += 1
    lowest, room = GRADES, capacity
    while tally[lowest] < room:
        room -= tally[lowest]
        lowest -= 1
    kept, count = np.empty(capacity + 1, np.int64), np.uint64(0)
    for link in range(len(grade)):
        borderline = (grade[link] == lowest) & (room > 0)
        kept[count] = link
        count += np.uint64((grade[link] > lowest) | borderline)
        room -= int(borderline)
    return kept[:count]


@kernel
def merits(links: Links, start: Floats, favour_long: bool) -> Floats:
    """Each link's weight, or its weight times its length: how much traffic it can carry, and how far."""
    if not favour_long:
        return links.weight_mbps
    merit = lengths_m(start, links.ends)
    for link in range(len(merit)):
        merit[link] *= links.weight_mbps[link]
    return merit
