"""How full the links and the ground are in the network of the links that are up, and where another link would help."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from islgym.episodes import Epoch
from islgym.observation.features.base import LARGE, Candidates, Feature, Group, Observation, features_of, put
from islgym.observation.features.outlook import HORIZON_EPOCHS, put_demand
from islgym.physics import links_of, offsets_rad, satellite_at, weigh
from islgym.scenario import Scenario
from islgym.simulation import Simulator
from islgym.support import Floats, Ints, kernel, unsigned
from islgym.traffic import DOWN, UP, bypasses


class Satellite(NamedTuple):
    demand_soon: Annotated[float, Feature("traffic", "Today's demand under it, where it will be 4 epochs on.")]
    demand_later: Annotated[float, Feature("traffic", "The same, 8 epochs on.")]
    ground_load: Annotated[float, Feature("traffic", "The traffic on its links to the ground.")]
    ground_congestion: Annotated[float, Feature("congestion", "The congestion of those links.", 0, 1)]


class Link(NamedTuple):
    grid: Annotated[float, Feature("flag", "Whether it belongs to the +Grid.", 0, 1)]
    plane_angle: Annotated[float, Feature("geometry", "The angle between the two orbital planes, in radians.", 0, 4)]
    phase_lead: Annotated[
        float, Feature("geometry", "How far along its orbit the eastern plane's satellite leads, in radians.", -4, 4)
    ]
    carried: Annotated[float, Feature("traffic", "The traffic on it, or 0 if it is not up.")]
    congestion: Annotated[float, Feature("congestion", "The share of the routing that came after it filled.", 0, 1)]
    bypass: Annotated[float, Feature("traffic", "Demand, times the congestion that it would avoid over this link.")]
    unblock: Annotated[float, Feature("traffic", "The same, with congestion counted only up to 1.")]


CARRIED = Link._fields.index("carried")
GROUND_LOAD = Satellite._fields.index("ground_load")


def _route_standing(epoch: Epoch) -> None:
    ends = links_of(epoch.before, epoch.radio.terminals)
    ends = ends[np.lexsort(satellite_at(epoch.radio.terminals, ends).T[::-1])]  # in the order of their slots
    weight_mbps = weigh(epoch.radio, epoch.start, epoch.finish, ends)
    _ = epoch.standing(ends[weight_mbps > 0], weight_mbps[weight_mbps > 0]).congestion


class Congestion(Group):
    needs = "terminals, paths or ground_mbps"
    satellites, links = features_of(Satellite), features_of(Link)
    epochs_ahead = HORIZON_EPOCHS
    prepare = staticmethod(_route_standing)

    @classmethod
    def is_shown(cls, scenario: Scenario) -> bool:
        return scenario.traffic_features and bool(scenario.terminals or scenario.ground_mbps or scenario.paths > 1)

    def fill(
        self, first: int, last: int, candidates: Candidates, simulators: Sequence[Simulator], out: Observation
    ) -> None:
        per_mbps = 1 / candidates.weight_unit_mbps
        for row in range(first, last):
            episode = simulators[row].episode
            epoch = simulators[row].current()
            ends = candidates.ends[row, : candidates.filled[row]]
            pairs = satellite_at(candidates.radio.terminals, ends)
            up = epoch.are_up(ends).nonzero()[0]
            standing = epoch.standing(ends.take(up, axis=0), candidates.weight_mbps[row].take(up))
            avoided_mbps = bypasses(standing, pairs)
            links = out["links"][row]
            satellites = out["satellites"][row]
            angles = offsets_rad(epoch.start, pairs)
            _put_candidates(links, self.link_column, per_mbps, pairs, angles, episode.grid, avoided_mbps)
            loads = standing.carried_mbps, standing.congestion, standing.network.ports
            _put_loads(links, self.link_column, satellites, self.satellite_column, per_mbps, pairs, up, *loads)
            for column, later in enumerate((HORIZON_EPOCHS // 2, HORIZON_EPOCHS), self.satellite_column):
                ground = episode.ground(epoch.history.epoch, candidates.ephemeris[row, later], later)
                put_demand(satellites, column, ground, candidates)


@kernel
def _put_candidates(
    out: Floats, column: int, per_mbps: float, pairs: Ints, angles: Floats, grid: Ints, avoided_mbps: Floats
) -> None:
    for slot in range(len(pairs)):
        u = unsigned(pairs[slot, 0])
        v = unsigned(pairs[slot, 1])
        in_grid = False
        for place in range(grid.shape[1]):
            in_grid |= grid[u, place] == v
        link = Link(
            grid=1.0 * in_grid,
            plane_angle=angles[0, slot],
            phase_lead=angles[1, slot],
            carried=0.0,
            congestion=0.0,
            bypass=min(per_mbps * avoided_mbps[0, slot], LARGE),
            unblock=min(per_mbps * avoided_mbps[1, slot], LARGE),
        )
        put(out, slot, column, link)


@kernel
def _put_loads(
    links: Floats,
    link_column: int,
    satellites: Floats,
    satellite_column: int,
    per_mbps: float,
    pairs: Ints,
    up: Ints,
    carried_mbps: Floats,
    congestion: Floats,
    ports: Ints,
) -> None:
    """`up` has the slots of the standing network's links. The last three arguments are that network's."""
    for link, slot in enumerate(up):
        one_way = pairs[slot, 0], ports[link, 0]
        other_way = pairs[slot, 1], ports[link, 1]
        links[slot, link_column + CARRIED] = min(per_mbps * (carried_mbps[one_way] + carried_mbps[other_way]), LARGE)
        links[slot, link_column + CARRIED + 1] = (congestion[one_way] + congestion[other_way]) / 2
    for v in range(len(satellites)):
        load = per_mbps * (carried_mbps[v, UP] + carried_mbps[v, DOWN])
        satellites[v, satellite_column + GROUND_LOAD] = min(load, LARGE)
        satellites[v, satellite_column + GROUND_LOAD + 1] = (congestion[v, UP] + congestion[v, DOWN]) / 2
