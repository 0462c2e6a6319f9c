"""The weights of laser links, which have one rate and no beams. Apart, they spare compiling every radio antenna."""

import math

import numpy as np

from islgym.physics.geometry import BARRED_PLANE, EDGE_ON_M, HORIZON, PLANE, distance_m, sideways_m
from islgym.physics.limits import in_range, parting_m2_s, reaches_m
from islgym.physics.numbering import side_of
from islgym.physics.radio import Radio, rate_mbps
from islgym.physics.terminals import satellite_at
from islgym.support import Floats, Ints, kernel, unsigned

# Weights that distance does not lower would all be equal. This share less for each metre puts the shortest first.
TIE_BREAK_PER_M = 1e-16


@kernel
def weigh_lasers(radio: Radio, ephemeris: Floats, ends: Ints) -> Floats:
    """`weigh_ahead` for lasers. Sided ones must face each other, from different planes. Free ones point anywhere."""
    mbps = rate_mbps(radio, radio.snr_at_1_m)
    mbps *= mbps >= radio.min_rate_mbps
    weights = np.empty((len(ephemeris), len(ends)))
    for instant in range(len(ephemeris)):
        positions = ephemeris[instant]
        reach_m = reaches_m(radio, positions)
        for link in range(len(ends)):
            a, b = ends[link, 0], ends[link, 1]
            u, v = unsigned(satellite_at(radio.terminals, a)), unsigned(satellite_at(radio.terminals, b))
            length_m = max(distance_m(positions, u, v), 1.0)
            usable = in_range(radio, reach_m, u, v, length_m) & (min(positions[u, HORIZON], positions[v, HORIZON]) >= 0)
            usable &= (u != v) & (positions[u, BARRED_PLANE] != positions[v, PLANE])
            if not radio.terminals:
                usable &= positions[u, PLANE] != positions[v, PLANE]
                usable &= sideways_m(positions, u, v) * (2 * side_of(a) - 1) >= EDGE_ON_M
                usable &= sideways_m(positions, v, u) * (2 * side_of(b) - 1) >= EDGE_ON_M
            if radio.max_range_rate_m_s < math.inf:
                usable &= abs(parting_m2_s(positions, u, v)) <= radio.max_range_rate_m_s * length_m
            weights[instant, link] = 2 * mbps * (1 - TIE_BREAK_PER_M * length_m) * usable
    for epoch in range(len(ephemeris) - 1):
        for link in range(len(ends)):
            weights[epoch, link] *= weights[epoch + 1, link] > 0
    return weights[:-1]
