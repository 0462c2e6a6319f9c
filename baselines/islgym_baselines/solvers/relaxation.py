"""The linear programme of several epochs with set-up time, which the planner and the upper bound share.

A *cell* is one link in one epoch, and x in [0, 1] says how far it is made. Without interference:

    maximise    Σ weight · x − Σ setup_cost · max(0, x − x of the same link an epoch before)
    subject to  Σ x ≤ 1 at each antenna in each epoch.

Give each antenna in each epoch a price ≥ 0, and each cell a toll between 0 and its set-up cost. Let a cell's
profit be its weight, less its two prices and its toll, plus the toll of the link's next cell. By duality no plan
earns more than Σ prices + Σ max(0, profit), *whatever* the prices and tolls. So a first-order method can stop at
any time with a true bound, and needs a small share of the time that HiGHS takes for the exact one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from islgym.physics import Links
from islgym.support import Bools, Floats, Ints, kernel

PRIMAL_STEP = 10.0  # how far x moves in an iteration, beside the prices; any value converges


class Relaxation(NamedTuple):
    """An approximate solution. The arrays are about the links of the first epoch."""

    bound_mbps: float  # no plan's rates, summed over the epochs, are higher
    made: Floats  # x
    carried_mbps: Floats  # what it is worth to have the link up when the second epoch begins


def relax(epochs: Sequence[Links], up: Bools, setup_share: float, iterations: int) -> Relaxation:
    """Solve the programme for these epochs' candidates, where a new link loses `setup_share` of its weight.

    `up` says which of the first epoch's links are up when it begins.
    """
    ends = np.concatenate([links.ends for links in epochs]).astype(np.int64)
    weight = np.concatenate([links.weight_mbps for links in epochs])
    epoch = np.repeat(np.arange(len(epochs)), [len(links.ends) for links in epochs])
    antennas = ends.max(initial=0) + 1
    # Sorted by link and then by epoch, a cell stands right after the one that it continues.
    key = (ends[:, 0] * antennas + ends[:, 1]) * (len(epochs) + 1) + epoch
    order = np.argsort(key, kind="stable")
    continues = np.diff(key[order], prepend=-2) == 1
    rows = (ends + antennas * epoch[:, None])[order].astype(np.uint32)
    setup_cost = setup_share * weight
    setup_cost[np.flatnonzero(up)] = 0
    bound, made, toll = _solve(rows, weight[order], setup_cost[order], continues, antennas * len(epochs), iterations)
    first = np.argsort(order)[: len(up)]
    return Relaxation(bound, made[first], toll[first + 1])


@kernel
def _solve(
    rows: Ints, weight: Floats, setup_cost: Floats, continues: Bools, row_count: int, iterations: int
) -> tuple[float, Floats, Floats]:
    """The bound, x and the tolls, by the primal-dual hybrid gradient method with diagonal step sizes."""
    cells = len(weight)
    best = np.zeros(row_count)
    for cell in range(cells):
        for row in rows[cell]:
            best[row] = max(best[row], weight[cell])
    # Weights span orders of magnitude, so steps are set by the weights nearby. Each x moves in proportion to its
    # pace, and each constraint's multiplier inversely to the paces in it, which makes the method converge.
    pace, row_pace = np.empty(cells), np.full(row_count, 1e-100)  # not 0 at an antenna without links
    for cell in range(cells):
        nearby = best[rows[cell, 0]] + best[rows[cell, 1]]
        pace[cell] = PRIMAL_STEP * (2 * weight[cell] / nearby + 0.01) / nearby
        for row in rows[cell]:
            row_pace[row] += pace[cell]
    net, most_toll, toll_step = weight.copy(), np.zeros(cells), np.zeros(cells)
    for cell in range(cells):
        if continues[cell]:
            most_toll[cell], toll_step[cell] = setup_cost[cell], 1 / (pace[cell] + pace[cell - 1])
        else:  # nothing to choose
            net[cell] -= setup_cost[cell]
    x, price, toll = np.zeros(cells), np.zeros(row_count), np.zeros(cells + 1)
    load, bound = np.zeros(row_count), np.inf
    for _ in range(iterations):
        total, ahead_before = 0.0, 0.0
        for cell in range(cells):
            a, b = rows[cell, 0], rows[cell, 1]
            profit = net[cell] - price[a] - price[b] - toll[cell] + toll[cell + 1]
            total += max(profit, 0.0)
            moved = min(max(x[cell] + pace[cell] / 4 * profit, 0.0), 1.0)  # x stands in four constraints
            ahead, x[cell] = 2 * moved - x[cell], moved
            load[a] += ahead
            load[b] += ahead
            toll[cell] = min(max(toll[cell] + toll_step[cell] * (ahead - ahead_before), 0.0), most_toll[cell])
            ahead_before = ahead
        for row in range(row_count):
            total += price[row]
            price[row], load[row] = max(price[row] + (load[row] - 1) / row_pace[row], 0.0), 0.0
        bound = min(bound, total)
    return bound, x, toll
