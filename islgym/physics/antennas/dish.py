"""A parabolic dish that follows its partner. Its beam is narrow enough to disturb nobody."""

import math
from typing import Any

from islgym.physics.antennas.base import Antenna, steady_gain, wavelength_m
from islgym.scenario import Scenario

EFFICIENCY = 0.55


def _settings(scenario: Scenario) -> dict[str, Any]:
    """G = 0.55 · (πD / λ)²."""
    gain = EFFICIENCY * (math.pi * scenario.dish_diameter_m / wavelength_m(scenario)) ** 2
    return {"peak_gain": gain, "interference": False}


ANTENNA = Antenna(_settings, steady_gain)
