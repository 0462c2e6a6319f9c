"""A half-wave dipole, tilted so that it radiates most at the polar angle θ."""

import math

from islgym.antennas.sine import sin_pi_squared
from islgym.jit import formula
from islgym.radio import Radio

PEAK_GAIN = 1.64


@formula
def dipole_gain(radio: Radio, cos_polar: float) -> float:
    """1.64 · (cos(π/2 · cos ψ) / sin ψ)², with ψ = Θ − (θ − 90°) the angle from the dipole's axis."""
    sin_polar = math.sqrt(max(1 - cos_polar**2, 0.0))
    cos_psi = cos_polar * radio.sin_tilt - sin_polar * radio.cos_tilt
    return PEAK_GAIN * sin_pi_squared((1 - cos_psi) / 2) / max(1 - cos_psi**2, 1e-18)
