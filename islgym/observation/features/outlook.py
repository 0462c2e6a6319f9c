"""What traffic features always show: the demand under each satellite, and how long each link will last."""

from collections.abc import Sequence

import numpy as np

from islgym.observation.features.base import LARGE, Candidates, Feature, Group, Observation
from islgym.physics import weigh_ahead
from islgym.simulation import Simulator
from islgym.support import Floats, Ints, kernel, unsigned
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
            coming = candidates.ephemeris[row, 1 : HORIZON_EPOCHS + 2]
            coming_mbps = weigh_ahead(candidates.radio, coming, candidates.ends[row, :n])
            _put_lifetimes(out["links"][row], self.link_column, coming_mbps)
            put_demand(out["satellites"][row], self.satellite_column, simulators[row].current().ground, candidates)


def put_demand(out: Floats, column: int, ground: Ground, candidates: Candidates) -> None:
    """What the sites send and receive, with each site's shared equally among the satellites that it sees."""
    _put_demand(out, column, ground.demand.site_mbps, ground.bounds, ground.in_view, candidates.weight_unit_mbps)


@kernel
def _put_demand(out: Floats, column: int, site_mbps: Floats, bounds: Ints, in_view: Ints, unit_mbps: float) -> None:
    under_mbps = np.zeros(len(out))
    for site in range(len(site_mbps)):
        for place in range(bounds[site], bounds[site + 1]):
            under_mbps[in_view[place]] += site_mbps[site] / (bounds[site + 1] - bounds[site])
    for satellite in range(len(out)):
        out[satellite, column] = min(under_mbps[satellite] / unit_mbps, LARGE)


@kernel
def _put_lifetimes(out: Floats, column: int, coming_mbps: Floats) -> None:
    for slot in range(coming_mbps.shape[1]):
        lasts = True
        epochs = 0
        for ahead in range(HORIZON_EPOCHS):
            lasts &= coming_mbps[ahead, slot] > 0
            epochs += lasts
        out[slot, unsigned(column)] = epochs / HORIZON_EPOCHS
