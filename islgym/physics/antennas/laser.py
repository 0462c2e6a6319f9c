"""A laser terminal that follows its partner, disturbs nobody, and has one rate up to `full_rate_km`."""

import math
from typing import Any

from islgym.physics.antennas.base import Antenna, steady_gain
from islgym.scenario import Scenario

WAVELENGTH_M = 1550e-9


def _settings(scenario: Scenario) -> dict[str, Any]:
    """At an SINR of 1, B · log2(1 + SINR) is B. So the radio's formula gives the laser's rate too."""
    link = {"bandwidth_mhz": scenario.laser_mbps, "snr_at_1_m": 1.0, "per_margin": 1.0}
    limits = {
        "full_rate_m": 1e3 * (scenario.full_rate_km or math.inf),
        "max_range_rate_m_s": 1e3 * (scenario.max_doppler_khz or math.inf) * WAVELENGTH_M,
    }
    return link | limits | {"fades": False, "interference": False}


ANTENNA = Antenna(_settings, steady_gain)
