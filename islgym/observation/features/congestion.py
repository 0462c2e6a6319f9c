"""How full the links and the ground are in the network of the links that are up, and where another link would help."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from islgym.observation.features.base import Candidates, Feature, Group, Observation, features_of, put_columns
from islgym.observation.features.outlook import HORIZON_EPOCHS, demand_under_mbps
from islgym.physics import PITCH, PLANE, POSITION, RADIUS, ROLL, are_partners, satellite_at
from islgym.scenario import Scenario
from islgym.simulation import Simulator
from islgym.support import Floats, Ints, kernel
from islgym.traffic import DOWN, UP, bypasses, congestion


class Satellite(NamedTuple):
    demand_soon: Annotated[Floats, Feature("traffic", "Today's demand under it, where it will be 4 epochs on.")]
    demand_later: Annotated[Floats, Feature("traffic", "The same, 8 epochs on.")]
    ground_load: Annotated[Floats, Feature("traffic", "The traffic on its links to the ground.")]
    ground_congestion: Annotated[Floats, Feature("congestion", "The congestion of those links.", 0, 1)]


class Link(NamedTuple):
    grid: Annotated[Floats, Feature("flag", "Whether it belongs to the +Grid.", 0, 1)]
    plane_angle: Annotated[Floats, Feature("geometry", "The angle between the two orbital planes, in radians.", 0, 4)]
    phase_lead: Annotated[
        Floats, Feature("geometry", "How far along its orbit the eastern plane's satellite leads, in radians.", -4, 4)
    ]
    carried: Annotated[Floats, Feature("traffic", "The traffic on it, or 0 if it is not up.")]
    congestion: Annotated[Floats, Feature("congestion", "The share of the routing that came after it filled.", 0, 1)]
    bypass: Annotated[Floats, Feature("traffic", "Demand, times the congestion that it would avoid over this link.")]
    unblock: Annotated[Floats, Feature("traffic", "The same, with congestion counted only up to 1.")]


class Congestion(Group):
    needs = "terminals, paths or ground_mbps"
    satellites, links = features_of(Satellite), features_of(Link)
    epochs_ahead = HORIZON_EPOCHS

    @classmethod
    def is_shown(cls, scenario: Scenario) -> bool:
        return scenario.traffic_features and bool(scenario.terminals or scenario.ground_mbps or scenario.paths > 1)

    def fill(
        self, first: int, last: int, candidates: Candidates, simulators: Sequence[Simulator], out: Observation
    ) -> None:
        per_mbps = 1 / candidates.weight_unit_mbps
        for row in range(first, last):
            n = candidates.filled[row]
            episode = simulators[row].episode
            epoch = simulators[row].current()
            ends = candidates.ends[row, :n]
            pairs = satellite_at(candidates.radio.terminals, ends)
            up = np.flatnonzero(epoch.are_up(ends))
            standing = epoch.route(ends[up], np.repeat(candidates.weight_mbps[row, up, None] / 2, 2, axis=1))
            congested = congestion(standing)
            carried, filled = np.zeros((2, n))
            carried[up] = per_mbps * standing.load_mbps.sum(axis=1)
            filled[up] = standing.network.sent(congested)[: len(up)].mean(axis=1)
            bypass, unblock = per_mbps * bypasses(standing, congested, pairs)
            plane_angle, phase_lead = _offsets(epoch.start, pairs)
            grid = are_partners(episode.grid, pairs)
            link = Link(grid, plane_angle, phase_lead, carried, filled, bypass, unblock)
            put_columns(out["links"][row, :n], self.link_column, link)
            soon, later = (
                per_mbps
                * demand_under_mbps(episode.ground(epoch.history.epoch, candidates.ephemeris[row, ahead], ahead))
                for ahead in (HORIZON_EPOCHS // 2, HORIZON_EPOCHS)
            )
            ground_load = per_mbps * (standing.carried_mbps[:, UP] + standing.carried_mbps[:, DOWN])
            satellite = Satellite(soon, later, ground_load, (congested[:, UP] + congested[:, DOWN]) / 2)
            put_columns(out["satellites"][row], self.satellite_column, satellite)


@kernel
def _offsets(positions: Floats, pairs: Ints) -> Floats:
    """(2, links): two angles that stay the same round the orbit, and so tell which pattern a link belongs to."""
    angles = np.empty((2, len(pairs)))
    for link in range(len(pairs)):
        u, v = pairs[link, 0], pairs[link, 1]
        parallel = in_phase = ahead = 0.0
        for axis in range(3):
            at_u, at_v = (
                positions[u, POSITION + axis] / positions[u, RADIUS],
                positions[v, POSITION + axis] / positions[v, RADIUS],
            )
            parallel += positions[u, PITCH + axis] * positions[v, PITCH + axis]
            in_phase += at_u * at_v + positions[u, ROLL + axis] * positions[v, ROLL + axis]
            ahead += positions[u, ROLL + axis] * at_v - positions[v, ROLL + axis] * at_u
        eastwards = positions[u, PITCH] * positions[v, PITCH + 1] - positions[u, PITCH + 1] * positions[v, PITCH]
        lead = math.atan2(ahead, in_phase)
        angles[0, link] = math.acos(min(max(parallel, -1.0), 1.0))
        angles[1, link] = (
            abs(lead) if positions[u, PLANE] == positions[v, PLANE] else math.copysign(1, eastwards) * lead
        )
    return angles
