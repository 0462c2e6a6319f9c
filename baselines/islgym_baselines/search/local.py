"""Local search on the scenario's true objective, whatever that is."""

from typing import Annotated, Any

import gymnasium as gym
import numpy as np
from pydantic import Field, NonNegativeInt

from islgym.envs import Action
from islgym.matching import decode
from islgym.objectives import Evaluator
from islgym.observation import Observation
from islgym.physics import end_of, halves_by_antenna, link_of
from islgym.support import Bools, Floats, Ints, kernel
from islgym_baselines.matcher import Matcher, as_action, generator_for
from islgym_baselines.rates.greedy import Greedy
from islgym_baselines.search.starts import matching_of, starting_policy
from islgym_baselines.traffic.linear import Linear
from islgym_baselines.traffic.long_links import LongLinks

DROP_CHANCE = 0.2  # that a link that is dropped gets nothing in its place
CHAIN_CHANCE = 0.5  # that an antenna that finds no free partner takes another's
LONGEST_CHAIN = 4


class Search(Matcher):
    """Tries small changes to another policy's matching, and keeps those that raise the epoch's reward."""

    name = "search"
    reads_simulator = True

    def __init__(
        self,
        env: gym.Env[Any, Any],
        trials: Annotated[int, Field(ge=0, le=10**7)] = 300,
        start: Any = None,
        seed: NonNegativeInt = 0,
    ) -> None:
        super().__init__(env)
        self._trials = trials
        self._seed = seed
        quickest = (
            Greedy if not self.simulator.about_traffic else Linear if self.scenario.traffic_features else LongLinks
        )
        self._start = starting_policy(start or quickest(env))
        self.unmade_links = getattr(self._start, "unmade_links", None)

    def score(self, observation: Observation) -> Action:
        links = self.offered()
        made = matching_of(self._start, observation, links)
        rng = generator_for(observation, self._seed)
        odds = self._odds(observation)
        return as_action(
            observation, climb(self.evaluator(), links.ends, made, odds, np.zeros(self._trials), rng, self.capacity)
        )

    def _odds(self, observation: Observation) -> Floats:
        """How often each link is tried."""
        weight = self.feature(observation, "weight")
        if not self.simulator.about_traffic:
            return weight
        if not self.scenario.traffic_features:
            return weight * self.feature(observation, "distance") ** 2
        if self.layout.terminals:
            return np.asarray(
                (0.02 * weight + self.feature(observation, "bypass")) * self.feature(observation, "lifetime") ** 2
                + 1e-9
            )
        would_carry = np.minimum(self.feature(observation, "load"), weight)
        return np.asarray((0.02 * weight + would_carry) * (0.1 + self.feature(observation, "lifetime")))


def climb(
    evaluate: Evaluator,
    ends: Ints,
    made: Bools,
    odds: Floats,
    temperatures: Floats,
    rng: np.random.Generator,
    capacity: Ints | None = None,
) -> Bools:
    """The best matching met in one move at each temperature. A loss of that size passes about one time in three."""
    if not len(ends) or not len(temperatures):
        return made
    bounds, members = halves_by_antenna(ends, int(ends.max()) + 1)
    firsts = rng.choice(len(ends), len(temperatures), p=odds / odds.sum()).tolist()
    best, value = made, evaluate(made[None])[0]
    best_value = value
    for first, allowed_loss in zip(firsts, temperatures * rng.standard_exponential(len(firsts)), strict=True):
        if capacity is None or capacity.max() == 1:
            tried = _move(ends, bounds, members, odds, made, first, rng.random(1 + 2 * LONGEST_CHAIN))
        else:
            tried = _rewire(ends, odds, made, first, capacity, rng)
        if (tried_value := evaluate(tried[None])[0]) > value - allowed_loss:
            made, value = tried, tried_value
            if value > best_value:
                best, best_value = made, value
    return best


def _rewire(ends: Ints, odds: Floats, made: Bools, first: int, capacity: Ints, rng: np.random.Generator) -> Bools:
    """`_move` where an end can hold several links. It drops any one of those in the way, and fills what is free."""
    after = made.copy()
    for end in () if made[first] else ends[first]:
        held = np.flatnonzero(after & (ends == end).any(axis=1))
        if len(held) == capacity[end]:
            after[rng.choice(held)] = False
    after[first] = not made[first]
    left = (capacity - np.bincount(ends[after].ravel(), minlength=len(capacity))).astype(np.uint8)
    scores = odds * rng.random(len(ends)) * ~(made | after) * (left[ends] > 0).all(axis=1)
    after[decode(ends, odds, scores, left)] = True
    return after


@kernel
def _move(ends: Ints, bounds: Ints, members: Ints, odds: Floats, made: Bools, first: int, draws: Floats) -> Bools:
    """Make the link `first` or, if it is made, drop it. Then find new links for the antennas that are left free."""
    after, holder = made.copy(), np.full(len(bounds), -1)
    for held in range(len(ends)):
        if made[held]:
            holder[ends[held, 0]] = holder[ends[held, 1]] = held
    changed = np.zeros(len(ends), np.bool_)  # what this move has changed, it does not change back
    freed = [np.int64(ends[first, 0]), np.int64(ends[first, 1])]
    if made[first]:
        after[first], changed[first] = False, True
        holder[ends[first, 0]] = holder[ends[first, 1]] = -1
        if draws[0] < DROP_CHANCE:
            return after
    else:
        freed.clear()
        _make(ends, first, after, holder, changed, freed)
    for step in range(LONGEST_CHAIN):
        if freed:
            antenna = freed.pop()
            options = members[bounds[antenna] : bounds[antenna + 1]]
            link = _pick(ends, options, odds, holder, changed, np.False_, draws[1 + 2 * step])
            if link < 0 and draws[2 + 2 * step] < CHAIN_CHANCE:
                link = _pick(ends, options, odds, holder, changed, np.True_, draws[1 + 2 * step])
            if link >= 0:
                _make(ends, link, after, holder, changed, freed)
    return after


@kernel
def _make(ends: Ints, link: int, made: Bools, holder: Ints, changed: Bools, freed: list[Any]) -> None:
    """Make a link, drop those in its way, and note the antennas that they leave."""
    for end in range(2):
        antenna = ends[link, end]
        displaced = holder[antenna]
        if displaced >= 0:
            made[displaced], changed[displaced] = False, True
            freed.append(np.int64(ends[displaced, 0] + ends[displaced, 1] - antenna))
            holder[freed[-1]] = -1
        holder[antenna] = link
    made[link] = changed[link] = True


@kernel
def _pick(
    ends: Ints, halves: Ints, odds: Floats, holder: Ints, changed: Bools, may_displace: np.bool_, uniform: float
) -> int:
    """The link of one of a free antenna's half-links, by its odds; or -1."""
    chosen, total = -1, 0.0
    for half in halves:
        link = link_of(half)
        rival = holder[ends[link, 1 - end_of(half)]]
        open_ = holder[ends[link, end_of(half)]] < 0 and (rival < 0 or (may_displace and not changed[rival]))
        if open_ and not changed[link] and odds[link] > 0:
            total += odds[link]
            chance = odds[link] / total
            if uniform < chance:  # one draw serves for all, since what is left of it is uniform again
                chosen, uniform = link, uniform / chance
            else:
                uniform = (uniform - chance) / (1 - chance)
    return chosen
