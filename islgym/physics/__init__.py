"""From positions to rates: geometry, antennas, candidate links, interference and the rate model."""

from islgym.physics.antennas import gains, make_radio
from islgym.physics.antennas.butler import aims_of_beams, beam_azimuth, beams_of_aims
from islgym.physics.geometry import (
    BARRED_PLANE,
    COLUMNS,
    HORIZON,
    OUT,
    PITCH,
    PLANE,
    POSITION,
    RADIUS,
    ROLL,
    distance_m,
    lengths_m,
    look,
    make_skies,
    pairs_in_sight,
    satellites_of,
)
from islgym.physics.interference import PAIRS_AT_ONCE, WEAKEST_INR, halves_by_antenna, piece_of_couplings
from islgym.physics.limits import has_limits, in_range, reaches_m
from islgym.physics.links import Links, best_aims, best_snrs, candidates, is_up, links_of, weigh
from islgym.physics.numbering import end_of, link_of, other_half, satellite_of, side_of
from islgym.physics.radio import LIGHT_M_S, Radio, aimed_mbps, rate_mbps
from islgym.physics.rates import Outcome, deliver, full_rates_mbps, signal_and_noise
from islgym.physics.running_rates import RunningRates, running_rates, sums_of_rates, toggle, worth

__all__ = [
    "BARRED_PLANE",
    "COLUMNS",
    "HORIZON",
    "LIGHT_M_S",
    "OUT",
    "PAIRS_AT_ONCE",
    "PITCH",
    "PLANE",
    "POSITION",
    "RADIUS",
    "ROLL",
    "WEAKEST_INR",
    "Links",
    "Outcome",
    "Radio",
    "RunningRates",
    "aimed_mbps",
    "aims_of_beams",
    "beam_azimuth",
    "beams_of_aims",
    "best_aims",
    "best_snrs",
    "candidates",
    "deliver",
    "distance_m",
    "end_of",
    "full_rates_mbps",
    "gains",
    "halves_by_antenna",
    "has_limits",
    "in_range",
    "is_up",
    "lengths_m",
    "link_of",
    "links_of",
    "look",
    "make_radio",
    "make_skies",
    "other_half",
    "pairs_in_sight",
    "piece_of_couplings",
    "rate_mbps",
    "reaches_m",
    "running_rates",
    "satellite_of",
    "satellites_of",
    "side_of",
    "signal_and_noise",
    "sums_of_rates",
    "toggle",
    "weigh",
    "worth",
]
