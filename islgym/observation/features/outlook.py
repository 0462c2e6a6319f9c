"""What traffic features always show: the demand under each satellite, and how long each link will last."""

from collections.abc import Sequence

import numpy as np

from islgym.observation.features.base import LARGE, Candidates, Feature, Group, Observation
from islgym.physics import weigh_ahead
from islgym.simulation import Simulator
from islgym.support import Floats
from islgym.traffic import Ground

HORIZON_EPOCHS = 8


class Outlook(Group):
    keyword = "traffic_features"
    needs = "traffic_features=True"
    satellites = (
        Feature("traffic", "The demand of the sites under it, each shared among those it sees.", name="demand"),
    )
    links = (Feature("lifetime", "The share of the next 8 epochs until it is lost.", 0, 1, name="lifetime"),)
    epochs_ahead = HORIZON_EPOCHS

    def fill(
        self, first: int, last: int, candidates: Candidates, simulators: Sequence[Simulator], out: Observation
    ) -> None:
        for row in range(first, last):
            n = candidates.filled[row]
            lasts = (
                weigh_ahead(
                    candidates.radio, candidates.ephemeris[row, 1 : HORIZON_EPOCHS + 2], candidates.ends[row, :n]
                )
                > 0
            )
            for ahead in range(1, HORIZON_EPOCHS):
                lasts[ahead] &= lasts[ahead - 1]
            out["links"][row, :n, self.link_column] = lasts.sum(axis=0) / HORIZON_EPOCHS
            demand = demand_under_mbps(simulators[row].current().ground) / candidates.weight_unit_mbps
            out["satellites"][row, :, self.satellite_column] = np.minimum(demand, LARGE)


def demand_under_mbps(ground: Ground) -> Floats:
    """What the sites send and receive, with each site's shared equally among the satellites that it sees."""
    seen = np.diff(ground.bounds)
    each_mbps = (ground.demand.mbps.sum(axis=0) + ground.demand.mbps.sum(axis=1)) / np.maximum(seen, 1)
    return np.asarray(np.bincount(ground.in_view, np.repeat(each_mbps, seen), len(ground.uplink_s) - 1), float)
