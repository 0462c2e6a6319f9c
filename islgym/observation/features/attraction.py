"""The traffic that each sided link would attract, were it added to the links that are up, on single paths."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from islgym.observation.features.base import LARGE, Candidates, Feature, Group, Observation, features_of, put_columns
from islgym.scenario import Scenario
from islgym.simulation import Simulator
from islgym.support import Floats
from islgym.traffic import AHEAD, BEHIND


class Satellite(NamedTuple):
    ring_load_ahead: Annotated[Floats, Feature("traffic", "The demand whose paths cross the ring's link ahead of it.")]
    ring_load_behind: Annotated[Floats, Feature("traffic", "The same for the ring's link behind it.")]


class Link(NamedTuple):
    load: Annotated[Floats, Feature("traffic", "The demand whose paths cross it, or would if it were added.")]
    load_delivered: Annotated[Floats, Feature("traffic", "How much of that demand is delivered now.")]
    load_possible: Annotated[Floats, Feature("traffic", "How much of it the other links of those paths let through.")]
    relief: Annotated[
        Floats, Feature("traffic", "The delivered traffic times the full links that it would avoid.", -LARGE)
    ]
    shortcut: Annotated[Floats, Feature("traffic", "The demand times the share of its latency that it would save.")]


class Attraction(Group):
    needs = "sided antennas (terminals=None)"
    satellites, links = features_of(Satellite), features_of(Link)

    @classmethod
    def is_shown(cls, scenario: Scenario) -> bool:
        return scenario.traffic_features and not scenario.terminals

    def fill(
        self, first: int, last: int, candidates: Candidates, simulators: Sequence[Simulator], out: Observation
    ) -> None:
        per_mbps = 1 / candidates.weight_unit_mbps
        for row in range(first, last):
            n = candidates.filled[row]
            epoch = simulators[row].current()
            ends = candidates.ends[row, :n]
            mbps = candidates.weight_mbps[row, :n] / 2
            up = epoch.are_up(ends)
            standing, found = epoch.attraction(ends[up], np.repeat(mbps[up, None], 2, axis=1), ends, mbps)
            put_columns(out["links"][row, :n], self.link_column, Link(*(per_mbps * each for each in found)))
            u, v = epoch.rings.T
            rings = np.zeros((2, len(epoch.start)))
            rings[0, u] = rings[1, v] = per_mbps * (standing.offered_mbps[u, AHEAD] + standing.offered_mbps[v, BEHIND])
            put_columns(out["satellites"][row], self.satellite_column, Satellite(*rings))
