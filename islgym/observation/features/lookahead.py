"""The weights that the links in the slots will have in the coming epochs."""

from collections.abc import Sequence

from islgym.observation.features.base import Candidates, Feature, Group, Observation
from islgym.physics import weigh_ahead
from islgym.scenario import Scenario
from islgym.simulation import Simulator
from islgym.support import Floats, kernel, unsigned

AHEAD = Feature("weight", "The weight so many epochs on; 0 if it is lost.")


class Lookahead(Group):
    keyword = "lookahead_epochs"
    needs = "lookahead_epochs={count}"

    def __init__(self, scenario: Scenario) -> None:
        self.epochs_ahead = scenario.lookahead_epochs
        self.links = tuple(AHEAD._replace(name=f"weight_ahead_{ahead + 1}") for ahead in range(self.epochs_ahead))

    def fill(
        self, first: int, last: int, candidates: Candidates, simulators: Sequence[Simulator], out: Observation
    ) -> None:
        for row in range(first, last):
            n = candidates.filled[row]
            coming_mbps = weigh_ahead(
                candidates.radio, candidates.ephemeris[row, 1 : self.epochs_ahead + 2], candidates.ends[row, :n]
            )
            _put(out["links"][row], self.link_column, coming_mbps, 1 / candidates.weight_unit_mbps)


@kernel
def _put(out: Floats, column: int, coming_mbps: Floats, per_mbps: float) -> None:
    for ahead in range(len(coming_mbps)):
        for slot in range(coming_mbps.shape[1]):
            out[slot, unsigned(column + ahead)] = coming_mbps[ahead, slot] * per_mbps
