"""Credit by link: which part of a difference in reward is owed to which link's score.

Two matchings of one epoch differ in a few *swaps*: paths and cycles whose links belong to one and to the other in
turn. Each swap can be made alone, so what it gains can be measured alone, and is owed to its own links only.

With set-up time, a link is also worth what it spares in the next epoch. Its *stake* is the set-up loss that it
would have then, if it is made then, and else 0. A critic predicts the stake twice: for the link made now, and not
made now. A swap goes from one case to the other, so it counts their mean.
"""

from typing import NamedTuple

import numpy as np

from islgym.network import match, select
from islgym.physics import Radio, best_aims, best_snrs, couplings, is_up, pairs_in_sight, rate_mbps
from islgym.support import Bools, Floats, Ints, kernel

WEAKEST_INR = 0.003  # weaker interference is left out of the credit


class _Tried(NamedTuple):
    """The links that some trial makes."""

    snr: Floats  # (links, 2), at the epoch's start and its end
    share: Floats  # of the epoch, after set-up
    weight_mbps: Floats
    stake_mbps: Floats


@kernel
def swap_gains(
    radio: Radio, start: Floats, end: Floats, before: Ints, ends: Ints, weight: Floats, stake: Floats, scores: Floats
) -> Floats:
    """Try (trials, 2, links) scores. For each trial and link, what its swap gains for the first scores, in Mbit/s."""
    trials, antennas = len(scores), 2 * len(start)
    made = np.zeros((trials, 2, len(ends)), np.bool_)
    ever = np.zeros(len(ends), np.bool_)
    for trial in range(trials):
        for twin in range(2):
            for link in match(ends, weight, scores[trial, twin], antennas):
                made[trial, twin, link] = ever[link] = True
    tried = np.flatnonzero(ever)  # a third of the links: from here on only these count
    ends = select(ends, tried)
    aims = best_aims(radio, start, end, ends)
    pairs = pairs_in_sight(start, end)
    between, inr = couplings(radio, start, end, pairs[: len(pairs) * radio.interference], ends, aims, WEAKEST_INR)
    share = np.array([1.0 if is_up(before, a, b) else radio.new_link_share for a, b in ends])
    links = _Tried(best_snrs(radio, start, end, ends), share, weight[tried], stake[tried])
    gains = np.zeros((trials, len(weight)))
    for trial in range(trials):
        first, second = made[trial, 0][tried], made[trial, 1][tried]
        swap, count = _swaps(ends, first != second, antennas)
        base = _worth(radio, links, between, inr, second)
        for number in range(count):
            gain = _worth(radio, links, between, inr, second != (swap == number)) - base
            for place, link in enumerate(tried):
                if swap[place] == number:
                    gains[trial, link] = gain
    return gains


@kernel
def _swaps(ends: Ints, differs: Bools, antennas: int) -> tuple[Ints, int]:
    """Each link's swap, numbered from 0, or -1 where the matchings agree; and how many swaps there are."""
    touching = np.full((antennas, 2), -1)  # an antenna has at most one link in each matching
    for link in np.flatnonzero(differs):
        for antenna in ends[link]:
            touching[antenna, int(touching[antenna, 0] >= 0)] = link
    swap, count = np.full(len(ends), -1), 0
    for origin in np.flatnonzero(differs):
        if swap[origin] < 0:
            swap[origin] = count
            for antenna in ends[origin]:  # walk away from each end
                link = touching[antenna].sum() - origin
                while link >= 0 and swap[link] < 0:
                    swap[link] = count
                    antenna = ends[link].sum() - antenna
                    link = touching[antenna].sum() - link
            count += 1
    return swap, count


@kernel
def _worth(radio: Radio, links: _Tried, between: Ints, inr: Floats, made: Bools) -> float:
    """The sum of rates of the links that are made, plus their stakes."""
    heard = np.zeros((2 * len(made), 2))
    for coupling in range(len(inr)):
        one, other = np.uint32(between[coupling, 0]), np.uint32(between[coupling, 1])
        both = made[one >> 1] & made[other >> 1]
        for instant in range(2):
            heard[one, instant] += inr[coupling, instant] * both
            heard[other, instant] += inr[coupling, instant] * both
    total = 0.0
    for link in np.flatnonzero(made):
        snr_start, snr_end, share = links.snr[link, 0], links.snr[link, 1], links.share[link]
        total += links.stake_mbps[link]
        for end in (2 * link, 2 * link + 1):
            if heard[end, 0] + heard[end, 1] == 0:
                total += share * links.weight_mbps[link] / 2
            else:
                total += share * rate_mbps(radio, min(snr_start / (1 + heard[end, 0]), snr_end / (1 + heard[end, 1])))
    return total
