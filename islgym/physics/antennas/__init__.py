"""Antennas, one a file. Each name that `Scenario.antenna` allows is a module here, which defines `ANTENNA`."""

import math
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from islgym.physics.antennas.base import Antenna, point_at_partner, wavelength_m
from islgym.physics.geometry import View
from islgym.physics.radio import BOLTZMANN_J_K, LIGHT_M_S, Radio
from islgym.scenario import ANTENNA_NAMES, Scenario
from islgym.support import Floats, inlined, kernel

ANTENNAS: tuple[Antenna, ...] = tuple(import_module(f"{__name__}.{name}").ANTENNA for name in ANTENNA_NAMES)


def make_radio(scenario: Scenario) -> Radio:
    number = ANTENNA_NAMES.index(scenario.antenna)
    tilt_rad = math.radians(scenario.polar_angle_deg or 0)
    noise_w = scenario.bandwidth_mhz * 1e6 * BOLTZMANN_J_K * scenario.noise_temperature_k
    radio = Radio(
        antenna=number,
        phase_step=2 * scenario.element_spacing,
        cos_tilt=math.cos(tilt_rad),
        sin_tilt=math.sin(tilt_rad),
        snr_at_1_m=scenario.power_w / noise_w * (wavelength_m(scenario) / (4 * math.pi)) ** 2,
        bandwidth_mhz=scenario.bandwidth_mhz,
        per_margin=10 ** (-scenario.sinr_margin_db / 10),
        interference=scenario.interference,
        terminals=scenario.terminals or 0,
        setup_epochs=scenario.setup_s / scenario.period_s,
        warm_start=scenario.warm_start,
        new_link_share=max(1 - scenario.setup_s / scenario.period_s, 0.0),
        max_range_m=1e3 * (scenario.max_range_km or math.inf),
        clearance_m=1e3 * scenario.clearance_km,
        max_range_rate_m_s=(scenario.max_doppler_khz or math.inf) / (1e6 * scenario.frequency_ghz) * LIGHT_M_S,
        min_rate_mbps=scenario.min_rate_mbps,
    )
    return radio._replace(**ANTENNAS[number].settings(scenario))


def _by_antenna(kernels: Sequence[Callable[..., Any]], numbers: Sequence[int]) -> Callable[..., Any]:
    """A function that calls the kernel of the radio's antenna. Numba cannot index kernels, so it is a chain of ifs."""
    first = kernels[numbers[0]]
    own = sum(1 << number for number in numbers if kernels[number] is first)  # a bit for each antenna
    rest = [number for number in numbers if kernels[number] is not first]
    if not rest:
        return inlined(lambda radio, arguments: first(radio, *arguments))
    others = _by_antenna(kernels, rest)
    return inlined(
        lambda radio, arguments: first(radio, *arguments) if own >> radio.antenna & 1 else others(radio, arguments)
    )


_gain = _by_antenna([antenna.gain for antenna in ANTENNAS], range(len(ANTENNAS)))


@kernel
def times_gain(
    radio: Radio, sin_azimuth: Floats, cos_polar: Floats, aim_azimuth: Floats, aim_polar: Floats, power: Floats
) -> Floats:
    """n powers times the gains of n antennas, each with its own aim, each towards one direction on its own side."""
    return _gain(radio, (sin_azimuth, cos_polar, aim_azimuth, aim_polar, power))  # type: ignore[no-any-return]


@inlined
def gains(radio: Radio, sin_azimuth: Floats, cos_polar: Floats, aim_azimuth: Floats, aim_polar: Floats) -> Floats:
    return times_gain(radio, sin_azimuth, cos_polar, aim_azimuth, aim_polar, np.ones(len(sin_azimuth)))


@inlined
def transfer(radio: Radio, view: View, aim_azimuth: Floats, aim_polar: Floats) -> Floats:
    """Both gains × spreading for each pair of the view, whose facing antennas have these (2, n) aims."""
    power = view.spreading
    for end in range(2):
        power = times_gain(radio, view.sin_azimuth[end], view.cos_polar[end], aim_azimuth[end], aim_polar[end], power)
    if not radio.fades:
        for pair in range(len(power)):
            power[pair] = power[pair] > 0
    return power


@kernel
def _aim_at_partner(radio: Radio, start: View, finish: View) -> tuple[Floats, Floats, Floats]:
    azimuth, polar = point_at_partner(radio, start)
    worst, later = transfer(radio, start, azimuth, polar), transfer(radio, finish, azimuth, polar)
    for pair in range(len(worst)):
        worst[pair] = min(worst[pair], later[pair])
    return worst, azimuth, polar


_aim = _by_antenna([antenna.aim or _aim_at_partner for antenna in ANTENNAS], range(len(ANTENNAS)))


@inlined
def aim(radio: Radio, start: View, finish: View) -> tuple[Floats, Floats, Floats]:
    """Each pair's best beams for an epoch: the lower of its two transfers, (n,), then β_az and β_pol, (2, n)."""
    return _aim(radio, (start, finish))  # type: ignore[no-any-return]
