"""The exact evaluator: what a matching delivers under the paper's worst-case SINR."""

from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from islgym.physics.antennas import transfer
from islgym.physics.geometry import BLOCK, TILE, View, block_in_sight, look, satellites_of
from islgym.physics.lasers import laser_sinrs
from islgym.physics.links import best_aims
from islgym.physics.radio import Radio, rate_mbps
from islgym.physics.terminals import History, age_of, columns_for, ready_share, satellite_at
from islgym.support import Floats, Ints, in_order, kernel, unsigned

INTERFERENCE, SIGNAL = 0, 1


class Outcome(NamedTuple):
    """An epoch's result. Each array has an entry for each side or terminal of each satellite, about what it sends."""

    partner: Ints  # the satellite at the other end, or -1
    rate_mbps: Floats  # net of set-up time
    sinr: Floats  # at the partner, the lower of those at the epoch's start and finish; 0 without a link
    sum_mbps: float
    interference_free_mbps: float  # the sum, had there been no interference
    links_made: int
    links_changed: int  # those that were not up in the epoch before


def deliver(
    radio: Radio, start: Floats, finish: Floats, ends: Ints, aims: Floats | None, history: History, threads: int = 1
) -> Outcome:
    """The rates of a valid matching in the epoch from `start` to `finish`, with the best aims unless they are given."""
    if radio.terminals:  # the terminal that a link takes sways the last digits, so the links' order must not choose it
        ends = _in_order(ends, len(start), radio.terminals)
    if not radio.fades:
        return outcome_of(radio, laser_sinrs(radio, start, finish, ends), ends, history)
    if aims is None:
        aims = best_aims(radio, start, finish, ends)
    firsts = range(0, len(start), BLOCK) if radio.interference else [0]
    blocks = in_order(partial(_heard_in_block, radio, start, finish, ends, aims), firsts, threads)
    return outcome_of(radio, worst_sinrs(reduce(np.add, blocks), ends), ends, history)


@kernel
def _in_order(ends: Ints, satellites: int, terminals: int) -> Ints:
    """A matching's links in rising order of their satellites, by an insertion sort for each satellite."""
    higher = np.empty((satellites, terminals), np.int32)
    count = np.zeros(satellites, np.uint32)
    for link in range(len(ends)):
        u = min(ends[link, 0], ends[link, 1])
        v = max(ends[link, 0], ends[link, 1])
        place = np.int64(count[u])
        while place and higher[u, place - 1] > v:
            higher[u, place] = higher[u, place - 1]
            place -= 1
        higher[u, place] = v
        count[u] += 1
    ordered = np.empty((len(ends), 2), np.int32)
    found = 0
    for satellite in range(satellites):
        for column in range(count[satellite]):
            ordered[found, 0] = satellite
            ordered[found, 1] = higher[satellite, column]
            found += 1
    return ordered


def signal_and_noise(radio: Radio, positions: Floats, pairs: Ints, ends: Ints, aims: Floats) -> tuple[Floats, Floats]:
    """Each antenna's received SNR, and 1 + its interference-to-noise ratio, at one instant. Both are (antennas,)."""
    heard = np.zeros((2, 2 * len(positions)))
    listen(radio, look(positions, pairs), senders_of(ends, aims, 2 * len(positions)), heard)
    return heard[SIGNAL], 1 + heard[INTERFERENCE]


@kernel
def senders_of(ends: Ints, aims: Floats, antennas: int) -> tuple[Ints, Floats]:
    """Each antenna's mate or -1, and its aim."""
    mate, aim_of = np.empty(antennas, np.int32), np.zeros((antennas, 2))
    mate[:] = -1
    for link in range(len(ends)):
        for end in range(2):
            antenna = ends[link, end]
            mate[antenna] = ends[link, 1 - end]
            aim_of[antenna, 0], aim_of[antenna, 1] = aims[link, end, 0], aims[link, end, 1]
    return mate, aim_of


@kernel
def listen(radio: Radio, view: View, senders: tuple[Ints, Floats], heard: Floats) -> None:
    """Add the SNRs that pass between the view's pairs to heard[INTERFERENCE or SIGNAL, antenna].

    Every linked antenna transmits. Of each pair, only the two facing antennas hear each other, with the
    same power both ways: it is signal if they are linked to each other, and interference if not.
    """
    (mate, aim_of), n = senders, len(view.spreading)
    azimuth, polar = np.empty((2, n)), np.empty((2, n))
    for pair in range(n):
        a, b = view.antenna[0, pair], view.antenna[1, pair]
        azimuth[0, pair], polar[0, pair] = aim_of[a, 0], aim_of[a, 1]
        azimuth[1, pair], polar[1, pair] = aim_of[b, 0], aim_of[b, 1]
    power = transfer(radio, view, azimuth, polar)
    for pair in range(n):
        a, b = view.antenna[0, pair], view.antenna[1, pair]
        snr = radio.snr_at_1_m * power[pair] * ((mate[a] >= 0) & (mate[b] >= 0))
        kind = unsigned(mate[a] == b)
        heard[kind, a] += snr
        heard[kind, b] += snr


@kernel
def _heard_in_block(radio: Radio, start: Floats, finish: Floats, ends: Ints, aims: Floats, first: int) -> Floats:
    pairs = block_in_sight(start, finish, first) if radio.interference else satellites_of(ends)
    senders, heard = senders_of(ends, aims, 2 * len(start)), np.zeros((2, 2, 2 * len(start)))
    for instant, positions in enumerate((start, finish)):
        for place in range(0, len(pairs), TILE):
            listen(radio, look(positions, pairs[place : place + TILE]), senders, heard[instant])
    return heard


@kernel
def worst_sinrs(heard: Floats, ends: Ints) -> Floats:
    """(links, 3): the SINR of what each end sends, and the SNR. Each is the lower of those at start and finish."""
    worst = np.empty((len(ends), 3))
    for link in range(len(ends)):
        for end in range(2):
            receiver = ends[link, 1 - end]
            worst[link, end] = min(
                heard[0, SIGNAL, receiver] / (1 + heard[0, INTERFERENCE, receiver]),
                heard[1, SIGNAL, receiver] / (1 + heard[1, INTERFERENCE, receiver]),
            )
        worst[link, 2] = min(heard[0, SIGNAL, ends[link, 0]], heard[1, SIGNAL, ends[link, 0]])
    return worst


@kernel
def outcome_of(radio: Radio, worst: Floats, ends: Ints, history: History) -> Outcome:
    """From `worst_sinrs`.

    R = B · log2(1 + min(SINR(t), SINR(t + Δt)) / margin), times the share of the epoch that is left after set-up.
    """
    partner = np.empty(history.partner.shape, np.int32)
    partner[:] = -1
    rate = np.zeros(partner.shape)
    sinr = np.zeros(partner.shape)
    columns = columns_for(radio.terminals, history.partner, ends)
    total = interference_free = 0.0
    changed = 0
    for link in range(len(ends)):
        first = ends[link, 0]
        age = age_of(radio.terminals, history, first, ends[link, 1])
        changed += age == 0
        share = ready_share(radio, history, age)
        undisturbed = share * rate_mbps(radio, worst[link, 2])
        for end in range(2):
            receiver = ends[link, 1 - end]
            at = satellite_at(radio.terminals, ends[link, end]), columns[link, end]
            partner[at] = satellite_at(radio.terminals, receiver)
            sinr[at] = worst[link, end]
            rate[at] = undisturbed if sinr[at] == worst[link, 2] else share * rate_mbps(radio, sinr[at])
            total += rate[at]
            interference_free += undisturbed
    return Outcome(partner, rate, sinr, total, interference_free, len(ends), changed)


@kernel
def full_rates_mbps(radio: Radio, partner: Ints, sinr: Floats, ends: Ints) -> Floats:
    """(links, 2): the rates that the ends of an outcome's links send once they are set up."""
    mbps = np.empty((len(ends), 2))
    columns = columns_for(radio.terminals, partner, ends)
    for link in range(len(ends)):
        for end in range(2):
            mbps[link, end] = rate_mbps(radio, sinr[satellite_at(radio.terminals, ends[link, end]), columns[link, end]])
    return mbps
