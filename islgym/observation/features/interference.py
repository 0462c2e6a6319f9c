"""The optional features with which a policy can judge interference."""

from collections.abc import Sequence

import numpy as np
from gymnasium import spaces

from islgym.observation.features.base import Candidates, Feature, Group, Observation
from islgym.physics import (
    BLOCK,
    PAIRS_AT_ONCE,
    WEAKEST_INR,
    Radio,
    best_aims,
    best_snrs,
    block_in_sight,
    end_of,
    halves_by_antenna,
    link_of,
    piece_of_couplings,
)
from islgym.simulation import Simulator
from islgym.support import Floats, Ints, kernel, unsigned

INTERFERERS = 16  # shown for each end of each link
LINK_BITS = 2**25 - 1  # enough for any slot's number, and less than 1e-8 of a double
LARGEST = float(np.finfo(np.float32).max)

SNR = Feature("snr", "ln(1 + SNR / margin), the lower of those at the epoch's start and finish.", name="log_snr")
INR = Feature("inr", "ln(1 + INR) at one end, from the k-th of its chief interferers; 0 if there is none.")


class Interference(Group):
    keyword = "interference_features"
    needs = "interference_features=True"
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

    def fill(
        self, first: int, last: int, candidates: Candidates, simulators: Sequence[Simulator], out: Observation
    ) -> None:
        for row in range(first, last):
            ephemeris, n = candidates.ephemeris[row], candidates.filled[row]
            links, features = (candidates.ends[row, :n], candidates.weight_mbps[row, :n]), out["links"][row, :n]
            _fill(
                candidates.radio,
                ephemeris[0],
                ephemeris[1],
                *links,
                features,
                self.link_column,
                out["interferers"][row],
            )
            ratios = features[:, self.link_column : self.link_column + len(self.links)]
            np.log1p(ratios, out=ratios)  # NumPy's works on whole vectors


@kernel
def _fill(
    radio: Radio, start: Floats, finish: Floats, ends: Ints, weight: Floats, features: Floats, column: int,
    interferers: Ints,
) -> None:  # fmt: skip
    """Write each link's SNR and its ends' chief interferers into its rows, from `column` on and without the logarithm.

    An interferer's INR is the one that would lower the link's worst SINR as much as it alone does. The chief
    ones have the highest INR × strength, where a link's strength is its weight over the best on its antennas:
    a link that no sensible policy makes disturbs nobody.
    """
    snr = best_snrs(radio, start, finish, ends)
    tightness = np.empty((len(ends), 2))  # the worse SNR over each instant's: 1 at the worse instant
    best = np.zeros(2 * len(start))
    for link in range(len(ends)):
        worst = min(snr[link, 0], snr[link, 1])
        features[link, column] = min(radio.per_margin * worst, LARGEST)
        tightness[link, 0], tightness[link, 1] = worst / snr[link, 0], worst / snr[link, 1]
        for antenna in ends[link]:
            best[antenna] = max(best[antenna], weight[link])
    strength = np.empty(len(ends))
    for link in range(len(ends)):
        strength[link] = weight[link] / (best[ends[link, 0]] + best[ends[link, 1]])
    chief, aims = np.zeros((ends.size, INTERFERERS + 1)), best_aims(radio, start, finish, ends)
    chief[:, -1] = np.inf
    halves = halves_by_antenna(ends, 2 * len(start))
    for first in range(0, len(start) * radio.interference, BLOCK):
        pairs = block_in_sight(start, finish, first)
        for place in range(0, len(pairs), PAIRS_AT_ONCE):
            piece = pairs[place : place + PAIRS_AT_ONCE]
            between, inr = piece_of_couplings(radio, start, finish, piece, ends, halves, aims, WEAKEST_INR)
            _keep_chief(chief, between, inr, tightness, strength)
    bits = chief.view(np.int64)
    for victim in range(ends.size):
        link, first = unsigned(link_of(victim)), end_of(victim) * INTERFERERS
        for place in range(INTERFERERS):
            at = victim, INTERFERERS - 1 - place
            if bits[at] == 0:
                break
            other = interferers[link, unsigned(first + place)] = unsigned(~bits[at] & LINK_BITS)
            features[link, unsigned(column + 1 + first + place)] = min(chief[at] / strength[other], LARGEST)


@kernel
def _keep_chief(chief: Floats, between: Ints, inr: Floats, tightness: Floats, strength: Floats) -> None:
    """Merge some couplings into each half-link's row of threats, INR × strength, which rises and ends with infinity.

    A threat carries its source in its last bits, so that it can be put in its place without a branch.
    """
    threats, victims = np.empty(between.size + 1), np.empty(between.size + 1, np.uint32)
    bits, count = threats.view(np.int64), np.uint64(0)
    for coupling in range(len(inr)):
        early, late = 1 + inr[coupling, 0], 1 + inr[coupling, 1]
        for way in range(2):
            victim, other = unsigned(between[coupling, way]), unsigned(link_of(between[coupling, 1 - way]))
            link = unsigned(link_of(victim))
            felt = max(tightness[link, 0] * early, tightness[link, 1] * late) - 1
            threat = felt * strength[other]
            bits[count], victims[count] = (np.float64(threat).view(np.int64) | LINK_BITS) - other, victim
            count += np.uint64((felt > WEAKEST_INR) & (threat > chief[victim, 0]))
    rows = chief.view(np.int64)
    for entry in range(count):
        victim, key = victims[entry], bits[entry]
        for place in range(rows.shape[1] - 1):  # a loop of a constant length would be unrolled, and not vectorised
            rows[victim, place] = min(max(rows[victim, place], key), rows[victim, place + 1])
