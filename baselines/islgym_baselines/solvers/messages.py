"""Max-product message passing, which comes near the matching of greatest value."""

import numpy as np

from islgym.support import Floats, Ints, kernel


def scores_by_messages(ends: Ints, value: Floats, rounds: int, damping: float = 0.5, *, capacity: Ints) -> Floats:
    """Scores for the decoder that come near the matching of greatest value. Values must be positive."""
    return scores_of(value, forgone_by_messages(ends, value, rounds, damping, capacity))


def forgone_by_messages(ends: Ints, value: Floats, rounds: int, damping: float, capacity: Ints) -> Floats:
    """(links, 2): what each end of each link gives up to hold it."""
    forgone = np.zeros(ends.shape)
    if capacity.max() == 1:
        pass_messages(ends, value, forgone, rounds, damping)
    else:
        _pass_messages_with_capacity(ends, value, forgone, rounds, damping, capacity)
    return forgone


def scores_of(value: Floats, forgone: Floats) -> Floats:
    return np.asarray(value / (value + forgone[:, 0] + forgone[:, 1]))


@kernel
def pass_messages(ends: Ints, weight: Floats, forgone: Floats, rounds: int, damping: float) -> None:
    """Update `forgone`: for each link's two antennas, (n, 2), the most that each would gain from another link.

    A link bids its weight at one end, less what its other end forgoes. An end forgoes the best of the other bids.
    """
    antennas = ends.max() + 1 if len(ends) else 0
    bid = np.empty(ends.shape)
    for _ in range(rounds):
        best, second = np.zeros(antennas), np.zeros(antennas)
        for link in range(len(ends)):
            for end in range(2):
                antenna = np.uint32(ends[link, end])
                bid[link, end] = weight[link] - forgone[link, 1 - end]
                second[antenna] = max(second[antenna], min(best[antenna], bid[link, end]))
                best[antenna] = max(best[antenna], bid[link, end])
        for link in range(len(ends)):
            for end in range(2):
                antenna = np.uint32(ends[link, end])
                rival = second[antenna] if bid[link, end] == best[antenna] else best[antenna]
                forgone[link, end] = damping * forgone[link, end] + (1 - damping) * rival


@kernel
def _pass_messages_with_capacity(
    ends: Ints, weight: Floats, forgone: Floats, rounds: int, damping: float, capacity: Ints
) -> None:
    """The same where an end holds several links: it forgoes the last of the other bids that it would hold."""
    best = np.empty((len(capacity), capacity.max() + 1))  # in falling order
    bid = np.empty(ends.shape)
    for _ in range(rounds):
        best[:] = 0
        for link in range(len(ends)):
            for end in range(2):
                at = np.uint32(ends[link, end])
                held = capacity[at]
                moving = bid[link, end] = weight[link] - forgone[link, 1 - end]
                for place in range(held + 1 if moving > best[at, held] else 0):
                    best[at, place], moving = max(best[at, place], moving), min(best[at, place], moving)
        for link in range(len(ends)):
            for end in range(2):
                at = np.uint32(ends[link, end])
                held = capacity[at]
                rival = best[at, held] if bid[link, end] >= best[at, held - 1] else best[at, held - 1]
                forgone[link, end] = damping * forgone[link, end] + (1 - damping) * rival
