"""Candidate links: the pairs of antennas that can hold a link through an epoch, their weights and best beams.

Links are (n, 2) int32 arrays of antenna numbers, called *ends*. A link's weight is the paper's w_t(uv): the
rate of both directions in Mbit/s with the best beams, blind to interference and to set-up time.
"""

from typing import NamedTuple

import numpy as np

from islgym.physics.antennas import aim, transfer
from islgym.physics.geometry import BARRED_PLANE, PLANE, TILE, View, look, pairs_in_sight, satellites_of
from islgym.physics.radio import LOW_SINR, Radio, low_rate_mbps, rate_mbps
from islgym.support import Floats, Ints, formula, kernel


class Links(NamedTuple):
    """Candidate links, in rising order of their two satellites' numbers."""

    ends: Ints  # (n, 2), antenna numbers: 2·satellite + side
    weight_mbps: Floats  # (n,)


@formula
def _keeps(start: View, end: View, pair: int, first: int, second: int) -> bool:
    """Whether these are the pair's facing antennas at both instants."""
    same_first = (start.antenna[0, pair] == first) & (end.antenna[0, pair] == first)
    return bool(same_first & (start.antenna[1, pair] == second) & (end.antenna[1, pair] == second))


@kernel
def _weights(radio: Radio, transfers: Floats) -> Floats:
    """The rate of both directions, for each product of gains and spreading."""
    weight = np.empty(len(transfers))
    for link in range(len(weight)):
        weight[link] = 2 * low_rate_mbps(radio, radio.snr_at_1_m * transfers[link])
    for link in range(len(weight)):
        if radio.snr_at_1_m * transfers[link] > LOW_SINR:
            weight[link] = 2 * rate_mbps(radio, radio.snr_at_1_m * transfers[link])
    return weight


@kernel
def candidates(radio: Radio, start: Floats, end: Floats) -> Links:
    """Every link of positive weight in the epoch between two skies."""
    pairs = pairs_in_sight(start, end, linkable=True)
    ends, weight = np.empty((len(pairs) + 1, 2), np.int32), np.empty(len(pairs) + 1)
    found = np.uint64(0)
    for first in range(0, len(pairs), TILE):
        tile = pairs[first : first + TILE]
        before, after = look(start, tile), look(end, tile)
        best = _weights(radio, aim(radio, before, after)[0])
        for pair in range(len(tile)):
            a, b = before.antenna[0, pair], before.antenna[1, pair]
            ends[found, 0], ends[found, 1], weight[found] = a, b, best[pair]
            found += np.uint64(_keeps(before, after, pair, a, b) & (best[pair] > 0))
    return Links(ends[:found], weight[:found])


@kernel
def weigh(radio: Radio, start: Floats, end: Floats, ends: Ints) -> Floats:
    """The weights of given links in the epoch between two skies: 0 for those that are no candidates."""
    pairs = satellites_of(ends)
    before, after = look(start, pairs), look(end, pairs)
    weight = _weights(radio, aim(radio, before, after)[0])
    for link in range(len(ends)):
        usable = _keeps(before, after, link, ends[link, 0], ends[link, 1])
        u, v = start[pairs[link, 0]], start[pairs[link, 1]]
        weight[link] *= usable & (v[PLANE] != u[PLANE]) & (v[PLANE] != u[BARRED_PLANE])
    return weight


@kernel
def best_aims(radio: Radio, start: Floats, end: Floats, ends: Ints) -> Floats:
    """The (n, 2 ends, 2) aims, β_az then β_pol, that give links their weights."""
    pairs = satellites_of(ends)
    _, azimuth, polar = aim(radio, look(start, pairs), look(end, pairs))
    aims = np.empty((len(ends), 2, 2))
    for link in range(len(ends)):
        for row in range(2):
            aims[link, row, 0], aims[link, row, 1] = azimuth[row, link], polar[row, link]
    return aims


@kernel
def best_snrs(radio: Radio, start: Floats, end: Floats, ends: Ints) -> Floats:
    """Links' SNR with their best beams, (n, 2): at the epoch's start and at its end."""
    pairs = satellites_of(ends)
    before, after = look(start, pairs), look(end, pairs)
    _, azimuth, polar = aim(radio, before, after)
    snr = np.empty((len(ends), 2))
    for instant, view in enumerate((before, after)):
        for link, gain in enumerate(transfer(radio, view, azimuth, polar)):
            snr[link, instant] = radio.snr_at_1_m * gain
    return snr


@formula
def is_up(partner: Ints, first: int, second: int) -> bool:
    """Whether two antennas are linked to each other in a (satellites, 2) table of partners."""
    return bool((partner[first >> 1, first & 1] == second >> 1) & (partner[second >> 1, second & 1] == first >> 1))
