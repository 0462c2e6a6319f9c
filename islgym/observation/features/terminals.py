"""How many terminals each satellite has left, where they can fail."""

from collections.abc import Sequence

from islgym.observation.features.base import Candidates, Feature, Group, Observation
from islgym.simulation import Simulator


class Terminals(Group):
    keyword = "failed_terminals"
    needs = "failed_terminals above 0"
    satellites = (Feature("flag", "How many of its terminals work.", 0, 8, name="terminals"),)

    def fill(
        self, first: int, last: int, candidates: Candidates, simulators: Sequence[Simulator], out: Observation
    ) -> None:
        capacity = candidates.capacity[first:last]
        out["terminals"][first:last] = out["satellites"][first:last, :, self.satellite_column] = capacity
