"""The links within each plane. They are not chosen: two further antennas on each satellite hold them."""

import numpy as np

from islgym.physics import HORIZON, PLANE, Radio, aimed_mbps, distance_m, in_range, reaches_m
from islgym.support import Floats, Ints, kernel


@kernel
def ring_pairs(radio: Radio, sky: Floats) -> Ints:
    """(n, 2): each working satellite and the next working one of its plane, if that is in sight and in range."""
    pairs, count, reach_m = np.empty((len(sky), 2), np.int32), 0, reaches_m(radio, sky)
    first = 0  # the first working satellite of the plane
    for u in range(len(sky)):
        if sky[u, HORIZON] < 0:
            continue
        if sky[first, HORIZON] < 0 or sky[first, PLANE] != sky[u, PLANE]:
            first = u
        v = u + 1
        while v < len(sky) and sky[v, HORIZON] < 0:
            v += 1
        if v == len(sky) or sky[v, PLANE] != sky[u, PLANE]:
            v = first
        if v != u and in_range(radio, reach_m, u, v, distance_m(sky, u, v)):
            pairs[count, 0], pairs[count, 1] = u, v
            count += 1
    return pairs[:count]


@kernel
def ring_rates_mbps(radio: Radio, sky: Floats, rings: Ints, ring_mbps: float) -> Floats:
    """(n, 2). With a `ring_mbps` of 0, they are those of two aimed antennas."""
    mbps = np.empty((len(rings), 2))
    for ring in range(len(rings)):
        mbps[ring, 0] = mbps[ring, 1] = ring_mbps or aimed_mbps(radio, distance_m(sky, rings[ring, 0], rings[ring, 1]))
    return mbps
