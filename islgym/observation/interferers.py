"""The optional features with which a policy can judge interference."""

import math

import numpy as np

from islgym.physics import PAIRS_AT_ONCE, Radio, best_aims, best_snrs, pairs_in_sight, piece_of_couplings
from islgym.support import Floats, Ints, kernel, unsigned

INTERFERERS = 16  # shown for each end of each link
WEAKEST_INR = 0.005


@kernel
def describe_interference(
    radio: Radio, start: Floats, end: Floats, ends: Ints, weight: Floats, features: Floats, interferers: Ints
) -> None:
    """Write each link's SNR and its ends' chief interferers into its row of `features` and `interferers`.

    An interferer's INR is the one that would lower the link's worst SINR as much as it alone does. The chief
    ones have the highest INR × strength, where a link's strength is its weight over the best on its antennas:
    a link that no sensible policy makes disturbs nobody.
    """
    snr = best_snrs(radio, start, end, ends)
    tightness = np.empty((len(ends), 2))  # the worse SNR over each instant's: 1 at the worse instant
    best = np.zeros(2 * len(start))
    for link in range(len(ends)):
        worst = min(snr[link, 0], snr[link, 1])
        features[link, 0] = math.log1p(radio.per_margin * worst)
        tightness[link, 0], tightness[link, 1] = worst / snr[link, 0], worst / snr[link, 1]
        for antenna in ends[link]:
            best[antenna] = max(best[antenna], weight[link])
    strength = np.empty(len(ends))
    for link in range(len(ends)):
        strength[link] = weight[link] / (best[ends[link, 0]] + best[ends[link, 1]])
    threat = np.zeros((ends.size, INTERFERERS))  # each row falls
    source = np.zeros((ends.size, INTERFERERS), np.int32)
    aims = best_aims(radio, start, end, ends)
    pairs = pairs_in_sight(start, end)
    for first in range(0, len(pairs) * radio.interference, PAIRS_AT_ONCE):
        piece = pairs[first : first + PAIRS_AT_ONCE]
        between, inr = piece_of_couplings(radio, start, end, piece, ends, aims, WEAKEST_INR)
        for coupling in range(len(inr)):
            for way in range(2):
                victim, other = unsigned(between[coupling, way]), unsigned(between[coupling, 1 - way])
                link = victim >> 1
                felt = max(tightness[link, 0] * (1 + inr[coupling, 0]), tightness[link, 1] * (1 + inr[coupling, 1])) - 1
                rank, place = felt * strength[other >> 1], INTERFERERS - 1
                if (felt > WEAKEST_INR) & (rank > threat[victim, place]):
                    while place and rank > threat[victim, place - 1]:
                        threat[victim, place], source[victim, place] = (
                            threat[victim, place - 1],
                            source[victim, place - 1],
                        )
                        place -= 1
                    threat[victim, place], source[victim, place] = rank, other
    for victim in range(ends.size):
        for place in range(INTERFERERS):
            if threat[victim, place] > 0:
                column, other = (victim & 1) * INTERFERERS + place, source[victim, place] >> 1
                features[victim >> 1, 1 + column] = math.log1p(threat[victim, place] / strength[other])
                interferers[victim >> 1, column] = other
