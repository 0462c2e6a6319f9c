"""Antennas: one pattern a file, and here the two questions that the simulator asks of them."""

import numpy as np

from islgym.physics.antennas.array import array_gains
from islgym.physics.antennas.butler import beam_polar, switch_beams
from islgym.physics.antennas.dipole import PEAK_GAIN, dipole_gains
from islgym.physics.geometry import View
from islgym.physics.radio import ARRAY, BUTLER, DIPOLE, Radio
from islgym.support import Floats, kernel


def peak_gain(radio: Radio) -> float:
    return PEAK_GAIN if radio.antenna == DIPOLE else float(radio.array_size**2)


@kernel
def gains(radio: Radio, sin_azimuth: Floats, cos_polar: Floats, aim_azimuth: Floats, aim_polar: Floats) -> Floats:
    """The gain of n antennas, each with its own aim, each towards one direction on its own side."""
    if radio.antenna == DIPOLE:
        return dipole_gains(radio, cos_polar)
    return array_gains(radio, sin_azimuth, cos_polar, aim_azimuth, aim_polar)


@kernel
def transfer(radio: Radio, view: View, aim_azimuth: Floats, aim_polar: Floats) -> Floats:
    """Both gains × spreading for each pair of the view, whose facing antennas have these (2, n) aims."""
    product = gains(radio, view.sin_azimuth[0], view.cos_polar[0], aim_azimuth[0], aim_polar[0])
    second = gains(radio, view.sin_azimuth[1], view.cos_polar[1], aim_azimuth[1], aim_polar[1])
    for pair in range(len(product)):
        product[pair] *= second[pair] * view.spreading[pair]
    return product


@kernel
def aim(radio: Radio, start: View, end: View) -> tuple[Floats, Floats, Floats]:
    """Each pair's best beams for an epoch: the lower of its two transfers, (n,), then β_az and β_pol, (2, n)."""
    n = len(start.spreading)
    if radio.antenna == BUTLER:
        worst, azimuth = switch_beams(radio, start, end)
        return worst, azimuth, np.full((2, n), beam_polar(radio))
    # A steered beam points at the partner when the epoch starts, and stays fixed in the body frame.
    azimuth, polar = np.empty((2, n)), np.empty((2, n))
    for row in range(2):
        for pair in range(n):
            azimuth[row, pair] = radio.phase_step * start.sin_azimuth[row, pair]
            polar[row, pair] = radio.phase_step * start.cos_polar[row, pair]
    worst = transfer(radio, end, azimuth, polar)
    if radio.antenna == ARRAY:  # so both gains are K² at the start
        for pair in range(n):
            worst[pair] = min(worst[pair], float(radio.array_size) ** 4 * start.spreading[pair])
    else:
        before = transfer(radio, start, azimuth, polar)
        for pair in range(n):
            worst[pair] = min(worst[pair], before[pair])
    return worst, azimuth, polar
