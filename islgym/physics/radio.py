"""The link budget, and the one formula from SINR to rate."""

import math
from typing import NamedTuple

from islgym.support import fma, formula

LIGHT_M_S = 299_792_458.0
BOLTZMANN_J_K = 1.380649e-23

LOW_SINR = 0.25


class Radio(NamedTuple):
    """What the kernels need to know of a scenario. An antenna's file sets the fields that have defaults."""

    antenna: int  # its place in `ANTENNAS`
    phase_step: float  # 2d, with d the element spacing in wavelengths
    cos_tilt: float  # cos θ, with θ the fixed polar angle
    sin_tilt: float
    snr_at_1_m: float  # P / (B · k_B · T) · (c / 4πf)², with unit gains
    bandwidth_mhz: float
    per_margin: float  # 1 / the SINR margin
    interference: bool
    terminals: int  # free ones on each satellite, or 0
    setup_epochs: float  # setup_s / period_s
    warm_start: bool
    new_link_share: float  # of its first epoch, for which a link carries traffic
    max_range_m: float
    clearance_m: float
    max_range_rate_m_s: float  # which gives the largest Doppler shift that is allowed
    min_rate_mbps: float
    full_rate_m: float = math.inf  # beyond it, a laser's rate falls with the square of the distance
    peak_gain: float = 1.0
    array_size: int = 1  # K
    fixed_beams: int = 0  # how many there are to choose from, if the beam is switched
    fades: bool = True  # whether the SNR falls with distance, as a radio's does


@formula
def rate_mbps(radio: Radio, sinr: float) -> float:
    """R = B · log2(1 + SINR / margin), in one direction."""
    x = sinr * radio.per_margin
    rounded = 1 + x  # dividing out its rounding error is as exact as log1p, and quicker
    nats = x if rounded == 1 else math.log(rounded) * (x / (rounded - 1))
    return radio.bandwidth_mhz * (nats / math.log(2))


@formula
def low_rate_mbps(radio: Radio, sinr: float) -> float:
    """`rate_mbps` for an SINR up to LOW_SINR, to double precision and with no call, so that it vectorises."""
    z = sinr * radio.per_margin / (2 + sinr * radio.per_margin)
    series = 0.0
    for odd in (17, 15, 13, 11, 9, 7, 5, 3, 1):  # ln(1 + x) = 2 · (z + z³/3 + z⁵/5 + ...), with z = x / (2 + x)
        series = fma(series, z * z, 2 / odd)
    return radio.bandwidth_mhz / math.log(2) * z * series


@formula
def aimed_mbps(radio: Radio, distance_m: float) -> float:
    """The rate in one direction between two perfectly aimed antennas, without interference."""
    return rate_mbps(radio, radio.snr_at_1_m * ((radio.peak_gain / max(distance_m, 1.0)) ** 2 if radio.fades else 1.0))
