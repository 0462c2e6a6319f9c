"""The links of the epoch that was last decided: what pictures and exports are made from."""

from typing import Any, NamedTuple

import numpy as np

from islgym.simulation.simulator import Simulator
from islgym.support import Floats, Ints


class Snapshot(NamedTuple):
    """Column 0 of each (links, 2) array is about what the lower-numbered satellite sends."""

    epoch: int
    time_s: float  # of the epoch's start, since the episode's
    skies: Floats  # at the epoch's start and end
    ends: Ints  # (links, 2)
    rate_mbps: Floats  # (links, 2)
    sinr: Floats  # (links, 2)


def snapshot(simulator: Simulator, info: dict[str, Any]) -> Snapshot:
    """From the info of the latest step. After a reset, it is epoch 0 without links."""
    epoch, partner = max(simulator.epoch - 1, 0), info["partner"]
    first, first_side = np.nonzero(partner > np.arange(len(partner))[:, None])
    second = partner[first, first_side]
    ends = np.column_stack([2 * first + first_side, 2 * second + (partner[second, 1] == first)]).astype(np.int32)
    rate_mbps, sinr = info["rate_mbps"].ravel()[ends], info["sinr"].ravel()[ends]
    return Snapshot(epoch, epoch * simulator.scenario.period_s, simulator.episode.skies(epoch), ends, rate_mbps, sinr)
