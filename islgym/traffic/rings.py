"""The links within each plane. They are not chosen: two further antennas on each satellite hold them."""

import numpy as np

from islgym.physics import HORIZON, PLANE, Radio, aimed_mbps, distance_m, in_range, reaches_m
from islgym.support import Floats, Ints, kernel


@kernel
def ring_pairs(radio: Radio, positions: Floats) -> Ints:
    """(n, 2): each working satellite and the next working one of its plane, if that is in sight and in range."""
    pairs, count, reach_m = np.empty((len(positions), 2), np.int32), 0, reaches_m(radio, positions)
    first = 0  # the first working satellite of the plane
    for u in range(len(positions)):
        if positions[u, HORIZON] < 0:
            continue
        if positions[first, HORIZON] < 0 or positions[first, PLANE] != positions[u, PLANE]:
            first = u
        v = u + 1
        while v < len(positions) and positions[v, HORIZON] < 0:
            v += 1
        if v == len(positions) or positions[v, PLANE] != positions[u, PLANE]:
            v = first
        if v != u and in_range(radio, reach_m, u, v, distance_m(positions, u, v)):
            pairs[count, 0], pairs[count, 1] = u, v
            count += 1
    return pairs[:count]


@kernel
def ring_rates_mbps(radio: Radio, positions: Floats, rings: Ints, ring_mbps: float) -> Floats:
    """(n, 2). With a `ring_mbps` of 0, they are those of two aimed antennas."""
    mbps = np.empty((len(rings), 2))
    for ring in range(len(rings)):
        mbps[ring, 0] = mbps[ring, 1] = ring_mbps or aimed_mbps(
            radio, distance_m(positions, rings[ring, 0], rings[ring, 1])
        )
    return mbps
