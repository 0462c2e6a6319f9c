"""The pattern of a planar K × K array, which the Butler matrix and beam steering share."""

from typing import Any

import numpy as np

from islgym.physics.antennas.sine import sin_pi_squared
from islgym.physics.radio import Radio
from islgym.scenario import Scenario
from islgym.support import Floats, fma, kernel


def array_settings(scenario: Scenario) -> dict[str, Any]:
    return {"array_size": scenario.array_size, "peak_gain": float(scenario.array_size**2)}


@kernel
def to_array_factors(size: int, offsets: Floats) -> None:
    """Replace each δ of a flat array by F(δ) = sin²(Kπδ/2) / (K · sin²(πδ/2)).

    That is the gain of K elements in a row, δ off their aim.
    """
    if size in (1, 2, 4, 8):
        # For the paper's sizes F(δ) = K · cos²(πδ/2) · cos²(πδ) · cos²(2πδ), cut after log2 K factors: one sine.
        for i in range(len(offsets)):
            cosine, factor = sin_pi_squared(fma(offsets[i], 0.5, 0.5)), float(size)
            for doubling in (1, 2, 4):
                factor *= cosine if size > doubling else 1.0
                cosine = fma(cosine, 2.0, -1.0) ** 2
            offsets[i] = factor
    else:
        for i in range(len(offsets)):
            turns = max(abs(offsets[i] / 2 - np.rint(offsets[i] / 2)), 1e-30)  # never 0 / 0: the limit there is K
            offsets[i] = sin_pi_squared(size * turns) / (size * sin_pi_squared(turns))


@kernel
def array_gains(radio: Radio, sin_azimuth: Floats, cos_polar: Floats, aim_azimuth: Floats, aim_polar: Floats) -> Floats:
    """|bᴴa|² = F(2d · sin φ − β_az) · F(2d · cos Θ − β_pol)."""
    n = len(sin_azimuth)
    factors = np.empty((2, n))
    for i in range(n):
        factors[0, i] = radio.phase_step * sin_azimuth[i] - aim_azimuth[i]
        factors[1, i] = radio.phase_step * cos_polar[i] - aim_polar[i]
    to_array_factors(radio.array_size, factors.ravel())
    gains: Floats = factors[0]
    for i in range(n):
        gains[i] *= factors[1, i]
    return gains
