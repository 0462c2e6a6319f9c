"""Simulated annealing on the epoch's true sum of rates, interference included."""

import math
from typing import Annotated, Any

import gymnasium as gym
import numpy as np
from pydantic import Field, NonNegativeInt

from islgym.coupling import ends_by_antenna
from islgym.env import Action
from islgym.jit import Bools, Floats, Ints, kernel
from islgym.layout import Observation
from islgym_baselines.matcher import Matcher, as_action, generator_for
from islgym_baselines.max_weight import heaviest_matching
from islgym_baselines.objective import Objective, make_objective, toggle, worth

LONGEST_MOVE = 16  # links dropped and made
WALKS, FLOOR, COLD, SLACK, GIVE = 20, 0.02, 0.05, 0.5, 0.5


class Anneal(Matcher):
    """Starts from max-weight's matching, and never does worse in the epoch than that or greedy's."""

    name = "anneal"
    most_slots = 20_000
    reads_simulator = True

    def __init__(
        self,
        env: gym.Env[Any, Any],
        sweeps: NonNegativeInt = 50,
        temperature: Annotated[float, Field(ge=0, le=1000)] = 0.3,
        seed: NonNegativeInt = 0,
    ) -> None:
        super().__init__(env)
        self._sweeps, self._temperature, self._seed = sweeps, temperature, seed

    def score(self, observation: Observation) -> Action:
        ends, weight_mbps = self.offered()
        share = np.maximum(self.feature(observation, "up"), self.simulator.radio.new_link_share)
        start = heaviest_matching(ends, share * weight_mbps)
        actions = [as_action(observation, start), as_action(observation, weight_mbps)]
        delivered_mbps, info = self.env.what_if(actions[0])
        # Only what interference takes can be won, so that sets the temperature, and which couplings count.
        lost_mbps = info["interference_free_mbps"] - delivered_mbps
        if lost_mbps > 1e-9 * delivered_mbps:
            objective = make_objective(self.simulator, ends, share, weakest_inr=FLOOR * lost_mbps / delivered_mbps)
            temperatures = self._temperature * lost_mbps / start.sum() * np.linspace(1, COLD, self._sweeps)
            seed = generator_for(observation, self._seed).integers(1, 2**63, dtype=np.uint64)
            actions.append(
                as_action(observation, _anneal(objective, ends, start, temperatures, seed, WALKS, SLACK, GIVE))
            )
        # Greedy's comes first, to win a tie: if set-up takes the whole epoch, only it makes new links.
        return max(actions[1], actions[0], *actions[2:], key=lambda action: self.env.what_if(action)[0])


@kernel
def _anneal(
    objective: Objective,
    ends: Ints,
    start: Bools,
    temperatures: Floats,
    seed: np.uint64,
    walks: int,
    slack: float,
    give: float,
) -> Bools:
    """The best matching met in one sweep at each temperature."""
    antennas, antenna_of = ends.max() + 1, ends.ravel()
    bounds, members = ends_by_antenna(ends, antennas)
    holder = np.full(antennas, -1)  # the end that is made on each antenna
    for link in range(len(ends)):
        if start[link]:
            toggle(objective, link)
            holder[ends[link, 0]], holder[ends[link, 1]] = 2 * link, 2 * link + 1
    best, above_best = start.copy(), 0.0
    estimate, move = np.empty(len(ends)), np.empty(LONGEST_MOVE + 2, np.int64)
    visited, walk = np.zeros(antennas, np.int64), 0
    state = seed
    for temperature in temperatures:
        for link in range(len(ends)):
            estimate[link] = worth(objective, link)
        for _ in range(walks):
            for first in range(antennas):
                head = first
                if bounds[head] == bounds[head + 1]:
                    continue
                walk += 1
                state ^= state << np.uint64(13)
                state ^= state >> np.uint64(7)
                state ^= state << np.uint64(17)
                needed = temperature * math.log(((state >> np.uint64(40)) + 1.0) / 2.0**24)
                length, gain, tail = 0, 0.0, -1
                visited[head] = walk
                if holder[head] >= 0:
                    move[0], length, gain, tail = (
                        holder[head] >> 1,
                        1,
                        -estimate[holder[head] >> 1],
                        antenna_of[holder[head] ^ 1],
                    )
                while length < LONGEST_MOVE and (length == 0 or gain <= needed - slack * temperature):
                    state ^= state << np.uint64(13)
                    state ^= state >> np.uint64(7)
                    state ^= state << np.uint64(17)
                    end = members[
                        bounds[head]
                        + np.int64(
                            ((state >> np.uint64(32)) * np.uint64(bounds[head + 1] - bounds[head])) >> np.uint64(32)
                        )
                    ]
                    far = antenna_of[end ^ 1]
                    if end == holder[head] or visited[far] == walk:
                        break
                    move[length] = end >> 1
                    length += 1
                    gain += estimate[end >> 1]
                    if holder[far] < 0 or far == tail or gain < needed - give * estimate[end >> 1]:
                        if holder[far] >= 0 and far != tail:
                            length = 0
                        break
                    move[length] = holder[far] >> 1
                    length += 1
                    gain -= estimate[holder[far] >> 1]
                    head = antenna_of[holder[far] ^ 1]
                    visited[far] = visited[head] = walk
                if length == 0 or gain <= needed - slack * temperature:
                    continue
                gain = 0.0
                for link in move[:length]:
                    gain += toggle(objective, link)
                if gain <= needed:
                    for link in move[:length]:
                        toggle(objective, link)
                    continue
                for link in move[:length]:
                    if not objective.made[link]:
                        holder[ends[link, 0]] = holder[ends[link, 1]] = -1
                for link in move[:length]:
                    estimate[link] = worth(objective, link)
                    if objective.made[link]:
                        holder[ends[link, 0]], holder[ends[link, 1]] = 2 * link, 2 * link + 1
                above_best += gain
                if above_best > 0:
                    best, above_best = objective.made.copy(), 0.0
    return best
