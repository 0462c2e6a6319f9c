"""Max-product message passing, which comes near the matching of greatest value."""

import numpy as np

from islgym.support import Floats, Ints, kernel, unsigned


def scores_of(value: Floats, forgone: Floats) -> Floats:
    """Scores for the decoder: each link's value beside what its ends forgo. A value of 0 or less declines."""
    return np.asarray(np.divide(value, value + forgone[:, 0] + forgone[:, 1], np.zeros(len(value)), where=value > 0))


@kernel
def pass_messages(ends: Ints, value: Floats, capacity: Ints, forgone: Floats, rounds: int, damping: float) -> None:
    """Update `forgone`, (links, 2): what each end of each link gives up to hold it.

    A link bids its value at one end, less what its other end forgoes. An end forgoes the last of the other bids that it
    would hold.
    """
    most = capacity.max()
    bid = np.empty(ends.shape)
    for _ in range(rounds):
        better = np.zeros((len(capacity), most))  # the bids that an end would hold, in falling order, but for the last
        last = np.zeros(len(capacity))
        runner_up = np.zeros(len(capacity))
        for link in range(len(ends)):
            for end in range(2):
                at = unsigned(ends[link, end])
                moving = bid[link, end] = value[link] - forgone[link, 1 - end]
                if most > 1 and moving > last[at]:
                    for place in range(np.int64(capacity[at]) - 1):
                        held = better[at, place]
                        better[at, place] = max(held, moving)
                        moving = min(held, moving)
                runner_up[at] = max(runner_up[at], min(last[at], moving))
                last[at] = max(last[at], moving)
        for link in range(len(ends)):
            for end in range(2):
                at = unsigned(ends[link, end])
                rival = runner_up[at] if bid[link, end] >= last[at] else last[at]
                forgone[link, end] = damping * forgone[link, end] + (1 - damping) * rival
