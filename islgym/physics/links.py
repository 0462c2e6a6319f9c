"""Candidate links: the pairs of antennas that can hold a link through an epoch, their weights and best beams.

Links are (n, 2) int32 arrays of the antennas at their two ends. A link's weight is the paper's w_t(uv): the
rate of both directions in Mbit/s with the best beams, blind to interference and to set-up time.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from islgym.physics.antennas import aim, transfer
from islgym.physics.geometry import BARRED_PLANE, PLANE, TILE, View, look, pairs_in_sight, satellites_of
from islgym.physics.limits import drop_beyond_limits, has_limits, reaches_m
from islgym.physics.numbering import antenna_of, satellite_of, side_of
from islgym.physics.radio import LOW_SINR, Radio, low_rate_mbps, rate_mbps
from islgym.support import Floats, Ints, anywhere, formula, kernel

# Weights that distance does not lower would all be equal. This share less for each metre puts the shortest first.
TIE_BREAK_PER_M = 1e-16


class Links(NamedTuple):
    """Candidate links, in rising order of their two satellites' numbers."""

    ends: Ints  # (n, 2), antenna numbers
    weight_mbps: Floats  # (n,)


@formula
def _keeps(start: View, finish: View, pair: int, first: int, second: int) -> bool:
    """Whether these are the pair's facing antennas at both instants."""
    same_first = (start.antenna[0, pair] == first) & (finish.antenna[0, pair] == first)
    return bool(same_first & (start.antenna[1, pair] == second) & (finish.antenna[1, pair] == second))


@kernel
def _weigh_pairs(
    radio: Radio, start: Floats, finish: Floats, reach_m: tuple[Floats, Floats], pairs: Ints
) -> tuple[Floats, View, View]:
    """The rate of both directions with the best beams, or 0 beyond a limit; and the two views that it comes from."""
    before, after = look(start, pairs), look(finish, pairs)
    transfers, weight = aim(radio, before, after)[0], np.empty(len(pairs))
    if radio.fades:
        for pair in range(len(pairs)):
            weight[pair] = 2 * low_rate_mbps(radio, radio.snr_at_1_m * transfers[pair])
        for pair in range(len(pairs)):
            if radio.snr_at_1_m * transfers[pair] > LOW_SINR:
                weight[pair] = 2 * rate_mbps(radio, radio.snr_at_1_m * transfers[pair])
    else:
        steady_mbps = 2 * rate_mbps(radio, radio.snr_at_1_m)
        for pair in range(len(pairs)):
            weight[pair] = steady_mbps * transfers[pair]
    if has_limits(radio):
        drop_beyond_limits(radio, start, reach_m[0], pairs, weight)
        drop_beyond_limits(radio, finish, reach_m[1], pairs, weight)
    if not radio.fades:
        for pair in range(len(pairs)):
            weight[pair] *= 1 - TIE_BREAK_PER_M / math.sqrt(max(before.spreading[pair], 1e-20))
    return weight, before, after


@kernel
def candidates(radio: Radio, start: Floats, finish: Floats) -> Links:
    """Every link of positive weight in the epoch between two skies."""
    pairs = pairs_in_sight(start, finish, linkable=True)
    reach_m = reaches_m(radio, start), reaches_m(radio, finish)
    ends, weight = np.empty((len(pairs) + 1, 2), np.int32), np.empty(len(pairs) + 1)
    found = np.uint64(0)
    for first in range(0, len(pairs), TILE):
        best, before, after = _weigh_pairs(radio, start, finish, reach_m, pairs[first : first + TILE])
        for pair in range(len(best)):
            a, b = before.antenna[0, pair], before.antenna[1, pair]
            ends[found, 0], ends[found, 1], weight[found] = a, b, best[pair]
            found += np.uint64(_keeps(before, after, pair, a, b) & (best[pair] > 0))
    return Links(ends[:found], weight[:found])


@kernel
def weigh(radio: Radio, start: Floats, finish: Floats, ends: Ints) -> Floats:
    """The weights of given links in the epoch between two skies: 0 for those that are no candidates."""
    pairs, reach_m = satellites_of(ends), (reaches_m(radio, start), reaches_m(radio, finish))
    weight, before, after = _weigh_pairs(radio, start, finish, reach_m, pairs)
    for link in range(len(ends)):
        usable = _keeps(before, after, link, ends[link, 0], ends[link, 1])
        u, v = start[pairs[link, 0]], start[pairs[link, 1]]
        weight[link] *= usable & (v[PLANE] != u[PLANE]) & (v[PLANE] != u[BARRED_PLANE])
    return weight


@kernel
def best_aims(radio: Radio, start: Floats, finish: Floats, ends: Ints) -> Floats:
    """The (n, 2 ends, 2) aims, β_az then β_pol, that give links their weights."""
    pairs = satellites_of(ends)
    _, azimuth, polar = aim(radio, look(start, pairs), look(finish, pairs))
    aims = np.empty((len(ends), 2, 2))
    for link in range(len(ends)):
        for end in range(2):
            aims[link, end, 0], aims[link, end, 1] = azimuth[end, link], polar[end, link]
    return aims


@kernel
def best_snrs(radio: Radio, start: Floats, finish: Floats, ends: Ints) -> Floats:
    """Links' SNR with their best beams, (n, 2): at the epoch's start and at its finish."""
    pairs = satellites_of(ends)
    before, after = look(start, pairs), look(finish, pairs)
    _, azimuth, polar = aim(radio, before, after)
    snr = np.empty((len(ends), 2))
    for instant, view in enumerate((before, after)):
        for link, gain in enumerate(transfer(radio, view, azimuth, polar)):
            snr[link, instant] = radio.snr_at_1_m * gain
    return snr


@anywhere
def is_up(partner: Ints, first: Any, second: Any) -> Any:
    """Whether two antennas are linked to each other in a (satellites, 2) table of partners."""
    u, v = satellite_of(first), satellite_of(second)
    return (partner[u, side_of(first)] == v) & (partner[v, side_of(second)] == u)


@kernel
def links_of(partner: Ints) -> Ints:
    """The ends of the links in a (satellites, 2) table of partners, with the lower-numbered satellite first."""
    ends, count = np.empty((len(partner), 2), np.int32), 0
    for u in range(len(partner)):
        for side in range(2):
            v = partner[u, side]
            if v > u:
                ends[count, 0], ends[count, 1] = antenna_of(u, side), antenna_of(v, partner[v, 1] == u)
                count += 1
    return ends[:count]
