"""Belief propagation over this epoch and the coming ones that the observation shows."""

from typing import Annotated, Any

import gymnasium as gym
import numpy as np
from pydantic import Field

from islgym.envs import Action
from islgym.observation import Observation
from islgym.support import Floats, Ints, formula, kernel
from islgym_baselines.matcher import RATES, Matcher, as_action, ends_of
from islgym_baselines.solvers.messages import pass_messages, scores_of

# Tuned on the validation split of Handover-v0.
BONUS, DISCOUNT = 0.73, 0.6  # as lookahead's, for the values that it starts from
FIRST_DAMPING, DAMPING = 0.3, 0.15  # of the messages, before the passes and in them
FIRST_PRICE = 0.6  # of an antenna in the coming epochs, beside its price now
ROUNDS_A_PASS = 2  # for this epoch; each coming one has one
TRUST = 0.9  # in what is planned one epoch further on
SOFTNESS = 0.33  # how much of a link's lead in one epoch is passed to the next, or to the one before
TAIL = 0.79  # the share of the set-up loss that being up is worth after the last epoch shown
UNSEEN = 0.03  # for each epoch ahead, how much dearer an antenna is for the links that are not yet on offer


class LookaheadPropagation(Matcher):
    """It passes `rounds` of messages on lookahead's values. Then each of its `passes` plans the coming epochs too.

    A plan gives each epoch a matching of its own among the slots' links. Messages go between the links of an epoch,
    and along each link from epoch to epoch. Without `lookahead_epochs` it sees no future, and has only its rounds.
    """

    name = "lookahead-propagation"
    needs_sides = True
    seeks = RATES

    def __init__(
        self,
        env: gym.Env[Any, Any],
        rounds: Annotated[int, Field(ge=0, le=10**6)] = 10,
        passes: Annotated[int, Field(ge=0, le=10**5)] = 20,
    ) -> None:
        super().__init__(env)
        self._rounds = rounds
        self._passes = passes if self.scenario.lookahead_epochs else 0
        self._columns = [
            self.layout.link_column(f"weight_ahead_{ahead + 1}") for ahead in range(self.scenario.lookahead_epochs)
        ]

    def score(self, observation: Observation) -> Action:
        ends, lost = ends_of(observation), self.scenario.setup_s / self.scenario.period_s
        coming = observation["links"][: len(ends)].T.take(self._columns, 0).astype(np.float64)
        value: Floats = self.net_weights(observation) + _later_worth(coming, lost)
        forgone: Floats = np.zeros(ends.shape)
        pass_messages(ends, value, self.capacity, forgone, self._rounds, FIRST_DAMPING)
        if self._passes:
            value, forgone = _plan(
                ends, self.capacity, self.net_weights(observation), coming, lost, forgone, self._passes
            )
        return as_action(observation, scores_of(value, forgone))


@kernel
def _later_worth(coming: Floats, lost: float) -> Floats:
    """Lookahead's bonus. `coming` is (epochs, links), and set-up takes the share `lost` of a weight."""
    worth = np.zeros(coming.shape[1])
    for epoch in range(len(coming) - 1, -1, -1):
        for link in range(len(worth)):
            worth[link] = (BONUS * lost * coming[epoch, link] + DISCOUNT * worth[link]) * (coming[epoch, link] > 0)
    return worth


@kernel
def _plan(
    ends: Ints, capacity: Ints, net: Floats, coming: Floats, lost: float, first: Floats, passes: int
) -> tuple[Floats, Floats]:
    """This epoch's values and messages, starting from the messages `first`."""
    shown, links = coming.shape
    value, forgone = np.empty((shown + 1, links)), np.empty((shown + 1, links, 2))
    carried, lead = np.empty((shown + 1, links)), np.empty(links)  # carried: the later worth of being made in an epoch
    for link in range(links):
        carried[shown, link] = TAIL * lost * coming[shown - 1, link]
        for epoch in range(shown + 1):
            for end in range(2):
                forgone[epoch, link, end] = first[link, end] * (FIRST_PRICE if epoch else 1.0)
    for _ in range(passes):
        for epoch in range(shown, 0, -1):
            for link in range(links):
                set_up = lost * coming[epoch - 1, link]
                earned = coming[epoch - 1, link] - set_up - UNSEEN * epoch * _price(forgone, 0, link)
                later_lead = earned + carried[epoch, link] - _price(forgone, epoch, link)
                carried[epoch - 1, link] = TRUST * _spared(later_lead, set_up)
        for link in range(links):
            value[0, link], lead[link] = net[link] + carried[0, link], net[link] - _price(forgone, 0, link)
        for epoch in range(1, shown + 1):
            for link in range(links):
                set_up = lost * coming[epoch - 1, link]
                earned = coming[epoch - 1, link] - set_up - UNSEEN * epoch * _price(forgone, 0, link)
                earned += _spared(lead[link], set_up)
                value[epoch, link], lead[link] = earned + carried[epoch, link], earned - _price(forgone, epoch, link)
        for epoch in range(shown + 1):
            pass_messages(ends, value[epoch], capacity, forgone[epoch], 1 if epoch else ROUNDS_A_PASS, DAMPING)
    return value[0], forgone[0]


@formula
def _price(forgone: Floats, epoch: int, link: int) -> float:
    return float(forgone[epoch, link, 0] + forgone[epoch, link, 1])


@formula
def _spared(lead: float, set_up: float) -> float:
    """How much of the set-up loss a link is spared, given its lead over its rivals in the neighbouring epoch."""
    return min(max(set_up / 2 + SOFTNESS * (lead + set_up / 2), 0.0), set_up)
