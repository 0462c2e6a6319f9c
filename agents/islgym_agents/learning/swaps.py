"""Credit by link: which part of a difference in reward is owed to which link's score.

Two matchings of one epoch differ in a few *swaps*: paths and cycles whose links belong to one and to the other in
turn. Each swap can be made alone, so what it gains can be measured alone, and is owed to its own links only.

A link may also be worth something in the next epoch, as when it spares set-up time there. Its *carry-over* is what
the objective gains then because it is up already, if it is made then, and else 0. A critic predicts the carry-over
twice: for the link made now, and not made now. A swap goes from one case to the other, so it counts their mean.
"""

import numpy as np

from islgym.episodes import Epoch
from islgym.matching import match
from islgym.objectives import Objective
from islgym.physics import Links, is_up, links_of
from islgym.support import Bools, Floats, Ints, kernel


def swap_gains(
    objective: Objective, epoch: Epoch, links: Links, carry_over: Floats, scores: Floats
) -> tuple[Floats, int]:
    """Try (trials, 2, links) scores.

    Returns, for each trial and link, the reward that its swap gains for the first scores; and how many matchings
    the objective was asked about.
    """
    tried, matchings, rows, base_rows = _matchings(*links, scores, epoch.before.size)
    gains = np.zeros((len(scores), len(links.ends)))
    if len(tried):
        values = objective.evaluator(epoch, Links(links.ends[tried], links.weight_mbps[tried]))(matchings)
        if carry_over.any():
            values += matchings @ carry_over[tried]
        gains[:, tried] = values[rows] - values[base_rows, None]
    return gains, len(matchings)


def carry_overs(objective: Objective, epoch: Epoch, partner: Ints, earlier_ends: Ints) -> tuple[Floats, int]:
    """The critic's target: the carry-over of each link of the epoch before, once this epoch's `partner` is known.

    It also returns how many matchings that is counted as: one for each link, unless the past plays no part.
    """
    made = links_of(partner)
    by_antenna = np.zeros(partner.size)
    by_antenna[made[:, 0]] = worth = objective.carry_overs(epoch, made)
    return by_antenna[earlier_ends[:, 0]] * is_up(partner, *earlier_ends.T), len(made) * bool(worth.any())


@kernel
def _matchings(ends: Ints, weight: Floats, scores: Floats, antennas: int) -> tuple[Ints, Bools, Ints, Ints]:
    """Each trial's second matching, which is its base, and that with each swap made alone.

    Returns the links that some trial makes, which are about a third; the matchings, as flags for those links; for each
    trial and such link, the row of its swap, or else of the base; and the row of each base.
    """
    trials = len(scores)
    made = np.zeros((len(scores), 2, len(ends)), np.bool_)
    ever = np.zeros(len(ends), np.bool_)
    rows = np.empty((trials, len(ends)), np.int64)
    base_rows = np.empty(trials, np.int64)
    count = 0
    differs = np.empty(len(ends), np.bool_)
    for trial in range(trials):
        for twin in range(2):
            for link in match(ends, weight, scores[trial, twin], antennas):
                made[trial, twin, link] = ever[link] = True
        for link in range(len(ends)):
            differs[link] = made[trial, 0, link] != made[trial, 1, link]
        swap, swaps = _swaps(ends, differs, antennas)
        for link in range(len(ends)):
            rows[trial, link] = count + 1 + swap[link]
        base_rows[trial] = count
        count = count + 1 + swaps
    tried = np.flatnonzero(ever)
    matchings = np.empty((count, len(tried)), np.bool_)
    own_rows = np.empty((trials, len(tried)), np.int64)
    for trial in range(trials):
        base = base_rows[trial]
        for place, link in enumerate(tried):
            matchings[base, place] = made[trial, 1, link]
            own_rows[trial, place] = rows[trial, link]
        for row in range(base + 1, base_rows[trial + 1] if trial + 1 < trials else count):
            for place in range(len(tried)):
                matchings[row, place] = matchings[base, place] != (own_rows[trial, place] == row)
    return tried, matchings, own_rows, base_rows


@kernel
def _swaps(ends: Ints, differs: Bools, antennas: int) -> tuple[Ints, int]:
    """Each link's swap, numbered from 0, or -1 where the matchings agree; and how many swaps there are."""
    touching = np.full((antennas, 2), -1)  # an antenna has at most one link in each matching
    for link in np.flatnonzero(differs):
        for antenna in ends[link]:
            touching[antenna, int(touching[antenna, 0] >= 0)] = link
    swap = np.full(len(ends), -1)
    count = 0
    for origin in np.flatnonzero(differs):
        if swap[origin] < 0:
            swap[origin] = count
            for antenna in ends[origin]:  # walk away from each end
                link = touching[antenna, 0] + touching[antenna, 1] - origin
                while link >= 0 and swap[link] < 0:
                    swap[link] = count
                    antenna = ends[link, 0] + ends[link, 1] - antenna
                    link = touching[antenna, 0] + touching[antenna, 1] - link
            count += 1
    return swap, count
