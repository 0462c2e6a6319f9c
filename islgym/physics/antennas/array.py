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
def times_factor(radio: Radio, direction: Floats, aim: Floats, power: Floats) -> Floats:
    """Each power times F(δ) = sin²(Kπδ/2) / (K · sin²(πδ/2)), with δ = 2d · direction − aim.

    That is the gain of K elements in a row, δ off their aim.
    """
    size, half_step, product = radio.array_size, radio.phase_step / 2, np.empty(len(power))
    if size <= 8 and size & (size - 1) == 0:
        # For the paper's sizes F(δ) = K · cos²(πδ/2) · cos²(πδ) · cos²(2πδ), cut after log2 K factors: one sine.
        for i in range(len(power)):
            product[i] = sin_pi_squared(fma(half_step, direction[i], fma(aim[i], -0.5, 0.5)))
        for i in range(len(power)):  # apart, since the processor overlaps the turns of short loops better
            cosine, factor = product[i], size * power[i]
            for doubling in (1, 2, 4):
                factor *= cosine if size > doubling else 1.0
                cosine = fma(cosine, 2.0, -1.0) ** 2
            product[i] = factor
    else:
        for i in range(len(power)):
            turns = half_step * direction[i] - aim[i] / 2
            turns = max(abs(turns - np.rint(turns)), 1e-30)  # never 0 / 0: the limit there is K
            product[i] = power[i] * (sin_pi_squared(size * turns) / (size * sin_pi_squared(turns)))
    return product


@kernel
def array_gain(
    radio: Radio, sin_azimuth: Floats, cos_polar: Floats, aim_azimuth: Floats, aim_polar: Floats, power: Floats
) -> Floats:
    """|bᴴa|² = F(2d · sin φ − β_az) · F(2d · cos Θ − β_pol)."""
    return times_factor(radio, sin_azimuth, aim_azimuth, times_factor(radio, cos_polar, aim_polar, power))
