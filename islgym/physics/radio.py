"""The link budget: from a scenario's keywords to SNR, and from SINR to rate."""

import math
from typing import NamedTuple

from islgym.scenario import Scenario
from islgym.support import fma, formula

LIGHT_M_S = 299_792_458.0
BOLTZMANN_J_K = 1.380649e-23

LOW_SINR = 0.25

ARRAY, BUTLER, DIPOLE = range(3)
_KINDS = {"isotropic": ARRAY, "steering": ARRAY, "butler": BUTLER, "dipole": DIPOLE}


class Radio(NamedTuple):
    """What the kernels need to know of a scenario."""

    antenna: int  # ARRAY, BUTLER or DIPOLE
    array_size: int  # K; an isotropic antenna is an array of one element
    phase_step: float  # 2d, with d the element spacing in wavelengths
    cos_tilt: float  # cos θ, with θ the fixed polar angle
    sin_tilt: float
    snr_at_1_m: float  # P / (B · k_B · T) · (c / 4πf)², with unit gains
    bandwidth_mhz: float
    per_margin: float  # 1 / the SINR margin
    interference: bool
    new_link_share: float  # 1 − setup_s / period_s


def make_radio(scenario: Scenario) -> Radio:
    noise_w = scenario.bandwidth_mhz * 1e6 * BOLTZMANN_J_K * scenario.noise_temperature_k
    wavelength_m = LIGHT_M_S / (scenario.frequency_ghz * 1e9)
    return Radio(
        antenna=_KINDS[scenario.antenna],
        array_size=scenario.array_size if scenario.antenna in ("butler", "steering") else 1,
        phase_step=2 * scenario.element_spacing,
        cos_tilt=math.cos(math.radians(scenario.polar_angle_deg)),
        sin_tilt=math.sin(math.radians(scenario.polar_angle_deg)),
        snr_at_1_m=scenario.power_w / noise_w * (wavelength_m / (4 * math.pi)) ** 2,
        bandwidth_mhz=scenario.bandwidth_mhz,
        per_margin=10 ** (-scenario.sinr_margin_db / 10),
        interference=scenario.interference,
        new_link_share=1 - scenario.setup_s / scenario.period_s,
    )


@formula
def rate_mbps(radio: Radio, sinr: float) -> float:
    """R = B · log2(1 + SINR / margin), in one direction."""
    return radio.bandwidth_mhz / math.log(2) * math.log1p(sinr * radio.per_margin)


@formula
def low_rate_mbps(radio: Radio, sinr: float) -> float:
    """`rate_mbps` for an SINR up to LOW_SINR, to double precision and with no call, so that it vectorises."""
    z = sinr * radio.per_margin / (2 + sinr * radio.per_margin)
    series = 0.0
    for odd in (17, 15, 13, 11, 9, 7, 5, 3, 1):  # ln(1 + x) = 2 · (z + z³/3 + z⁵/5 + ...), with z = x / (2 + x)
        series = fma(series, z * z, 2 / odd)
    return radio.bandwidth_mhz / math.log(2) * z * series
