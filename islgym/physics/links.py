"""Candidate links: the pairs of antennas that can hold a link through an epoch, their weights and best beams.

Links are (n, 2) int32 arrays of their two ends. A link's weight is the paper's w_t(uv): the
rate of both directions in Mbit/s with the best beams, blind to interference and to set-up time.
"""

from typing import NamedTuple

import numpy as np

from islgym.physics.antennas import aim, transfer
from islgym.physics.geometry import BARRED_PLANE, PLANE, TILE, View, look, satellites_of
from islgym.physics.lasers import weigh_lasers
from islgym.physics.limits import drop_beyond_limits, has_limits
from islgym.physics.radio import LOW_SINR, Radio, low_rate_mbps, rate_mbps
from islgym.support import Floats, Ints, inlined, kernel


class Links(NamedTuple):
    """Candidate links, in rising order of their two satellites' numbers."""

    ends: Ints  # (n, 2): antennas or, with free terminals, satellites
    weight_mbps: Floats  # (n,)


@kernel
def _usable(start: Floats, pairs: Ints, before: View, after: View) -> Floats:
    """The spreading at the start, or 0 for pairs that lose sight, change sides, or have planes that may not link."""
    usable = np.empty(len(pairs))
    for pair in range(len(pairs)):
        steady = (before.antenna[0, pair] == after.antenna[0, pair]) & (
            before.antenna[1, pair] == after.antenna[1, pair]
        )
        usable[pair] = before.spreading[pair] * (steady & (after.spreading[pair] > 0))
    for pair in range(len(pairs)):
        u, its_plane = pairs[pair, 0], start[pairs[pair, 1], PLANE]
        if (its_plane == start[u, PLANE]) | (its_plane == start[u, BARRED_PLANE]):
            usable[pair] = 0
    return usable


@kernel
def _rates(radio: Radio, transfers: Floats) -> Floats:
    """Of both directions, or 0 if that is too little."""
    weight = np.empty(len(transfers))
    strong = False
    for pair in range(len(weight)):
        mbps = low_rate_mbps(radio, radio.snr_at_1_m * transfers[pair])
        weight[pair] = 2 * mbps * (mbps >= radio.min_rate_mbps)
        strong |= radio.snr_at_1_m * transfers[pair] > LOW_SINR
    for pair in range(len(weight) * strong):
        if radio.snr_at_1_m * transfers[pair] > LOW_SINR:
            mbps = rate_mbps(radio, radio.snr_at_1_m * transfers[pair])
            weight[pair] = 2 * mbps * (mbps >= radio.min_rate_mbps)
    return weight


@inlined
def weigh_views(
    radio: Radio, start: Floats, finish: Floats, pairs: Ints, before: View, after: View
) -> tuple[Floats, Floats, Floats]:
    """The weight of the link between each pair's facing antennas, 0 if it is no candidate; and its β_az and β_pol."""
    usable = _usable(start, pairs, before, after)
    if has_limits(radio):
        drop_beyond_limits(radio, start, pairs, before, usable)
        drop_beyond_limits(radio, finish, pairs, after, usable)
    transfers, azimuth, polar = aim(radio, View(before.antenna, before.sin_azimuth, before.cos_polar, usable), after)
    return _rates(radio, transfers), azimuth, polar


def weigh_ahead(radio: Radio, ephemeris: Floats, ends: Ints) -> Floats:
    """The (epochs, n) weights of given links in the epochs of an ephemeris: 0 where they are no candidates."""
    return (_weigh_radios if radio.fades else weigh_lasers)(radio, ephemeris, ends)


def weigh(radio: Radio, start: Floats, finish: Floats, ends: Ints) -> Floats:
    """The weights of given links in the epoch from `start` to `finish`."""
    return np.asarray(weigh_ahead(radio, np.array((start, finish)), ends)[0])


@kernel
def _weigh_radios(radio: Radio, ephemeris: Floats, ends: Ints) -> Floats:
    weights, pairs = np.empty((len(ephemeris) - 1, len(ends))), satellites_of(ends)
    for first in range(0, len(ends), TILE):
        tile, wanted = pairs[first : first + TILE], ends[first : first + TILE]
        before = look(ephemeris[0], tile)
        for epoch in range(len(weights)):
            start, finish, out = ephemeris[epoch], ephemeris[epoch + 1], weights[epoch, first:]
            after = look(finish, tile)
            weight = weigh_views(radio, start, finish, tile, before, after)[0]
            for link in range(len(tile)):
                facing = (before.antenna[0, link] == wanted[link, 0]) & (before.antenna[1, link] == wanted[link, 1])
                out[link] = weight[link] * facing
            before = after
    return weights


@inlined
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
