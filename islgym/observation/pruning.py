"""Which candidates are offered when there are more than the observation has slots."""

import numpy as np

from islgym.network import match
from islgym.physics import Links, is_up, lengths_m
from islgym.support import Floats, Ints, kernel, unsigned

GRADES = 1024


@kernel
def prune(links: Links, merit: Floats, partner: Ints, capacity: int) -> Ints:
    """The rising indices of at most `capacity` links, which must be at least twice the satellites.

    Algorithm 1's links and those that are up always stay. The others are graded by their merit beside the
    merit that they would displace from the greedy matching by merit, and the best grades fill the slots.
    The merit is the weight itself, unless the objective favours long links.
    """
    ends, weight = links
    if len(ends) <= capacity:
        return np.arange(len(ends))
    greedy = match(ends, weight, weight, partner.size)
    held = np.zeros(partner.size)
    for link in greedy if merit is weight else match(ends, merit, merit, partner.size):
        held[ends[link, 0]] = held[ends[link, 1]] = merit[link]
    grade = np.empty(len(ends), np.uint16)
    for link in range(len(ends)):
        a, b = unsigned(ends[link, 0]), unsigned(ends[link, 1])
        share = merit[link] / (merit[link] + held[a] + held[b])
        grade[link] = GRADES if is_up(partner, a, b) else int(share * (GRADES - 1))
    for link in greedy:
        grade[link] = GRADES
    tally = np.zeros(GRADES + 1, np.int64)
    for link in range(len(ends)):
        tally[grade[link]] += 1
    lowest, room = GRADES, capacity
    while tally[lowest] < room:
        room -= tally[lowest]
        lowest -= 1
    kept, count = np.empty(capacity + 1, np.int64), np.uint64(0)
    for link in range(len(ends)):
        borderline = (grade[link] == lowest) & (room > 0)
        kept[count] = link
        count += np.uint64((grade[link] > lowest) | borderline)
        room -= borderline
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
