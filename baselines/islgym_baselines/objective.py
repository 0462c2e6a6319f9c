"""An epoch's sum of rates under interference, kept up to date while links are made and dropped one at a time.

As in `islgym.physics.interference`, an *end* is numbered 2·link + (0 or 1).
"""

import math
from typing import NamedTuple

import numpy as np

from islgym.physics import best_aims, best_snrs, couplings, ends_by_antenna, pairs_in_sight
from islgym.simulation import Simulator
from islgym.support import Bools, Floats, Ints, formula, kernel


class Objective(NamedTuple):
    """Columns of two are the epoch's start and its end."""

    snr: Floats  # (links, 2), over the margin
    mbps_per_nat: Floats  # (links,), net of set-up time
    bounds: Ints  # end e is heard by hearer[bounds[e] : bounds[e + 1]]
    hearer: Ints
    inr: Floats  # (len(hearer), 2)
    made: Bools  # (links,)
    noise: Floats  # (ends, 2): 1 + the INR from the links that are made
    rate_mbps: Floats  # (ends,), right for those that are made


def make_objective(simulator: Simulator, ends: Ints, share: Floats, weakest_inr: float) -> Objective:
    """The objective of links that deliver this `share` of their rates, with none of them made."""
    radio, skies = simulator.radio, simulator.skies()
    coupled, inr = couplings(radio, *skies, pairs_in_sight(*skies), ends, best_aims(radio, *skies, ends), weakest_inr)
    bounds, order = ends_by_antenna(coupled, ends.size)  # here it sorts couplings by end
    return Objective(
        snr=radio.per_margin * best_snrs(radio, *skies, ends),
        mbps_per_nat=share * radio.bandwidth_mhz / math.log(2),
        bounds=bounds.astype(np.uint64),
        hearer=coupled.ravel()[order ^ 1].astype(np.uint32),
        inr=inr.take(order >> 1, axis=0),
        made=np.zeros(len(ends), bool),
        noise=np.ones((ends.size, 2)),
        rate_mbps=np.zeros(ends.size),
    )


@formula
def _rate_mbps(snr: Floats, mbps_per_nat: Floats, link: int, noise_start: float, noise_end: float) -> float:
    return float(mbps_per_nat[link] * math.log(1 + min(snr[link, 0] / noise_start, snr[link, 1] / noise_end)))


@kernel
def worth(objective: Objective, link: int) -> float:
    """The sum of rates with this link, less that without it. Its rivals for its antennas are left as they are.

    It is slightly off where one receiver hears both of the link's ends.
    """
    snr, mbps_per_nat, bounds, hearer, inr, made, noise, rate_mbps = objective
    sign, total = -1.0 if made[link] else 1.0, 0.0
    for end in range(2 * link, 2 * link + 2):
        total += _rate_mbps(snr, mbps_per_nat, link, noise[end, 0], noise[end, 1])
        for at in range(bounds[end], bounds[end + 1]):
            other = hearer[at]
            if made[other >> 1]:
                at_start, at_end = noise[other, 0] + sign * inr[at, 0], noise[other, 1] + sign * inr[at, 1]
                total += sign * (_rate_mbps(snr, mbps_per_nat, other >> 1, at_start, at_end) - rate_mbps[other])
    return total


@kernel
def toggle(objective: Objective, link: int) -> float:
    """Make a link, or drop it if it is made, and return the change in the sum of rates."""
    snr, mbps_per_nat, bounds, hearer, inr, made, noise, rate_mbps = objective
    sign, change = -1.0 if made[link] else 1.0, 0.0
    made[link] = not made[link]
    for end in range(2 * link, 2 * link + 2):
        rate_mbps[end] = _rate_mbps(snr, mbps_per_nat, link, noise[end, 0], noise[end, 1])
        change += sign * rate_mbps[end]
        for at in range(bounds[end], bounds[end + 1]):
            other = hearer[at]
            noise[other, 0] += sign * inr[at, 0]
            noise[other, 1] += sign * inr[at, 1]
            if made[other >> 1]:
                change -= rate_mbps[other]
                rate_mbps[other] = _rate_mbps(snr, mbps_per_nat, other >> 1, noise[other, 0], noise[other, 1])
                change += rate_mbps[other]
    return change
