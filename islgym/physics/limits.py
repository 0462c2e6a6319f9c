"""The optional limits on a link's range, clearance and Doppler shift."""

import math

import numpy as np

from islgym.orbits import EARTH_RADIUS_M
from islgym.physics.geometry import POSITION, RADIUS, VELOCITY, View, screen
from islgym.physics.radio import Radio
from islgym.support import Floats, Ints, formula, inlined, kernel, lookup


@formula
def has_limits(radio: Radio) -> bool:
    return min(radio.max_range_m, radio.max_range_rate_m_s) < math.inf or radio.clearance_m + radio.min_rate_mbps > 0


@kernel
def reaches_m(radio: Radio, positions: Floats) -> Floats:
    """Each satellite's distance to the limb of the Earth raised by the clearance. It is NaN below that."""
    reach_m = np.empty(len(positions))
    for satellite in range(len(positions)):
        reach_m[satellite] = np.sqrt(positions[satellite, RADIUS] ** 2 - (EARTH_RADIUS_M + radio.clearance_m) ** 2)
    return reach_m


@formula
def in_range(radio: Radio, reach_m: Floats, u: int, v: int, length_m: float) -> bool:
    return bool((length_m <= radio.max_range_m) & (length_m <= reach_m[u] + reach_m[v]))


@lookup
def parting_m2_s(positions: Floats, u: int, v: int) -> float:
    """The range rate times the distance."""
    parting = 0.0
    for axis in range(3):
        apart_m = positions[u, POSITION + axis] - positions[v, POSITION + axis]
        parting += apart_m * (positions[u, VELOCITY + axis] - positions[v, VELOCITY + axis])
    return parting


@inlined
def pairs_that_matter(radio: Radio, start: Floats, finish: Floats) -> Ints:
    """`pairs_in_sight`. Without interference, those that are clearly beyond the limits are left out."""
    radius_m = math.inf
    for satellite in range(len(start)):
        radius_m = min(radius_m, min(start[satellite, RADIUS], finish[satellite, RADIUS]))
    dip_m = math.sqrt(max(radius_m**2 - (radio.max_range_m / 2) ** 2, 0.0))  # a short chord cannot dip far
    lowest_m = EARTH_RADIUS_M if radio.interference else max(dip_m, EARTH_RADIUS_M + radio.clearance_m)
    return screen(start, finish, np.int64(0), len(start), lowest_m)  # type: ignore[arg-type]


@kernel
def drop_beyond_limits(radio: Radio, positions: Floats, pairs: Ints, view: View, usable: Floats) -> None:
    """Set `usable` to 0 for each pair of satellites that breaks a limit on range, clearance or Doppler shift."""
    spreading, floor = view.spreading, (EARTH_RADIUS_M + radio.clearance_m) ** 2
    for pair in range(len(pairs)):
        # `in_range` without a root: with a and b the two reaches² over l², it asks that √a + √b ≥ 1.
        a = (positions[pairs[pair, 0], RADIUS] ** 2 - floor) * spreading[pair]
        b = (positions[pairs[pair, 1], RADIUS] ** 2 - floor) * spreading[pair]
        clear = (min(a, b) >= 0) & ((1 - a - b) * abs(1 - a - b) <= 4 * a * b)
        usable[pair] *= clear & (spreading[pair] * radio.max_range_m**2 >= 1)
    if radio.max_range_rate_m_s < math.inf:
        for pair in range(len(pairs)):
            parting = parting_m2_s(positions, pairs[pair, 0], pairs[pair, 1])
            usable[pair] *= parting**2 * spreading[pair] <= radio.max_range_rate_m_s**2
