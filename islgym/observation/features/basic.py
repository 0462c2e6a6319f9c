"""The features that are always shown."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from islgym.observation.features.base import (
    REFERENCE_M,
    Candidates,
    Feature,
    Group,
    Observation,
    features_of,
    history_of,
    put,
)
from islgym.orbits import EARTH_RADIUS_M
from islgym.physics import HORIZON, POSITION, RADIUS, ROLL, age_of, distance_m, look, ready_share, satellite_at
from islgym.simulation import Simulator
from islgym.support import Floats, Ints, typed_once, unsigned


class Satellite(NamedTuple):
    sin_latitude: Annotated[float, Feature("geometry", "Sine of the latitude.", -1, 1)]
    northward: Annotated[float, Feature("geometry", "The share of the velocity that is along the Earth's axis.", -1, 1)]
    altitude: Annotated[float, Feature("geometry", "Altitude, in units of 2,000 km.")]
    working: Annotated[float, Feature("flag", "0 during an outage, or if the orbit cannot be propagated.", 0, 1)]
    linked_0: Annotated[float, Feature("flag", "Whether side or terminal 0 had a link in the epoch before.", 0, 1)]
    linked_1: Annotated[float, Feature("flag", "The same for side or terminal 1.", 0, 1)]


class Link(NamedTuple):
    weight: Annotated[
        float, Feature("weight", "The paper's weight, in units of that of a perfectly aimed link 2,000 km long.")
    ]
    net_weight: Annotated[float, Feature("weight", "The weight less what set-up time takes in this epoch.")]
    up: Annotated[float, Feature("flag", "Whether the link was made in the epoch before.", 0, 1)]
    distance: Annotated[float, Feature("geometry", "Length at the epoch's start, in units of 2,000 km.")]
    stretch: Annotated[
        float, Feature("geometry", "Length at the finish less length at the start, over their sum.", -1, 1)
    ]
    sin_azimuth_0: Annotated[float, Feature("geometry", "sin φ at end 0, at the start.", -1, 1, "sin_azimuth_1")]
    sin_azimuth_1: Annotated[float, Feature("geometry", "sin φ at end 1, at the start.", -1, 1, "sin_azimuth_0")]
    cos_polar_0: Annotated[float, Feature("geometry", "cos Θ at end 0, at the start.", -1, 1, "cos_polar_1")]
    cos_polar_1: Annotated[float, Feature("geometry", "cos Θ at end 1, at the start.", -1, 1, "cos_polar_0")]


class Basic(Group):
    keyword = ""
    satellites, links = features_of(Satellite), features_of(Link)

    def fill(
        self, first: int, last: int, candidates: Candidates, simulators: Sequence[Simulator], out: Observation
    ) -> None:
        _fill(first, last, candidates, out["satellites"], out["links"], out["link_ends"], out["link_mask"])
        if candidates.radio.terminals:
            out["terminals"][first:last] = candidates.radio.terminals


@typed_once
def _fill(
    first: int, last: int, candidates: Candidates, satellites: Floats, links: Floats, link_ends: Ints, mask: Ints
) -> None:
    for row in range(first, last):
        start, finish, before = candidates.ephemeris[row, 0], candidates.ephemeris[row, 1], candidates.before[row]
        out = satellites[row]
        for u in range(len(start)):
            satellite = Satellite(
                sin_latitude=start[u, POSITION + 2] / start[u, RADIUS],
                northward=start[u, ROLL + 2],
                altitude=(start[u, RADIUS] - EARTH_RADIUS_M) / REFERENCE_M,
                working=1.0 * (start[u, HORIZON] >= 0),
                linked_0=1.0 * (before[u, 0] >= 0),
                linked_1=1.0 * (before.shape[1] > 1 and before[u, 1] >= 0),
            )
            put(out, u, 0, satellite)
        ends, weight_mbps, out = candidates.ends[row, : candidates.filled[row]], candidates.weight_mbps[row], links[row]
        radio, history = candidates.radio, history_of(candidates, row)
        pairs = np.empty((len(ends), 2), np.uint16)
        for slot in range(len(ends)):
            for end in range(2):
                pairs[slot, end] = satellite_at(radio.terminals, ends[slot, end])
        view = look(start, pairs)
        for slot in range(len(ends)):
            one, other = pairs[slot, 0], pairs[slot, 1]
            length_m, later_m = max(distance_m(start, one, other), 1.0), distance_m(finish, one, other)
            age = age_of(radio.terminals, history, unsigned(ends[slot, 0]), unsigned(ends[slot, 1]))
            weight = max(weight_mbps[slot] / candidates.weight_unit_mbps, 1e-30)  # positive in single precision too
            link = Link(
                weight=weight,
                net_weight=weight * ready_share(radio, history, age),
                up=1.0 * (age > 0),
                distance=length_m * (1 / REFERENCE_M),
                stretch=(later_m - length_m) / (later_m + length_m),
                sin_azimuth_0=view.sin_azimuth[0, slot],
                sin_azimuth_1=view.sin_azimuth[1, slot],
                cos_polar_0=view.cos_polar[0, slot],
                cos_polar_1=view.cos_polar[1, slot],
            )
            put(out, slot, 0, link)
            link_ends[row, slot, 0], link_ends[row, slot, 1], mask[row, slot] = ends[slot, 0], ends[slot, 1], 1
