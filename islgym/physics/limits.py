"""The optional limits on a link's range, clearance and Doppler shift."""

import math

import numpy as np

from islgym.orbits import EARTH_RADIUS_M
from islgym.physics.geometry import POSITION, RADIUS, VELOCITY, distance_m
from islgym.physics.radio import Radio
from islgym.support import Floats, Ints, anywhere, formula, kernel


@anywhere
def has_limits(radio: Radio) -> bool:
    return min(radio.max_range_m, radio.max_range_rate_m_s) < math.inf or radio.clearance_m + radio.min_rate_mbps > 0


@kernel
def reaches_m(radio: Radio, sky: Floats) -> Floats:
    """Each satellite's distance to the limb of the Earth raised by the clearance. It is NaN below that."""
    reach_m = np.empty(len(sky))
    for satellite in range(len(sky)):
        reach_m[satellite] = np.sqrt(sky[satellite, RADIUS] ** 2 - (EARTH_RADIUS_M + radio.clearance_m) ** 2)
    return reach_m


@formula
def in_range(radio: Radio, reach_m: Floats, u: int, v: int, length_m: float) -> bool:
    return bool((length_m <= radio.max_range_m) & (length_m <= reach_m[u] + reach_m[v]))


@kernel
def drop_beyond_limits(radio: Radio, sky: Floats, reach_m: Floats, pairs: Ints, weight: Floats) -> None:
    """Set the weight to 0 for each pair of satellites that breaks a limit in this sky."""
    for pair in range(len(pairs)):
        u, v = pairs[pair, 0], pairs[pair, 1]
        length_m = distance_m(sky, u, v)
        allowed = in_range(radio, reach_m, u, v, length_m) & (weight[pair] >= 2 * radio.min_rate_mbps)
        if radio.max_range_rate_m_s < math.inf:
            parting = 0.0  # the range rate times the length
            for axis in range(3):
                apart = sky[u, POSITION + axis] - sky[v, POSITION + axis]
                parting += apart * (sky[u, VELOCITY + axis] - sky[v, VELOCITY + axis])
            allowed &= abs(parting) <= radio.max_range_rate_m_s * length_m
        weight[pair] *= allowed
