"""From positions to rates: geometry, antennas, candidate links, interference and the rate model."""

from islgym.physics.antennas import gains, peak_gain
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
    look,
    make_skies,
    pairs_in_sight,
    satellites_of,
)
from islgym.physics.interference import PAIRS_AT_ONCE, couplings, ends_by_antenna, piece_of_couplings
from islgym.physics.links import Links, best_aims, best_snrs, candidates, is_up, weigh
from islgym.physics.radio import BUTLER, LIGHT_M_S, Radio, make_radio, rate_mbps
from islgym.physics.rates import Outcome, deliver, signal_and_noise

__all__ = [
    "BARRED_PLANE",
    "BUTLER",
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
    "Links",
    "Outcome",
    "Radio",
    "aims_of_beams",
    "beam_azimuth",
    "beams_of_aims",
    "best_aims",
    "best_snrs",
    "candidates",
    "couplings",
    "deliver",
    "ends_by_antenna",
    "gains",
    "is_up",
    "look",
    "make_radio",
    "make_skies",
    "pairs_in_sight",
    "peak_gain",
    "piece_of_couplings",
    "rate_mbps",
    "satellites_of",
    "signal_and_noise",
    "weigh",
]
