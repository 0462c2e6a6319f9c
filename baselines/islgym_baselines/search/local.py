"""Local search on the scenario's true objective, whatever that is."""

from typing import Annotated, Any, NamedTuple

import gymnasium as gym
import numpy as np
from pydantic import Field, NonNegativeInt

from islgym.envs import Action
from islgym.objectives import Evaluator
from islgym.observation import Observation
from islgym.physics import end_of, halves_by_antenna, link_of
from islgym.support import Bools, Floats, Ints, formula, kernel
from islgym_baselines.matcher import generator_for
from islgym_baselines.rates.greedy import Greedy
from islgym_baselines.search.starts import Improver
from islgym_baselines.traffic.linear import Linear
from islgym_baselines.traffic.long_links import LongLinks

DROP_CHANCE = 0.2  # that a link that is dropped gets nothing in its place
CHAIN_CHANCE = 0.5  # that an end that finds no free partner takes another's
LONGEST_CHAIN = 4


class Search(Improver):
    """Tries small changes to another policy's matching, and keeps those that raise the epoch's reward."""

    name = "search"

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
        if not self.simulator.about_traffic:
            self.start_from(start or Greedy(env))
        elif self.scenario.traffic_features and self.objective.name != "latency":
            self.start_from(start or Linear(env))
        else:
            self.start_from(start or LongLinks(env))

    def score(self, observation: Observation) -> Action:
        links, made = self.starting_links(observation)
        rng = generator_for(observation, self._seed)
        odds = self._odds(observation)
        odds = np.append(odds, np.full(len(made) - len(odds), odds.sum() / max(len(odds), 1)))
        evaluate = self.evaluator(links)
        if self.layout.terminals and self._trials:
            # What it has changed before pays only now, and the policy that it starts from may undo that.
            kept = self.made_by(2 * self.simulator.current().are_up(links.ends) + made, links)
            made = (made, kept)[evaluate(np.array([made, kept])).argmax()]
        found = climb(evaluate, links.ends, self.capacity, made, odds, np.zeros(self._trials), rng)
        return self.action_for(observation, links.ends[found])

    def _odds(self, observation: Observation) -> Floats:
        """How often each link is tried."""
        weight = self.feature(observation, "weight")
        if not self.simulator.about_traffic:
            return weight
        if not self.scenario.traffic_features:
            return weight * self.feature(observation, "distance") ** 2
        lifetime = self.feature(observation, "lifetime")
        if self.layout.terminals:
            return np.asarray((0.02 * weight + self.feature(observation, "bypass")) * lifetime**2 + 1e-9)
        would_carry = np.minimum(self.feature(observation, "load"), weight)
        return np.asarray((0.02 * weight + would_carry) * (0.1 + lifetime))


def climb(
    evaluate: Evaluator,
    ends: Ints,
    capacity: Ints,
    made: Bools,
    odds: Floats,
    temperatures: Floats,
    rng: np.random.Generator,
) -> Bools:
    """The best matching met in one move at each temperature. A loss of that size passes about one time in three."""
    if not len(ends) or not len(temperatures):
        return made
    graph = _Graph(ends, capacity, odds, *halves_by_antenna(ends, len(capacity)))
    firsts = rng.choice(len(ends), len(temperatures), p=odds / odds.sum()).tolist()
    best = made
    best_value = value = evaluate(made[None])[0]
    for first, allowed_loss in zip(firsts, temperatures * rng.standard_exponential(len(firsts)), strict=True):
        tried = _move(graph, made, first, rng.random(1 + 2 * LONGEST_CHAIN))
        if (tried_value := evaluate(tried[None])[0]) > value - allowed_loss:
            made = tried
            value = tried_value
            if value > best_value:
                best = made
                best_value = value
    return best


class _Graph(NamedTuple):
    ends: Ints
    capacity: Ints
    odds: Floats
    bounds: Ints  # end e has the half-links halves[bounds[e] : bounds[e + 1]]
    halves: Ints


class _Move(NamedTuple):
    made: Bools
    changed: Bools  # what a move has changed, it does not change back
    left: Ints  # each end's capacity
    draw: float  # chooses among the links of an end that could be dropped


@kernel
def _move(graph: _Graph, made: Bools, first: int, draws: Floats) -> Bools:
    """Make the link `first` or, if it is made, drop it. Then find new links for the ends that are left free."""
    ends = graph.ends
    move = _Move(made.copy(), np.zeros(len(ends), np.bool_), graph.capacity.astype(np.int64), draws[0])
    for link in range(len(ends)):
        for end in range(2):
            move.left[ends[link, end]] -= made[link]
    freed = [np.int64(ends[first, 0]), np.int64(ends[first, 1])]
    if made[first]:
        _flip(ends, move, first)
        if draws[0] < DROP_CHANCE:
            return move.made
    else:
        freed.clear()
        _make(graph, move, first, freed)
    for step in range(LONGEST_CHAIN):
        if freed:
            at = freed.pop()
            link = _pick(graph, move, at, np.False_, draws[1 + 2 * step])
            if link < 0 and draws[2 + 2 * step] < CHAIN_CHANCE:
                link = _pick(graph, move, at, np.True_, draws[1 + 2 * step])
            if link >= 0:
                _make(graph, move, link, freed)
    return move.made


@formula
def _flip(ends: Ints, move: _Move, link: int) -> None:
    move.made[link] = not move.made[link]
    move.changed[link] = True
    for end in range(2):
        move.left[ends[link, end]] += 1 - 2 * move.made[link]


@kernel
def _make(graph: _Graph, move: _Move, link: int, freed: list[Any]) -> None:
    """Make a link, drop those in its way, and note the ends that they leave."""
    for end in range(2):
        at = np.int64(graph.ends[link, end])
        if not move.left[at]:
            dropped = _droppable(graph, move, at)
            _flip(graph.ends, move, dropped)
            freed.append(np.int64(graph.ends[dropped, 0] + graph.ends[dropped, 1] - at))
    _flip(graph.ends, move, link)


@kernel
def _droppable(graph: _Graph, move: _Move, at: np.int64) -> int:
    """One of the links that a full end has held since before this move; or -1."""
    chosen = -1
    skipped = int(move.draw * graph.capacity[at])
    for half in graph.halves[graph.bounds[at] : graph.bounds[at + 1]]:
        if move.made[link_of(half)] and not move.changed[link_of(half)] and skipped >= 0:
            chosen = link_of(half)
            skipped -= 1
    return chosen


@kernel
def _pick(graph: _Graph, move: _Move, at: np.int64, may_displace: np.bool_, uniform: float) -> int:
    """A new link for an end that has capacity left, by its odds; or -1."""
    chosen = -1
    total = 0.0
    for half in graph.halves[graph.bounds[at] : graph.bounds[at + 1]]:
        link = link_of(half)
        if not move.left[at] or move.made[link] or move.changed[link] or graph.odds[link] <= 0:
            continue
        far = np.int64(graph.ends[link, 1 - end_of(half)])
        if move.left[far] or (may_displace and _droppable(graph, move, far) >= 0):
            total += graph.odds[link]
            chance = graph.odds[link] / total
            if uniform < chance:  # one draw serves for all, since what is left of it is uniform again
                chosen = link
                uniform /= chance
            else:
                uniform = (uniform - chance) / (1 - chance)
    return chosen
