"""Max-product message passing, before the greedy decoder."""

from typing import Annotated, Any

import gymnasium as gym
import numpy as np
from pydantic import Field

from islgym.envs import Action
from islgym.observation import Observation
from islgym.support import Floats, Ints, kernel
from islgym_baselines.matcher import Matcher, as_action, ends_of


class BeliefPropagation(Matcher):
    """Scores each link by its net weight, beside what its two antennas could earn without it."""

    name = "belief-propagation"
    follows_rates = True

    def __init__(
        self,
        env: gym.Env[Any, Any],
        rounds: Annotated[int, Field(ge=0, le=10**6)] = 500,
        damping: Annotated[float, Field(ge=0, lt=1)] = 0.5,
    ) -> None:
        super().__init__(env)
        self._rounds, self._damping = rounds, damping

    def score(self, observation: Observation) -> Action:
        weight = self.net_weights(observation)
        scores = scores_by_messages(ends_of(observation), weight, self._rounds, self._damping, self.room[0])
        return as_action(observation, scores)


def scores_by_messages(ends: Ints, value: Floats, rounds: int, damping: float = 0.5, room: int = 1) -> Floats:
    """Scores for the decoder that come near the matching of greatest value, where each end has `room` for links.

    Values must be positive.
    """
    forgone = np.zeros(ends.shape)
    if room == 1:
        pass_messages(ends, value, forgone, rounds, damping)
    else:
        _pass_messages_with_room(ends, value, forgone, rounds, damping, room)
    return scores_of(value, forgone)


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
def _pass_messages_with_room(
    ends: Ints, weight: Floats, forgone: Floats, rounds: int, damping: float, room: int
) -> None:
    """The same where an end holds several links: it forgoes the last of the other bids that it would have room for."""
    best = np.empty((ends.max() + 1 if len(ends) else 0, room + 1))  # in falling order
    bid = np.empty(ends.shape)
    for _ in range(rounds):
        best[:] = 0
        for link in range(len(ends)):
            for end in range(2):
                at = np.uint32(ends[link, end])
                moving = bid[link, end] = weight[link] - forgone[link, 1 - end]
                for place in range(room + 1 if moving > best[at, room] else 0):
                    best[at, place], moving = max(best[at, place], moving), min(best[at, place], moving)
        for link in range(len(ends)):
            for end in range(2):
                at = np.uint32(ends[link, end])
                rival = best[at, room] if bid[link, end] >= best[at, room - 1] else best[at, room - 1]
                forgone[link, end] = damping * forgone[link, end] + (1 - damping) * rival
