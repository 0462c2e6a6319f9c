"""Belief propagation on weights that are lowered by the interference that each link is expected to meet and make."""

import math
from typing import Annotated, Any

import gymnasium as gym
import numpy as np
from pydantic import Field

from islgym.envs import Action
from islgym.observation import Observation, columns_of_kind
from islgym.support import Floats, Ints, kernel, unsigned
from islgym_baselines.matcher import RATES, Matcher, as_action, ends_of, match_by_value
from islgym_baselines.solvers.messages import pass_messages, scores_of

# Tuned on the validation split of Contested-v0.
ROUNDS_A_PASS = 4
DAMPING = 0.3  # of the messages
MEMORY = 0.42  # the share of a link's chance that is kept from the pass before
FIRST_TEMPERATURE = 0.068  # the lead that gives odds of e to 1, as a share of the weights around a link
LAST_TEMPERATURE = 0.042
OVERLAP = 1.4  # how much less several interferers take together than the sum of what each would take alone
LOYALTY = 0.1  # the bonus for a likely link in the last pass, which makes the choice settle


class InterferencePropagation(Matcher):
    """In each pass, messages give every link a chance of being made, and its expected losses follow from those.

    Without `interference_features` it sees no interference, and is belief propagation with as many rounds.
    """

    name = "interference-propagation"
    needs_sides = True
    seeks = RATES

    def __init__(self, env: gym.Env[Any, Any], passes: Annotated[int, Field(ge=0, le=10**5)] = 12) -> None:
        super().__init__(env)
        self._passes = passes
        self._columns = columns_of_kind(self.layout.link_features, "inr")

    def score(self, observation: Observation) -> Action:
        ends, weight = ends_of(observation), self.net_weights(observation)
        if not self._columns:
            return match_by_value(observation, weight, ROUNDS_A_PASS * (self._passes + 1))[0]
        shape = len(ends), 2, len(self._columns) // 2
        log_inr = observation["links"][: len(ends)].take(self._columns, 1).astype(np.float32, copy=False).reshape(shape)
        log_snr = np.maximum(self.feature(observation, "log_snr"), 1e-12).astype(np.float32)[:, None, None]
        # The share of a link's rate that one end loses to one interferer alone.
        share = (log_snr - np.log1p(np.expm1(log_snr) * np.exp(-log_inr))) * (log_inr > 0) / (2 * log_snr)
        sources = observation["interferers"][: len(ends)].astype(np.int32).reshape(shape)
        value, forgone = _lower(ends, weight, self.capacity, share, sources, self._passes)
        return as_action(observation, scores_of(np.maximum(value, 1e-3 * weight), forgone))


@kernel
def _lower(
    ends: Ints, weight: Floats, capacity: Ints, share: Floats, sources: Ints, passes: int
) -> tuple[Floats, Floats]:
    """Each link's weight less its expected losses, and the messages that go with those."""
    value, chance, forgone = weight.copy(), np.zeros(len(ends)), np.zeros(ends.shape)
    pass_messages(ends, value, capacity, forgone, ROUNDS_A_PASS, DAMPING)
    for number in range(passes):
        progress, memory = (number + 1) / passes, MEMORY * (number > 0)
        temperature = FIRST_TEMPERATURE * (LAST_TEMPERATURE / FIRST_TEMPERATURE) ** progress
        for link in range(len(ends)):
            rivals = forgone[link, 0] + forgone[link, 1]
            odds_against = math.exp(min((rivals - value[link]) / (temperature * (weight[link] + rivals)), 50.0))
            chance[link] = memory * chance[link] + (1 - memory) / (1 + odds_against)
            value[link] = weight[link] * (1 + LOYALTY * progress**2 * chance[link])
        for link in range(len(ends)):
            for end in range(2):
                lost = 0.0
                for k in range(share.shape[2]):
                    lost += chance[unsigned(sources[link, end, k])] * share[link, end, k]
                felt = 1 / (1 + OVERLAP * lost)
                value[link] -= weight[link] * lost * felt
                blame = chance[link] * felt * felt
                if blame > 0.01:  # most links are all but ruled out, and harm nobody
                    for k in range(share.shape[2]):
                        value[unsigned(sources[link, end, k])] -= blame * weight[link] * share[link, end, k]
        pass_messages(ends, value, capacity, forgone, ROUNDS_A_PASS, DAMPING)
    return value, forgone
