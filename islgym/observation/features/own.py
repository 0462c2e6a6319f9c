"""A user's features: each is a function of the simulator and the links in the slots."""

from collections.abc import Iterator, Sequence
from threading import RLock

import numpy as np

from islgym.matching import greedy_links
from islgym.observation.features import is_built_in
from islgym.observation.features.base import LARGE, Candidates, Feature, Group, Observation
from islgym.scenario import OwnFunction
from islgym.simulation import Simulator
from islgym.support import Floats, InputError, Ints

_one_at_a_time = RLock()  # a batch's threads would otherwise share the function's own state


class Own(Group):
    """One column. It is a satellite's if the function, tried once on fewer links, gives a number for each satellite."""

    def __init__(self, own: OwnFunction, simulator: Simulator) -> None:
        self._own = own
        satellites = len(simulator.names)
        trial = simulator.twin()
        ends = greedy_links(trial.radio, *trial.ephemeris(), trial.episode.capacity).ends[: satellites - 1]
        name = own.name.partition(":")[2].partition("(")[0].rpartition(".")[2]
        if is_built_in(name):
            raise InputError(f"features: {name!r} is the name of a built-in feature, so rename your function.")
        feature = Feature("own", "", -LARGE, LARGE, name=name)
        if np.shape(own.code("feature")(trial, ends)) == (satellites,):
            self.satellites = (feature,)
        else:
            self.links = (feature,)

    def fill(
        self, first: int, last: int, candidates: Candidates, simulators: Sequence[Simulator], out: Observation
    ) -> None:
        for row in range(first, last):
            ends = candidates.ends[row, : candidates.filled[row]]
            if self.links:
                out["links"][row, : len(ends), self.link_column] = self._values(simulators[row], ends, len(ends))
            else:
                values = self._values(simulators[row], ends, len(simulators[row].names))
                out["satellites"][row, :, self.satellite_column] = values

    def _values(self, simulator: Simulator, ends: Ints, count: int) -> Floats:
        with _one_at_a_time:
            given = self._own.code("feature")(simulator, ends.copy())
        each = "filled slot" if self.links else "satellite"
        what = f"The feature {self._own.name} must give one number for each {each}"
        try:
            values = np.asarray(given, float)
        except (TypeError, ValueError):
            raise InputError(f"{what}, but gave {given!r:.80}.") from None
        if values.shape != (count,):
            raise InputError(f"{what}, shape ({count},), but gave shape {values.shape} in epoch {simulator.epoch}.")
        if not (np.abs(values) <= LARGE).all():
            wrong = values[~(np.abs(values) <= LARGE)][0]
            raise InputError(f"{what}, within ±{LARGE:g}, but gave {wrong} in epoch {simulator.epoch}.")
        return values


def own_features(simulator: Simulator) -> Iterator[Own]:
    return (Own(own, simulator) for own in simulator.scenario.features)
