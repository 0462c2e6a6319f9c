"""Candidate links: the pairs of antennas that can hold a link through an epoch, their weights and best beams.

Links are (n, 2) int32 arrays of the antennas at their two ends. A link's weight is the paper's w_t(uv): the
rate of both directions in Mbit/s with the best beams, blind to interference and to set-up time.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from islgym.physics.antennas import aim, transfer
from islgym.physics.geometry import BARRED_PLANE, PLANE, TILE, View, look, satellites_of
from islgym.physics.limits import drop_beyond_limits, has_limits
from islgym.physics.numbering import antenna_of, satellite_of, side_of
from islgym.physics.radio import LOW_SINR, Radio, low_rate_mbps, rate_mbps
from islgym.support import Floats, Ints, formula, inlined, kernel

# Weights that distance does not lower would all be equal. This share less for each metre puts the shortest first.
TIE_BREAK_PER_M = 1e-16


class Links(NamedTuple):
    """Candidate links, in rising order of their two satellites' numbers."""

    ends: Ints  # (n, 2), antenna numbers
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
    """Of both directions, or 0 if that is too little. Without fading, `transfers` is the spreading."""
    weight = np.empty(len(transfers))
    if radio.fades:
        strong = False
        for pair in range(len(weight)):
            mbps = low_rate_mbps(radio, radio.snr_at_1_m * transfers[pair])
            weight[pair] = 2 * mbps * (mbps >= radio.min_rate_mbps)
            strong |= radio.snr_at_1_m * transfers[pair] > LOW_SINR
        for pair in range(len(weight) * strong):
            if radio.snr_at_1_m * transfers[pair] > LOW_SINR:
                mbps = rate_mbps(radio, radio.snr_at_1_m * transfers[pair])
                weight[pair] = 2 * mbps * (mbps >= radio.min_rate_mbps)
    else:
        mbps = rate_mbps(radio, radio.snr_at_1_m)
        mbps *= mbps >= radio.min_rate_mbps
        for pair in range(len(weight)):
            shorter = 1 - TIE_BREAK_PER_M / math.sqrt(max(transfers[pair], 1e-20))
            weight[pair] = 2 * mbps * shorter * (transfers[pair] > 0)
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
    if not radio.fades:
        return _rates(radio, usable), before.sin_azimuth, before.cos_polar  # any aim will do
    transfers, azimuth, polar = aim(radio, View(before.antenna, before.sin_azimuth, before.cos_polar, usable), after)
    return _rates(radio, transfers), azimuth, polar


@kernel
def weigh_ahead(radio: Radio, skies: Floats | tuple[Floats, Floats], ends: Ints) -> Floats:
    """The (epochs, n) weights of given links in the epochs between successive skies: 0 where they are no candidates."""
    weights, pairs = np.empty((len(skies) - 1, len(ends))), satellites_of(ends)
    for first in range(0, len(ends), TILE):
        tile, wanted = pairs[first : first + TILE], ends[first : first + TILE]
        before = look(skies[0], tile)
        for epoch in range(len(weights)):
            start, finish, out = skies[epoch], skies[epoch + 1], weights[epoch, first:]
            after = look(finish, tile)
            weight = weigh_views(radio, start, finish, tile, before, after)[0]
            for link in range(len(tile)):
                facing = (before.antenna[0, link] == wanted[link, 0]) & (before.antenna[1, link] == wanted[link, 1])
                out[link] = weight[link] * facing
            before = after
    return weights


@formula
def weigh(radio: Radio, start: Floats, finish: Floats, ends: Ints) -> Floats:
    """The weights of given links in the epoch between two skies."""
    return weigh_ahead(radio, (start, finish), ends)[0]  # type: ignore[no-any-return]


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


@formula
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
