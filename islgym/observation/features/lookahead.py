"""The weights that the links on offer will have in the coming epochs."""

from collections.abc import Sequence

from islgym.observation.features.base import Feature, Group, Observation, Offer
from islgym.physics import weigh_ahead
from islgym.scenario import Scenario
from islgym.simulation import Simulator
from islgym.support import Floats, typed_once, unsigned

AHEAD = Feature("weight", "The weight so many epochs on; 0 if it is lost.")


class Lookahead(Group):
    keyword = "lookahead_epochs"

    def __init__(self, scenario: Scenario) -> None:
        self.epochs_ahead = scenario.lookahead_epochs
        self.links = tuple(AHEAD._replace(name=f"weight_ahead_{ahead + 1}") for ahead in range(self.epochs_ahead))

    def fill(self, first: int, last: int, offer: Offer, simulators: Sequence[Simulator], out: Observation) -> None:
        _fill(first, last, offer, self.epochs_ahead, out["links"], self.link_column)


@typed_once
def _fill(first: int, last: int, offer: Offer, epochs: int, links: Floats, column: int) -> None:
    for row in range(first, last):
        coming_mbps = weigh_ahead(offer.radio, offer.skies[row, 1 : epochs + 2], offer.ends[row, : offer.filled[row]])
        out, per_mbps = links[row], 1 / offer.weight_unit_mbps
        for ahead in range(epochs):
            for slot in range(coming_mbps.shape[1]):
                out[slot, unsigned(column + ahead)] = coming_mbps[ahead, slot] * per_mbps
