"""The features from which traffic can be learned. Loads are those of the network of the links that are up."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from islgym.observation.features.base import LARGE, Feature, Group, Observation, Offer, features_of
from islgym.physics import Radio, weigh
from islgym.simulation import Simulator
from islgym.support import Floats, Ints, kernel
from islgym.traffic import AHEAD, BEHIND, Prospects, Routes, prospects

HORIZON_EPOCHS = 8


class Satellite(NamedTuple):
    demand: Annotated[Floats, Feature("traffic", "The demand of the sites under it, each shared among those it sees.")]
    ring_load_ahead: Annotated[Floats, Feature("traffic", "The demand whose paths cross the ring's link ahead of it.")]
    ring_load_behind: Annotated[Floats, Feature("traffic", "The same for the ring's link behind it.")]


class Link(NamedTuple):
    lifetime: Annotated[Floats, Feature("lifetime", "The share of the next 8 epochs until it is lost.", 0, 1)]
    load: Annotated[Floats, Feature("traffic", "The demand whose paths cross it, or would if it were added.")]
    load_delivered: Annotated[Floats, Feature("traffic", "How much of that demand is delivered now.")]
    load_possible: Annotated[Floats, Feature("traffic", "How much of it the other links of those paths let through.")]
    relief: Annotated[
        Floats, Feature("traffic", "The delivered traffic times the full links that it would avoid.", -LARGE)
    ]
    shortcut: Annotated[Floats, Feature("traffic", "The demand times the share of its latency that it would save.")]


class Traffic(Group):
    keyword = "traffic_features"
    satellites, links = features_of(Satellite), features_of(Link)
    epochs_ahead = HORIZON_EPOCHS

    def fill(self, first: int, last: int, offer: Offer, simulators: Sequence[Simulator], out: Observation) -> None:
        for row in range(first, last):
            n, epoch = offer.filled[row], simulators[row].current()
            ends, one_way_mbps = offer.ends[row, :n], offer.weight_mbps[row, :n] / 2
            up = epoch.are_up(ends)
            standing = epoch.route(ends[up], np.repeat(one_way_mbps[up, None], 2, axis=1))
            found: Prospects = prospects(standing, epoch.start, ends, one_way_mbps)
            per_mbps = 1 / offer.weight_unit_mbps
            link = Link(
                lifetime=_lifetimes(offer.radio, offer.skies[row], ends),
                load=per_mbps * found.demand_mbps,
                load_delivered=per_mbps * found.delivered_mbps,
                load_possible=per_mbps * found.possible_mbps,
                relief=per_mbps * found.relief_mbps,
                shortcut=per_mbps * found.shortcut_mbps,
            )
            _put(out["links"][row, :n], self.link_column, link)
            _put(out["satellites"][row], self.satellite_column, _satellites(standing, per_mbps))


def _satellites(standing: Routes, per_mbps: float) -> Satellite:
    ground, offered_mbps, satellites = standing.ground, standing.shares.offered_mbps, len(standing.arcs.sender)
    seen = np.diff(ground.bounds)
    each_mbps = (ground.demand.mbps.sum(axis=0) + ground.demand.mbps.sum(axis=1)) / np.maximum(seen, 1)
    (u, v), rings = standing.rings.T, np.zeros((2, satellites))
    rings[0, u] = rings[1, v] = per_mbps * (offered_mbps[u, AHEAD] + offered_mbps[v, BEHIND])
    demand = per_mbps * np.bincount(ground.in_view, np.repeat(each_mbps, seen), satellites)
    return Satellite(demand=demand, ring_load_ahead=rings[0], ring_load_behind=rings[1])


def _put(out: Floats, column: int, record: tuple[Floats, ...]) -> None:
    out[:, column : column + len(record)] = np.clip(record, -LARGE, LARGE).T


@kernel
def _lifetimes(radio: Radio, skies: Floats, ends: Ints) -> Floats:
    lifetime = np.zeros(len(ends))
    for ahead in range(HORIZON_EPOCHS):
        coming_mbps = weigh(radio, skies[ahead + 1], skies[ahead + 2], ends)
        for link in range(len(ends)):
            if coming_mbps[link] > 0 and lifetime[link] == ahead / HORIZON_EPOCHS:
                lifetime[link] = (ahead + 1) / HORIZON_EPOCHS
    return lifetime
