"""What an antenna's file provides, and the parts that several of them share."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from islgym.physics.geometry import View
from islgym.physics.radio import LIGHT_M_S, Radio
from islgym.scenario import Scenario
from islgym.support import Floats, kernel


class Antenna(NamedTuple):
    """An *aim* is the phase steps (β_az, β_pol) between an array's elements, in units of π. Others ignore it.

    Attributes:
        settings: The fields of `Radio` that this antenna sets.
        gain: A kernel like `steady_gain`.
        aim: A kernel like `antennas.aim`, if there is a better or quicker way than to point at the partner.
    """

    settings: Callable[[Scenario], dict[str, Any]]
    gain: Callable[[Radio, Floats, Floats, Floats, Floats, Floats], Floats]
    aim: Callable[[Radio, View, View], tuple[Floats, Floats, Floats]] | None = None


def wavelength_m(scenario: Scenario) -> float:
    return LIGHT_M_S / (scenario.frequency_ghz * 1e9)


@kernel
def steady_gain(radio: Radio, _sin: Floats, _cos: Floats, _azimuth: Floats, _polar: Floats, power: Floats) -> Floats:
    """n powers times the gains of n antennas, each with its own aim and towards one direction: here, the peak."""
    product = np.empty(len(power))
    for i in range(len(power)):
        product[i] = power[i] * radio.peak_gain
    return product


@kernel
def point_at_partner(radio: Radio, view: View) -> tuple[Floats, Floats]:
    """The (2, n) β_az and β_pol that point each pair's antennas at each other."""
    n = len(view.spreading)
    azimuth, polar = np.empty((2, n)), np.empty((2, n))
    for end in range(2):
        for pair in range(n):
            azimuth[end, pair] = radio.phase_step * view.sin_azimuth[end, pair]
            polar[end, pair] = radio.phase_step * view.cos_polar[end, pair]
    return azimuth, polar
