"""Simulated annealing on the epoch's true sum of rates, interference included."""

from typing import Annotated, Any

import gymnasium as gym
import numpy as np
from pydantic import Field, NonNegativeInt

from islgym.envs import Action
from islgym.observation import Observation
from islgym.physics import ends_by_antenna
from islgym.support import Bools, Floats, Ints, formula, kernel
from islgym_baselines.matcher import Matcher, as_action, generator_for
from islgym_baselines.max_weight import heaviest_matching
from islgym_baselines.objective import Objective, make_objective, toggle, worth

WALKS = 10  # from each antenna in a sweep
LONGEST_WALK = 16  # links dropped and made
PATIENCE = 0.3  # a walk is given up when it is behind by more than this share of a link
LAST_TEMPERATURE = 0.15  # beside the first
WEAKEST_INR = 0.04  # weaker couplings are left out; in units of the share of the rate that interference takes


class Anneal(Matcher):
    """Starts from max-weight's matching, and never does worse in the epoch than that or greedy's."""

    name = "anneal"
    most_slots = 20_000
    reads_simulator = True

    def __init__(
        self,
        env: gym.Env[Any, Any],
        sweeps: Annotated[int, Field(ge=0, le=10**6)] = 50,
        temperature: Annotated[float, Field(ge=0, le=1000)] = 1.0,
        seed: NonNegativeInt = 0,
    ) -> None:
        super().__init__(env)
        self._temperatures, self._seed = temperature * np.linspace(1, LAST_TEMPERATURE, sweeps), seed

    def score(self, observation: Observation) -> Action:
        ends, weight_mbps = self.offered()
        share = np.maximum(self.feature(observation, "up"), self.simulator.radio.new_link_share)
        start = heaviest_matching(ends, share * weight_mbps)
        # Greedy's comes first, to win a tie: if set-up takes the whole epoch, only it makes new links.
        choices = [as_action(observation, weight_mbps), as_action(observation, start)]
        delivered_mbps, info = self.env.what_if(choices[-1])
        # Only what interference takes can be won, so that sets the temperature, and which couplings count.
        lost_mbps = info["interference_free_mbps"] - delivered_mbps
        if lost_mbps > 1e-9 * delivered_mbps:
            objective = make_objective(self.simulator, ends, share, WEAKEST_INR * lost_mbps / delivered_mbps)
            temperatures_mbps = self._temperatures * lost_mbps / start.sum()
            found = _anneal(objective, ends, start, temperatures_mbps, generator_for(observation, self._seed))
            choices.append(as_action(observation, found))
        return max(choices, key=lambda action: self.env.what_if(action)[0])


@kernel
def _anneal(objective: Objective, ends: Ints, start: Bools, temperatures: Floats, rng: np.random.Generator) -> Bools:
    """The best matching met in one sweep at each temperature.

    A good matching is left only by changing several links at once. So a move is a walk: drop a link, give its
    antenna another, drop the link that this displaces, and so on. Walks are judged by each link's worth when
    it was last looked at, which is quick, and the few that promise enough are then tried on the objective.
    """
    antennas = ends.max() + 1
    bounds, members = ends_by_antenna(ends, antennas)
    holder = np.full(antennas, -1)  # the link on each antenna
    for link in range(len(ends)):
        if start[link]:
            toggle(objective, link)
            _flip(holder, ends, link)
    best, above_best = start.copy(), 0.0
    estimate, walk = np.empty(len(ends)), np.empty(LONGEST_WALK, np.int64)
    for temperature in temperatures:
        for link in range(len(ends)):
            estimate[link] = worth(objective, link)
        for turn in range(WALKS * antennas):
            needed = -temperature * rng.standard_exponential()  # Metropolis's rule, drawn in advance
            length, gain = _walk(ends, bounds, members, estimate, holder, turn % antennas, needed, rng, walk)
            if length and gain > needed:
                gain = 0.0
                for step in range(length):
                    gain += toggle(objective, walk[step])
                for step in range(length):
                    if gain > needed:
                        estimate[walk[step]] = worth(objective, walk[step])
                    else:
                        toggle(objective, walk[step])
            if gain <= needed:
                for step in range(length - 1, -1, -1):
                    _flip(holder, ends, walk[step])
                continue
            above_best += gain
            if above_best > 0:
                best, above_best = objective.made.copy(), 0.0
    return best


@formula
def _walk(
    ends: Ints, bounds: Ints, members: Ints, estimate: Floats, holder: Ints, antenna: int, needed: float,
    rng: np.random.Generator, walk: Ints,
) -> tuple[int, float]:  # fmt: skip
    """Change `holder` from `antenna` on, until the estimated gain is above `needed` or out of reach.

    Returns how many links it wrote to `walk`, and that gain.
    """
    length, gain, dropped = 0, 0.0, holder[antenna]
    if dropped >= 0:
        _flip(holder, ends, dropped)
        walk[0], length, gain = dropped, 1, -estimate[dropped]
    while length == 0 or (dropped >= 0 and gain <= needed and length + 2 <= len(walk)):
        link = _draw(members, bounds[antenna], bounds[antenna + 1], estimate, dropped, rng.random())
        if link < 0 or gain + (1 + PATIENCE) * estimate[link] < needed:
            break
        far = ends[link, 0] + ends[link, 1] - antenna
        dropped = holder[far]
        if dropped >= 0:
            _flip(holder, ends, dropped)
            walk[length], length, gain = dropped, length + 1, gain - estimate[dropped]
            antenna = ends[dropped, 0] + ends[dropped, 1] - far
        _flip(holder, ends, link)
        walk[length], length, gain = link, length + 1, gain + estimate[link]
    return length, gain


@formula
def _draw(members: Ints, first: int, last: int, estimate: Floats, barred: int, uniform: float) -> int:
    """One of the links of members[first:last] but `barred`, with odds in proportion to its worth; or -1."""
    total = 0.0
    for place in range(first, last):
        total += max(estimate[members[place] >> 1], 0.0) * (members[place] >> 1 != barred)
    left = uniform * total
    for place in range(first, last):
        left -= max(estimate[members[place] >> 1], 0.0) * (members[place] >> 1 != barred)
        if left < 0:
            return int(members[place] >> 1)
    return -1


@formula
def _flip(holder: Ints, ends: Ints, link: int) -> None:
    """Free a link's antennas if it holds them, and otherwise give them to it."""
    holder[ends[link, 0]] = holder[ends[link, 1]] = -1 if holder[ends[link, 0]] == link else link
