"""The exact evaluator: what a matching delivers under the paper's worst-case SINR."""

from typing import NamedTuple

import numpy as np

from islgym.physics.antennas import transfer
from islgym.physics.geometry import TILE, look, pairs_in_sight, satellites_of
from islgym.physics.links import is_up
from islgym.physics.numbering import satellite_of, side_of
from islgym.physics.radio import Radio, rate_mbps
from islgym.support import Floats, Ints, kernel, unsigned


class Outcome(NamedTuple):
    """An epoch's result. Each array is (satellites, 2): an entry for each antenna, about what it sends."""

    partner: Ints  # the satellite at the other end, or -1
    rate_mbps: Floats  # net of set-up time
    sinr: Floats  # at the partner, the lower of those at the epoch's start and finish; 0 without a link
    sum_mbps: float
    interference_free_mbps: float  # the sum, had there been no interference
    links_made: int
    links_changed: int  # those that were not up in the epoch before


@kernel
def signal_and_noise(radio: Radio, sky: Floats, pairs: Ints, ends: Ints, aims: Floats) -> tuple[Floats, Floats]:
    """Each antenna's received SNR, and 1 + its interference-to-noise ratio, in one sky. Both are (antennas,).

    Every linked antenna transmits. Of each of `pairs`, only the two facing antennas hear each other, with the
    same power both ways: it is signal if they are linked to each other, and interference if not.
    """
    antennas = 2 * len(sky)
    mate, aim_of = np.full(antennas, -1, np.int32), np.zeros((antennas, 2))
    for link in range(len(ends)):
        for end in range(2):
            antenna = ends[link, end]
            mate[antenna] = ends[link, 1 - end]
            aim_of[antenna, 0], aim_of[antenna, 1] = aims[link, end, 0], aims[link, end, 1]
    heard = np.zeros((2, antennas))  # noise and interference, then signal
    heard[0] = 1.0
    for first in range(0, len(pairs), TILE):
        view = look(sky, pairs[first : first + TILE])
        n = len(view.spreading)
        azimuth, polar = np.empty((2, n)), np.empty((2, n))
        for pair in range(n):
            a, b = view.antenna[0, pair], view.antenna[1, pair]
            azimuth[0, pair], polar[0, pair] = aim_of[a, 0], aim_of[a, 1]
            azimuth[1, pair], polar[1, pair] = aim_of[b, 0], aim_of[b, 1]
        power = transfer(radio, view, azimuth, polar)
        for pair in range(n):
            a, b = view.antenna[0, pair], view.antenna[1, pair]
            snr = radio.snr_at_1_m * power[pair] * ((mate[a] >= 0) & (mate[b] >= 0))
            wanted = unsigned(mate[a] == b)
            heard[wanted, a] += snr
            heard[wanted, b] += snr
    return heard[1], heard[0]


@kernel
def deliver(radio: Radio, start: Floats, finish: Floats, ends: Ints, aims: Floats, before: Ints) -> Outcome:
    """The rates of a valid matching in the epoch between two skies, after the partners `before`.

    R = B · log2(1 + min(SINR(t), SINR(t + Δt)) / margin), times 1 − setup_s / period_s for a new link.
    """
    pairs = pairs_in_sight(start, finish) if radio.interference else satellites_of(ends)
    signal_start, noise_start = signal_and_noise(radio, start, pairs, ends, aims)
    signal_finish, noise_finish = signal_and_noise(radio, finish, pairs, ends, aims)
    partner = np.full((len(start), 2), -1, np.int32)
    rate, sinr = np.zeros((len(start), 2)), np.zeros((len(start), 2))
    total, interference_free, changed = 0.0, 0.0, 0
    for link in range(len(ends)):
        a, b = ends[link, 0], ends[link, 1]
        new = not is_up(before, a, b)
        changed += new
        share = radio.new_link_share if new else 1.0
        undisturbed = share * rate_mbps(radio, min(signal_start[a], signal_finish[a]))
        for sender, receiver in ((a, b), (b, a)):
            at = satellite_of(sender), side_of(sender)
            partner[at] = satellite_of(receiver)
            sinr[at] = min(
                signal_start[receiver] / noise_start[receiver], signal_finish[receiver] / noise_finish[receiver]
            )
            rate[at] = share * rate_mbps(radio, sinr[at])
            total += rate[at]
            interference_free += undisturbed
    return Outcome(partner, rate, sinr, total, interference_free, len(ends), changed)


@kernel
def full_rates_mbps(radio: Radio, sinr: Floats, ends: Ints) -> Floats:
    """(links, 2): the rates that the ends of links send once they are set up, from `Outcome.sinr`."""
    mbps = np.empty((len(ends), 2))
    for link in range(len(ends)):
        for end in range(2):
            mbps[link, end] = rate_mbps(radio, sinr[satellite_of(ends[link, end]), side_of(ends[link, end])])
    return mbps
