"""The weights of laser links, which have no beams. Apart, they spare compiling every radio antenna."""

import math

import numpy as np

from islgym.physics.geometry import (
    BARRED_PLANE,
    EDGE_ON_M,
    HORIZON,
    NO_TERMINAL,
    PLANE,
    distance_m,
    sideways_m,
    squared_distance_m2,
)
from islgym.physics.limits import parting_m2_s, reaches_m
from islgym.physics.numbering import side_of
from islgym.physics.radio import Radio, rate_mbps
from islgym.physics.terminals import satellite_at
from islgym.support import Floats, Ints, formula, kernel, unsigned

# Weights that distance does not lower would all be equal. This share less for each metre puts the shortest first.
TIE_BREAK_PER_M = 1e-16


@kernel
def weigh_lasers(radio: Radio, ephemeris: Floats, ends: Ints) -> Floats:
    """`weigh_ahead` for lasers. Sided ones must face each other, from different planes. Free ones point anywhere."""
    mbps = rate_mbps(radio, radio.snr_at_1_m)
    planes = ephemeris[0]
    pairs = np.empty((2, len(ends)), np.uint32)
    barred_m = np.empty(len(ends))
    for link in range(len(ends)):
        u = pairs[0, link] = unsigned(satellite_at(radio.terminals, ends[link, 0]))
        v = pairs[1, link] = unsigned(satellite_at(radio.terminals, ends[link, 1]))
        allowed = u != v if radio.terminals else planes[u, PLANE] != planes[v, PLANE]
        barred_m[link] = 0 if allowed & (planes[u, BARRED_PLANE] != planes[v, PLANE]) else np.inf

    lengths_m = np.empty((len(ephemeris), len(ends)))  # infinite at an instant at which the link cannot be held
    limit_m = np.empty(len(ends))
    for instant in range(len(ephemeris)):
        positions = ephemeris[instant]
        length_m = lengths_m[instant]
        reach_m = reaches_m(radio, positions)
        for satellite in range(len(positions)):
            if positions[satellite, HORIZON] < 0 or positions[satellite, BARRED_PLANE] <= NO_TERMINAL:
                reach_m[satellite] = -np.inf
        for link in range(len(ends)):  # gathers, so it cannot vectorise, and leaves the roots to the next loop
            length_m[link] = squared_distance_m2(positions, pairs[0, link], pairs[1, link])
            limit_m[link] = reach_m[pairs[0, link]] + reach_m[pairs[1, link]]
        for link in range(len(ends)):
            apart_m = max(math.sqrt(length_m[link]), 1.0) + barred_m[link]
            length_m[link] = apart_m if (apart_m <= limit_m[link]) & (apart_m <= radio.max_range_m) else np.inf
        for link in range(0 if radio.terminals else len(ends)):
            for end in range(2):
                sideways = sideways_m(positions, pairs[end, link], pairs[1 - end, link])
                if sideways * (2 * side_of(ends[link, end]) - 1) < EDGE_ON_M:
                    length_m[link] = np.inf
        for link in range(len(ends) if radio.max_range_rate_m_s < math.inf else 0):
            if abs(parting_m2_s(positions, pairs[0, link], pairs[1, link])) > radio.max_range_rate_m_s * length_m[link]:
                length_m[link] = np.inf

    weights = np.empty((len(ephemeris) - 1, len(ends)))
    for epoch in range(len(weights)):
        for link in range(len(ends)):
            longest_m = max(lengths_m[epoch, link], lengths_m[epoch + 1, link])
            usable = (longest_m < np.inf) & (_rate_share(radio, longest_m) * mbps >= radio.min_rate_mbps)
            weights[epoch, link] = laser_weight_mbps(radio, mbps, lengths_m[epoch, link], longest_m) if usable else 0.0
    return weights


@formula
def laser_weight_mbps(radio: Radio, full_mbps: float, at_start_m: float, longest_m: float) -> float:
    return 2 * full_mbps * (1 - TIE_BREAK_PER_M * at_start_m) * _rate_share(radio, longest_m)


def laser_sinrs(radio: Radio, start: Floats, finish: Floats, ends: Ints) -> Floats:
    """Like `worst_sinrs`: those at which the radio's formula gives the rate that lasers hold throughout an epoch."""
    sinr = np.ones((len(ends), 3))
    if radio.full_rate_m < math.inf:
        sinr[:] = 2 ** rate_shares(radio, start, finish, satellite_at(radio.terminals, ends))[:, None] - 1
    return sinr


@kernel
def rate_shares(radio: Radio, start: Floats, finish: Floats, pairs: Ints) -> Floats:
    """The share of the full rate that lasers between (n, 2) satellites hold throughout an epoch."""
    share = np.empty(len(pairs))
    for link in range(len(pairs)):
        u, v = pairs[link, 0], pairs[link, 1]
        share[link] = _rate_share(radio, max(distance_m(start, u, v), distance_m(finish, u, v)))
    return share


@formula
def _rate_share(radio: Radio, length_m: float) -> float:
    return (radio.full_rate_m / length_m) ** 2 if length_m > radio.full_rate_m else 1.0
