"""The optional features with which a policy can judge interference."""

import math

import numpy as np

from islgym.antennas import aim, transfer
from islgym.coupling import couplings
from islgym.geometry import look, pairs_in_sight, satellites_of
from islgym.jit import Floats, Ints, kernel, unsigned
from islgym.links import best_aims
from islgym.radio import Radio

INTERFERERS = 16  # shown for each end of each link
WEAKEST_INR = 0.005
PAIRS_AT_ONCE = 20_000  # bounds the memory in a large constellation


@kernel
def describe_interference(
    radio: Radio, start: Floats, end: Floats, ends: Ints, weight: Floats, features: Floats, interferers: Ints
) -> None:
    """Write each link's SNR and its ends' chief interferers into its row of `features` and `interferers`.

    An interferer's INR is the one that would lower the link's worst SINR as much as it alone does. The chief
    ones have the highest INR × strength, where a link's strength is its weight over the best on its antennas:
    a link that no sensible policy makes disturbs nobody.
    """
    linked = satellites_of(ends)
    before, after = look(start, linked), look(end, linked)
    worst, azimuth, polar = aim(radio, before, after)
    at_start, at_end = transfer(radio, before, azimuth, polar), transfer(radio, after, azimuth, polar)
    best = np.zeros(2 * len(start))
    for link in range(len(ends)):
        features[link, 0] = math.log1p(radio.snr_at_1_m * radio.per_margin * worst[link])
        at_start[link], at_end[link] = worst[link] / at_start[link], worst[link] / at_end[link]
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
        between, inr = couplings(radio, start, end, pairs[first : first + PAIRS_AT_ONCE], ends, aims, WEAKEST_INR)
        for coupling in range(len(inr)):
            for way in range(2):
                victim, other = unsigned(between[coupling, way]), unsigned(between[coupling, 1 - way])
                link = victim >> 1
                felt = max(at_start[link] * (1 + inr[coupling, 0]), at_end[link] * (1 + inr[coupling, 1])) - 1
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
