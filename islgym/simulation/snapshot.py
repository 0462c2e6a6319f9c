"""The links of the epoch that was last decided: what pictures and exports are made from."""

from typing import Any, NamedTuple

from islgym.objectives import Epoch
from islgym.physics import Outcome, links_of
from islgym.simulation.simulator import Simulator
from islgym.support import Floats, Ints


class Snapshot(NamedTuple):
    """Column 0 of each (links, 2) array is about what the lower-numbered satellite sends."""

    epoch: int
    time_s: float  # of the epoch's start, since the episode's
    skies: Floats  # at the epoch's start and finish
    ends: Ints  # (links, 2)
    rate_mbps: Floats  # (links, 2)
    sinr: Floats  # (links, 2)
    state: Epoch
    outcome: Outcome

    @property
    def rings(self) -> Ints:
        return self.state.rings


def snapshot(simulator: Simulator, info: dict[str, Any], before: Ints) -> Snapshot:
    """From the info of the latest step, and the partners before it. After a reset, it is epoch 0 without links."""
    epoch, outcome = max(simulator.epoch - 1, 0), Outcome(*(info[field] for field in Outcome._fields))
    ends, time_s = links_of(outcome.partner), epoch * simulator.scenario.period_s
    by_end = outcome.rate_mbps.ravel()[ends], outcome.sinr.ravel()[ends]
    return Snapshot(
        epoch, time_s, simulator.episode.skies(epoch), ends, *by_end, simulator.recall(epoch, before), outcome
    )
