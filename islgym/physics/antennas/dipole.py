"""A half-wave dipole, tilted so that it radiates most at the polar angle θ."""

import math

import numpy as np

from islgym.physics.antennas.base import Antenna
from islgym.physics.antennas.sine import sin_pi_squared
from islgym.physics.radio import Radio
from islgym.support import Floats, kernel

PEAK_GAIN = 1.64


@kernel
def _gain(radio: Radio, _sin: Floats, cos_polar: Floats, _azimuth: Floats, _polar: Floats, power: Floats) -> Floats:
    """1.64 · (cos(π/2 · cos ψ) / sin ψ)², with ψ = Θ − (θ − 90°) the angle from the dipole's axis."""
    product = np.empty(len(cos_polar))
    for i in range(len(product)):
        sin_polar = math.sqrt(max(1 - cos_polar[i] ** 2, 0.0))
        cos_psi = cos_polar[i] * radio.sin_tilt - sin_polar * radio.cos_tilt
        product[i] = power[i] * PEAK_GAIN * sin_pi_squared((1 - cos_psi) / 2) / max(1 - cos_psi**2, 1e-18)
    return product


ANTENNA = Antenna(lambda _: {"peak_gain": PEAK_GAIN}, _gain)
