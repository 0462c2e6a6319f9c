"""The optional features with which a policy can judge interference."""

import math
from collections.abc import Sequence

import numpy as np
from gymnasium import spaces

from islgym.observation.features.base import Feature, Group, Observation, Offer
from islgym.physics import (
    PAIRS_AT_ONCE,
    WEAKEST_INR,
    Radio,
    best_aims,
    best_snrs,
    end_of,
    link_of,
    pairs_in_sight,
    piece_of_couplings,
)
from islgym.simulation import Simulator
from islgym.support import Floats, Ints, kernel, unsigned

INTERFERERS = 16  # shown for each end of each link

SNR = Feature("snr", "ln(1 + SNR / margin), the lower of those at the epoch's start and finish.", name="log_snr")
INR = Feature("inr", "ln(1 + INR) at one end, from the k-th of its chief interferers; 0 if there is none.")


class Interference(Group):
    keyword = "interference_features"
    links = (
        SNR,
        *(
            INR._replace(name=f"log_inr_{end}_{k}", mirror=f"log_inr_{1 - end}_{k}")
            for end in (0, 1)
            for k in range(INTERFERERS)
        ),
    )

    def further_spaces(self, slots: int) -> dict[str, spaces.Box]:
        return {"interferers": spaces.Box(0, slots, (slots, 2 * INTERFERERS), np.int32)}

    def fill(self, first: int, last: int, offer: Offer, simulators: Sequence[Simulator], out: Observation) -> None:
        for row in range(first, last):
            skies, n = offer.skies[row], offer.count[row]
            links = offer.ends[row, :n], offer.weight_mbps[row, :n]
            _fill(
                offer.radio,
                skies[0],
                skies[1],
                *links,
                out["links"][row, :, self.link_column :],
                out["interferers"][row],
            )


@kernel
def _fill(
    radio: Radio, start: Floats, finish: Floats, ends: Ints, weight: Floats, features: Floats, interferers: Ints
) -> None:
    """Write each link's SNR and its ends' chief interferers into its row of `features` and `interferers`.

    An interferer's INR is the one that would lower the link's worst SINR as much as it alone does. The chief
    ones have the highest INR × strength, where a link's strength is its weight over the best on its antennas:
    a link that no sensible policy makes disturbs nobody.
    """
    snr = best_snrs(radio, start, finish, ends)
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
    aims = best_aims(radio, start, finish, ends)
    pairs = pairs_in_sight(start, finish)
    for first in range(0, len(pairs) * radio.interference, PAIRS_AT_ONCE):
        piece = pairs[first : first + PAIRS_AT_ONCE]
        between, inr = piece_of_couplings(radio, start, finish, piece, ends, aims, WEAKEST_INR)
        for coupling in range(len(inr)):
            for way in range(2):
                victim, other = unsigned(between[coupling, way]), unsigned(between[coupling, 1 - way])
                link = link_of(victim)
                felt = max(tightness[link, 0] * (1 + inr[coupling, 0]), tightness[link, 1] * (1 + inr[coupling, 1])) - 1
                rank, place = felt * strength[link_of(other)], INTERFERERS - 1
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
                column, other = end_of(victim) * INTERFERERS + place, link_of(source[victim, place])
                features[link_of(victim), 1 + column] = math.log1p(threat[victim, place] / strength[other])
                interferers[link_of(victim), column] = other
