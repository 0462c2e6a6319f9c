"""The observation's features: one table for the spaces and the docs, and the kernels that fill them in."""

import math
from typing import NamedTuple

import numpy as np

from islgym.observation.interferers import INTERFERERS
from islgym.orbits import EARTH_RADIUS_M
from islgym.physics import HORIZON, POSITION, RADIUS, ROLL, Radio, is_up, look, satellites_of, weigh
from islgym.scenario import Scenario
from islgym.support import Floats, Ints, kernel, unsigned

REFERENCE_M = 2000e3
# The spaces' bound for features without one of their own. Even a link 1 m long has a weight below it.
LARGE = 1e13


class Feature(NamedTuple):
    name: str
    low: float
    high: float
    meaning: str


SATELLITE_FEATURES = (
    Feature("sin_latitude", -1, 1, "Sine of the latitude."),
    Feature("northward", -1, 1, "The share of the velocity that is along the Earth's axis."),
    Feature("altitude", 0, LARGE, "Altitude, in units of 2,000 km."),
    Feature("working", 0, 1, "0 during an outage, or if the orbit cannot be propagated."),
    Feature("linked_0", 0, 1, "Whether side 0 had a link in the epoch before."),
    Feature("linked_1", 0, 1, "Whether side 1 had a link in the epoch before."),
)
LINK_FEATURES = (
    Feature("weight", 0, LARGE, "The paper's weight, in units of that of a perfectly aimed link 2,000 km long."),
    Feature("net_weight", 0, LARGE, "The weight less what set-up time takes if the link is new."),
    Feature("up", 0, 1, "Whether the link was made in the epoch before."),
    Feature("distance", 0, LARGE, "Length at the epoch's start, in units of 2,000 km."),
    Feature("stretch", -1, 1, "Length at the end less length at the start, over their sum."),
    Feature("sin_azimuth_0", -1, 1, "sin φ at the first end, at the epoch's start."),
    Feature("sin_azimuth_1", -1, 1, "sin φ at the second end."),
    Feature("cos_polar_0", -1, 1, "cos Θ at the first end, at the epoch's start."),
    Feature("cos_polar_1", -1, 1, "cos Θ at the second end."),
)
ALWAYS_SHOWN = len(LINK_FEATURES)


def link_features(scenario: Scenario) -> tuple[Feature, ...]:
    """The columns of `links`: those always shown, then the look-ahead, then interference."""
    features = list(LINK_FEATURES)
    for epoch in range(1, scenario.lookahead_epochs + 1):
        features.append(Feature(f"weight_ahead_{epoch}", 0, LARGE, "The weight so many epochs on; 0 if it is lost."))
    if scenario.interference_features:
        features.append(Feature("log_snr", 0, LARGE, "ln(1 + SNR / margin), at the worse end of the epoch."))
        meaning = "ln(1 + INR) at one end, from the k-th of its chief interferers; 0 if there is none."
        features += [Feature(f"log_inr_{end}_{k}", 0, LARGE, meaning) for end in (0, 1) for k in range(INTERFERERS)]
    return tuple(features)


@kernel
def describe_satellites(sky: Floats, partner: Ints, features: Floats) -> None:
    """Write SATELLITE_FEATURES into the (satellites, features) array."""
    for satellite in range(len(sky)):
        row, out = sky[satellite], features[satellite]
        out[0], out[1] = row[POSITION + 2] / row[RADIUS], row[ROLL + 2]
        out[2], out[3] = (row[RADIUS] - EARTH_RADIUS_M) / REFERENCE_M, row[HORIZON] >= 0
        out[4], out[5] = partner[satellite, 0] >= 0, partner[satellite, 1] >= 0


@kernel
def describe_links(
    radio: Radio, skies: Floats, ends: Ints, weight: Floats, partner: Ints, unit_mbps: float, features: Floats
) -> None:
    """Write LINK_FEATURES, and the weights of as many coming epochs as `skies` reach, into each link's row."""
    pairs = satellites_of(ends)
    view = look(skies[0], pairs)
    for link in range(len(ends)):
        u, v = skies[1, pairs[link, 0]], skies[1, pairs[link, 1]]
        squared = 0.0
        for axis in range(POSITION, POSITION + 3):
            squared += (u[axis] - v[axis]) ** 2
        growth = math.sqrt(np.float32(squared * view.spreading[link]))
        up = is_up(partner, unsigned(ends[link, 0]), unsigned(ends[link, 1]))
        out, shown = features[link], max(weight[link] / unit_mbps, 1e-30)  # positive in single precision too
        out[0], out[1], out[2] = shown, shown * max(radio.new_link_share, up), up
        out[3], out[4] = 1 / math.sqrt(np.float32(view.spreading[link] * REFERENCE_M**2)), (growth - 1) / (growth + 1)
        out[5], out[6] = view.sin_azimuth[0, link], view.sin_azimuth[1, link]
        out[7], out[8] = view.cos_polar[0, link], view.cos_polar[1, link]
    for ahead in range(1, len(skies) - 1):
        coming = weigh(radio, skies[ahead], skies[ahead + 1], ends)
        for link in range(len(ends)):
            features[link, ALWAYS_SHOWN + ahead - 1] = coming[link] / unit_mbps
