"""The incremental evaluator: an epoch's sum of rates, kept up to date while links are made and dropped one by one."""

from typing import NamedTuple

import numpy as np

from islgym.physics.geometry import pairs_in_sight
from islgym.physics.interference import couplings, halves_by_antenna
from islgym.physics.links import best_aims, best_snrs
from islgym.physics.numbering import half_of, link_of, other_half
from islgym.physics.radio import Radio, rate_mbps
from islgym.physics.terminals import History, age_of, ready_share
from islgym.support import Bools, Floats, Ints, formula, kernel


class RunningRates(NamedTuple):
    """Columns of two are the epoch's start and its finish."""

    radio: Radio
    snr: Floats  # (links, 2)
    share: Floats  # (links,), of the epoch, after set-up
    bounds: Ints  # half-link h is heard by hearer[bounds[h] : bounds[h + 1]]
    hearer: Ints
    inr: Floats  # (len(hearer), 2)
    made: Bools  # (links,)
    noise: Floats  # (half-links, 2): 1 + the INR from the links that are made
    received_mbps: Floats  # (half-links,), right for those that are made


@kernel
def running_rates(
    radio: Radio, start: Floats, finish: Floats, history: History, ends: Ints, floor: float
) -> RunningRates:
    """The state with none of these links made. Couplings up to an INR of `floor` are left out."""
    pairs = pairs_in_sight(start, finish) if radio.interference else np.empty((0, 2), np.uint16)
    coupled, coupling_inr = couplings(radio, start, finish, pairs, ends, best_aims(radio, start, finish, ends), floor)
    bounds, order = halves_by_antenna(coupled, ends.size)  # here it sorts the couplings' two directions by sender
    hearer, inr, senders = np.empty(len(order), np.uint32), np.empty((len(order), 2)), coupled.ravel()
    for at, direction in enumerate(order):
        hearer[at] = senders[other_half(direction)]
        inr[at, 0], inr[at, 1] = coupling_inr[link_of(direction), 0], coupling_inr[link_of(direction), 1]
    share = np.empty(len(ends))
    for link in range(len(ends)):
        share[link] = ready_share(radio, history, age_of(radio.terminals, history, ends[link, 0], ends[link, 1]))
    snr, made, noise = best_snrs(radio, start, finish, ends), np.zeros(len(ends), np.bool_), np.ones((ends.size, 2))
    return RunningRates(radio, snr, share, bounds.view(np.uint64), hearer, inr, made, noise, np.zeros(ends.size))


@formula
def _net_mbps(radio: Radio, snr: Floats, share: Floats, link: int, noise_start: float, noise_finish: float) -> float:
    return float(share[link] * rate_mbps(radio, min(snr[link, 0] / noise_start, snr[link, 1] / noise_finish)))


@kernel
def worth(rates: RunningRates, link: int) -> float:
    """The sum of rates with this link, less that without it. Its rivals for its antennas are left as they are.

    It is slightly off where one receiver hears both of the link's ends.
    """
    radio, snr, share, bounds, hearer, inr, made, noise, received_mbps = rates
    sign, total = -1.0 if made[link] else 1.0, 0.0
    for end in range(2):
        half = half_of(link, end)
        total += _net_mbps(radio, snr, share, link, noise[half, 0], noise[half, 1])
        for at in range(bounds[half], bounds[half + 1]):
            other = hearer[at]
            if made[link_of(other)]:
                at_start, at_finish = noise[other, 0] + sign * inr[at, 0], noise[other, 1] + sign * inr[at, 1]
                total += sign * (
                    _net_mbps(radio, snr, share, link_of(other), at_start, at_finish) - received_mbps[other]
                )
    return total


@kernel
def toggle(rates: RunningRates, link: int) -> float:
    """Make a link, or drop it if it is made, and return the change in the sum of rates."""
    radio, snr, share, bounds, hearer, inr, made, noise, received_mbps = rates
    sign, change = -1.0 if made[link] else 1.0, 0.0
    made[link] = not made[link]
    for end in range(2):
        half = half_of(link, end)
        received_mbps[half] = _net_mbps(radio, snr, share, link, noise[half, 0], noise[half, 1])
        change += sign * received_mbps[half]
        for at in range(bounds[half], bounds[half + 1]):
            other = hearer[at]
            noise[other, 0] += sign * inr[at, 0]
            noise[other, 1] += sign * inr[at, 1]
            if made[link_of(other)]:
                change -= received_mbps[other]
                received_mbps[other] = _net_mbps(radio, snr, share, link_of(other), noise[other, 0], noise[other, 1])
                change += received_mbps[other]
    return change


@kernel
def sums_of_rates(rates: RunningRates, matchings: Bools) -> Floats:
    """The sum of rates of each row of (matchings, links). It is quick where a row is much like the one before."""
    sums_mbps, total = np.empty(len(matchings)), 0.0
    for link in range(len(rates.made)):
        if rates.made[link]:
            total += rates.received_mbps[half_of(link, 0)] + rates.received_mbps[half_of(link, 1)]
    made = rates.made
    for row in range(len(matchings)):
        for wanted in (False, True):  # links are dropped first, so that no two ever share an antenna
            for link in range(len(made)):
                if (matchings[row, link] == wanted) & (made[link] != wanted):
                    total += toggle(rates, link)
        sums_mbps[row] = total
    return sums_mbps
