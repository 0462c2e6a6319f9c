"""A planar K × K array. Its *aim* is the phase steps (β_az, β_pol) between elements, in units of π."""

import numpy as np

from islgym.antennas.sine import sin_pi_squared
from islgym.jit import formula
from islgym.radio import Radio


@formula
def array_factor(size: int, offset: float) -> float:
    """F(δ) = sin²(Kπδ/2) / (K · sin²(πδ/2)): the gain of K elements in a row, δ off their aim."""
    turns = max(abs(offset / 2 - np.rint(offset / 2)), 1e-30)  # never 0 / 0: the limit there is K
    return sin_pi_squared(size * turns) / (size * sin_pi_squared(turns))


@formula
def array_gain(radio: Radio, sin_azimuth: float, cos_polar: float, aim_azimuth: float, aim_polar: float) -> float:
    """|bᴴa|² = F(2d · sin φ − β_az) · F(2d · cos Θ − β_pol)."""
    azimuth = array_factor(radio.array_size, radio.phase_step * sin_azimuth - aim_azimuth)
    return azimuth * array_factor(radio.array_size, radio.phase_step * cos_polar - aim_polar)
