"""The links of the epoch that was last decided: what pictures and exports are made from."""

from copy import copy
from typing import Any, NamedTuple

import numpy as np

from islgym.episodes import Episode, Epoch
from islgym.physics import Outcome, at_ends, links_of, satellite_at, waits_epochs
from islgym.simulation.simulator import Simulator
from islgym.support import Bools, Floats, Ints


class Snapshot(NamedTuple):
    """Column 0 of each (links, 2) array is about what the lower-numbered satellite sends."""

    epoch: int
    time_s: float  # of the epoch's start, since the episode's
    ephemeris: Floats  # at the epoch's start and finish
    ends: Ints  # (links, 2)
    rate_mbps: Floats  # (links, 2)
    sinr: Floats  # (links, 2)
    state: Epoch
    outcome: Outcome

    @property
    def episode(self) -> Episode:
        return self.state.episode

    @property
    def pairs(self) -> Ints:
        """(links, 2), the satellites of the ends."""
        return np.array(satellite_at(self.state.radio.terminals, self.ends))

    @property
    def rings(self) -> Ints:
        return self.state.rings.copy()

    @property
    def wait_s(self) -> Floats:
        """For each link, the time from the epoch's start until its set-up ends."""
        return waits_epochs(self.state.radio, self.state.history, self.ends) * self.state.scenario.period_s

    @property
    def idle(self) -> Bools:
        """Which links are in set-up throughout the epoch."""
        scenario = self.state.scenario
        # Sided links that are ready by the epoch's finish are exported with the loads that they then get.
        counts = bool(scenario.terminals) or scenario.setup_s > scenario.period_s
        return np.asarray(counts & (self.state.ready_shares(self.ends) == 0))


def snapshot(simulator: Simulator, info: dict[str, Any]) -> Snapshot:
    """From the info of the latest step. After a reset, it is epoch 0 without links."""
    return snapshot_of(simulator.decided(), Outcome(*(copy(info[field]) for field in Outcome._fields)))


def snapshot_of(state: Epoch, outcome: Outcome) -> Snapshot:
    epoch = state.history.epoch
    terminals = state.radio.terminals
    ends = links_of(outcome.partner, terminals)
    rate_mbps, sinr = (at_ends(terminals, outcome.partner, table, ends) for table in (outcome.rate_mbps, outcome.sinr))
    ephemeris = np.stack((state.start, state.finish))
    return Snapshot(epoch, epoch * state.scenario.period_s, ephemeris, ends, rate_mbps, sinr, state, outcome)
