"""The weights of laser links, which have no beams. Apart, they spare compiling every radio antenna."""

import math

import numpy as np

from islgym.physics.geometry import BARRED_PLANE, EDGE_ON_M, HORIZON, NO_TERMINAL, PLANE, distance_m, sideways_m
from islgym.physics.limits import in_range, parting_m2_s, reaches_m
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
    weights = np.empty((len(ephemeris), len(ends)))
    shares = np.empty(weights.shape)
    for instant in range(len(ephemeris)):
        positions = ephemeris[instant]
        reach_m = reaches_m(radio, positions)
        for link in range(len(ends)):
            a, b = ends[link, 0], ends[link, 1]
            u, v = unsigned(satellite_at(radio.terminals, a)), unsigned(satellite_at(radio.terminals, b))
            length_m = max(distance_m(positions, u, v), 1.0)
            usable = in_range(radio, reach_m, u, v, length_m) & (min(positions[u, HORIZON], positions[v, HORIZON]) >= 0)
            usable &= (u != v) & (positions[u, BARRED_PLANE] != positions[v, PLANE])
            usable &= min(positions[u, BARRED_PLANE], positions[v, BARRED_PLANE]) > NO_TERMINAL
            if not radio.terminals:
                usable &= positions[u, PLANE] != positions[v, PLANE]
                usable &= sideways_m(positions, u, v) * (2 * side_of(a) - 1) >= EDGE_ON_M
                usable &= sideways_m(positions, v, u) * (2 * side_of(b) - 1) >= EDGE_ON_M
            if radio.max_range_rate_m_s < math.inf:
                usable &= abs(parting_m2_s(positions, u, v)) <= radio.max_range_rate_m_s * length_m
            weights[instant, link] = 2 * mbps * (1 - TIE_BREAK_PER_M * length_m) * usable
            shares[instant, link] = _rate_share(radio, length_m)
    for epoch in range(len(ephemeris) - 1):
        for link in range(len(ends)):
            share = min(shares[epoch, link], shares[epoch + 1, link])
            weights[epoch, link] *= share * ((weights[epoch + 1, link] > 0) & (share * mbps >= radio.min_rate_mbps))
    return weights[:-1]


@kernel
def rate_shares(radio: Radio, start: Floats, finish: Floats, pairs: Ints) -> Floats:
    """The share of the full rate that lasers between (n, 2) satellites hold throughout an epoch."""
    shares = np.empty(len(pairs))
    for link in range(len(pairs)):
        u, v = pairs[link, 0], pairs[link, 1]
        shares[link] = _rate_share(radio, max(distance_m(start, u, v), distance_m(finish, u, v)))
    return shares


@formula
def _rate_share(radio: Radio, length_m: float) -> float:
    return (radio.full_rate_m / length_m) ** 2 if length_m > radio.full_rate_m else 1.0
