"""The best repeating pattern of links, found by search in the manner of Bhattacherjee and Singla (CoNEXT 2019).

An *offset* (k, j) links every satellite to one k planes on: the one that stays nearest to it, or j slots ahead of that.
Each offset takes two terminals of every satellite, or both its sides. A *motif* is a few offsets, in the order in which
they get the terminals, for each band of latitude.
"""

import json
import warnings
from copy import copy
from functools import lru_cache
from itertools import combinations, islice, product
from pathlib import Path
from typing import Annotated, Any
from weakref import WeakKeyDictionary

import gymnasium as gym
import numpy as np
from pydantic import Field

from islgym.envs import Action
from islgym.episodes import Episode
from islgym.matching import decode, nearest_planes_on
from islgym.observation import Observation
from islgym.physics import POSITION, RADIUS, partners_of
from islgym.scenario import Scenario, files_of, load_scenario
from islgym.simulation import Simulator
from islgym.support import Ints
from islgym_baselines.matcher import Matcher

Offset = tuple[int, int]
Pattern = tuple[tuple[Offset, ...], ...]  # by band, from the equator on

STORED = Path(__file__).with_name("motif.json")  # what `examples/tune_motif.py` has found with more effort
FINALISTS = 6  # they are judged on all episodes, and the others on an eighth of them
USUALLY_POSSIBLE = 0.25  # an offset is tried if this share of its links can be made

_IRRELEVANT: dict[str, Any] = {
    **{"split": "validation", "epochs": 100, "max_candidates": None, "pruning": None},
    **{"lookahead_epochs": 0, "interference_features": False, "traffic_features": False, "features": ()},
}
_nearest: "WeakKeyDictionary[Episode, dict[int, tuple[Ints, Ints, Ints]]]" = WeakKeyDictionary()


class Motif(Matcher):
    """Plays the motif that earns most on the scenario's validation split, or the one of `offsets`."""

    name = "motif"
    reads_simulator = True

    def __init__(
        self,
        env: gym.Env[Any, Any],
        offsets: Annotated[tuple[tuple[int, int], ...], Field(min_length=1, max_length=16)] | None = None,
        bands: Annotated[int, Field(ge=1, le=16)] | None = None,
    ) -> None:
        super().__init__(env)
        self.pattern = (offsets,) if offsets else tuned_pattern(self.scenario, bands)

    def score(self, observation: Observation) -> Action:
        return self.action_for(observation, pattern_ends(self.pattern, self.simulator))


def pattern_ends(pattern: Pattern, simulator: Simulator) -> Ints:
    """A pattern's links in this epoch. A link belongs to the band of its end that is nearer to the equator."""
    positions = simulator.current().start
    latitude = np.arcsin(np.abs(positions[:, POSITION + 2] / positions[:, RADIUS]))
    band = (latitude / (1.0001 * latitude.max() or 1) * len(pattern)).astype(int)
    pairs, scores = [], []
    for number, offsets in enumerate(pattern):
        for rank, offset in enumerate(offsets):
            linked = _pairs(simulator.episode, offset)
            pairs.append(linked[band[linked].min(axis=1) == number])
            scores.append(np.full(len(pairs[-1]), 1 / (1 + rank)))
    unique, first = np.unique(np.concatenate(pairs) @ [len(positions), 1], return_index=True)
    ends = simulator.ends(np.column_stack(np.divmod(unique, len(positions))))
    possible = simulator.weights(ends) > 0
    capacity = simulator.episode.capacity
    return ends[decode(ends, np.ones(len(ends)), np.concatenate(scores)[first] * possible, capacity)]


def pattern_partners(pattern: Pattern, simulator: Simulator) -> Ints:
    return partners_of(simulator.radio.terminals, len(simulator.plane), pattern_ends(pattern, simulator))


def _pairs(episode: Episode, offset: Offset) -> Ints:
    """The satellites that an offset links in an episode, each pair in rising order."""
    planes_on, slots_on = offset
    known = _nearest.setdefault(episode, {})
    if planes_on not in known:
        known[planes_on] = nearest_planes_on(episode.ephemeris_at(np.zeros(1))[0], planes_on)
    nearest, first, count = known[planes_on]
    pairs = np.column_stack([np.arange(len(nearest)), first + (nearest - first + slots_on) % count])
    return np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1)


def tuned_pattern(scenario: Scenario, bands: int | None = None) -> Pattern:
    """The stored motif of a shipped id, or else the best that a short search finds."""
    scenario = scenario.replace(**_IRRELEVANT)
    if bands is None:
        for name, pattern in json.loads(STORED.read_bytes()).items():
            if load_scenario(name, **_IRRELEVANT) == scenario:
                return tuple(tuple((k, j) for k, j in offsets) for offsets in pattern)
    # A file may change under its name, so only scenarios without files are remembered.
    with warnings.catch_warnings(action="ignore"):  # the environment has given them
        return (search.__wrapped__ if files_of(scenario) else search)(scenario, tuple(range(1, (bands or 4) + 1)))


@lru_cache(maxsize=16)
def search(scenario: Scenario, band_counts: tuple[int, ...], episodes: int = 12, tries: int = 40) -> Pattern:
    """Sets of offsets are screened, and the best is improved one offset at a time with each number of bands in turn."""
    evaluator = _Evaluator(scenario.replace(**_IRRELEVANT), episodes)
    offsets = evaluator.usable_offsets()
    size = min(((scenario.terminals or 2) + 1) // 2, len(offsets))
    rng = np.random.default_rng(0)

    def drawn(count: int) -> tuple[Offset, ...]:
        return tuple(offsets[i] for i in rng.permutation(len(offsets))[:count])

    sets = list(islice(combinations(offsets, size), 10 * tries + 1))
    if len(sets) > 10 * tries:
        sets = [drawn(size) for _ in range(10 * tries)]
    best = pattern = evaluator.best_of([(each,) for each in sets])
    for count in band_counts:
        # Each new band begins with the offsets that its latitudes have had so far.
        pattern = tuple(pattern[(2 * band + 1) * len(pattern) // (2 * count)] for band in range(count))
        for band in reversed(range(count)):
            pattern = evaluator.best_of(
                [pattern, *((*pattern[:band], other, *pattern[band + 1 :]) for other in pattern)]
            )
            for rank in range(size + 1):  # one more offset takes the terminals that are left free
                pattern = evaluator.best_of([pattern, *(_with(pattern, band, rank, offset) for offset in drawn(tries))])
        best = evaluator.best_of([best, pattern])
    return best


def _with(pattern: Pattern, band: int, rank: int, offset: Offset) -> Pattern:
    offsets = (*pattern[band][:rank], offset, *pattern[band][rank + 1 :])
    return (*pattern[:band], offsets, *pattern[band + 1 :])


class _Evaluator:
    """Plays the second epoch of validation episodes, in which a pattern pays for the links that it changes."""

    def __init__(self, scenario: Scenario, episodes: int) -> None:
        simulator = Simulator(scenario)
        self._samples = []
        for seed in range(episodes):
            simulator.reset(seed)
            second = simulator.twin()
            second.episode = simulator.episode
            second.advance(second.partner)
            self._samples.append((copy(simulator), second))
        self._rewards: dict[tuple[Pattern, int], float] = {}

    def usable_offsets(self) -> list[Offset]:
        simulator = self._samples[0][0]
        sizes = np.unique(simulator.plane, return_counts=True)[1]
        slots = int(sizes.max())
        offsets = []
        for offset in product(range(len(sizes) // 2 + 1), range(-((slots - 1) // 2), slots // 2 + 1)):
            pairs = _pairs(simulator.episode, offset)
            possible = np.count_nonzero(simulator.weights(simulator.ends(pairs)))
            if offset > (0, 0) and possible > USUALLY_POSSIBLE * len(simulator.plane):
                offsets.append(offset)
        return offsets or [(1, 0)]

    def best_of(self, patterns: list[Pattern]) -> Pattern:
        """Of equal ones, the first. That is always among the finalists, so the best so far is never lost by chance."""
        finalists = sorted(patterns, key=lambda pattern: -self._sum(pattern, max(len(self._samples) // 8, 2)))[
            :FINALISTS
        ]
        return max([patterns[0], *finalists], key=lambda pattern: self._sum(pattern, len(self._samples)))

    def _sum(self, pattern: Pattern, episodes: int) -> float:
        for seed, (first, second) in enumerate(self._samples[:episodes]):
            if (pattern, seed) not in self._rewards:
                epoch = second.current().with_up(pattern_ends(pattern, first))
                self._rewards[pattern, seed] = second.objective.reward(epoch, pattern_ends(pattern, second))
        return sum(self._rewards[pattern, seed] for seed in range(episodes))
