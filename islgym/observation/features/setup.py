"""How long each link still has to wait, where set-up can outlast an epoch."""

from collections.abc import Sequence

import numpy as np

from islgym.observation.features.base import LARGE, Candidates, Feature, Group, Observation, history_of
from islgym.physics import waits_epochs
from islgym.scenario import Scenario
from islgym.simulation import Simulator


class Setup(Group):
    needs = "terminals, or a setup_s over period_s"
    links = (Feature("lifetime", "The epochs from now until it would carry traffic.", name="wait"),)

    @classmethod
    def is_shown(cls, scenario: Scenario) -> bool:
        return bool(scenario.terminals) or scenario.setup_s > scenario.period_s

    def fill(
        self, first: int, last: int, candidates: Candidates, simulators: Sequence[Simulator], out: Observation
    ) -> None:
        for row in range(first, last):
            n = candidates.filled[row]
            wait = waits_epochs(candidates.radio, history_of(candidates, row), candidates.ends[row, :n])
            out["links"][row, :n, self.link_column] = np.minimum(wait, LARGE)
