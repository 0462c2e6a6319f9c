"""A laser terminal that follows its partner, disturbs nobody, and has one rate at any distance."""

from typing import Any

from islgym.physics.antennas.base import Antenna, steady_gain
from islgym.scenario import Scenario


def _settings(scenario: Scenario) -> dict[str, Any]:
    """At an SINR of 1, B · log2(1 + SINR) is B. So the radio's formula gives the laser's rate too."""
    link = {"bandwidth_mhz": scenario.laser_mbps, "snr_at_1_m": 1.0, "per_margin": 1.0}
    return link | {"fades": False, "interference": False}


ANTENNA = Antenna(_settings, steady_gain)
