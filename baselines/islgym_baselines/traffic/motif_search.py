"""The search for the pattern that earns most on a scenario's validation episodes."""

import sys
import time
from collections.abc import Iterable
from itertools import combinations, islice, product
from typing import TypeVar

import numpy as np

from islgym.episodes import Epoch
from islgym.physics import ends_of, weigh
from islgym.scenario import Scenario
from islgym.simulation import Simulator
from islgym_baselines.traffic.patterns import Bands, Offset, Pattern, links_in, offset_pairs

FINALISTS = 6  # they are judged on all episodes, and the others on an eighth of them
USUALLY_POSSIBLE = 0.25  # an offset is tried if this share of its links can be made
SMALL_SHELL = 0.05  # a shell with a smaller share of the satellites keeps the grid's offsets
SATELLITES_SEEN = 2400  # in all episodes together: a large constellation varies little, and needs few
QUIET_S = 5.0  # between two lines of progress

Item = TypeVar("Item")


class MotifSearch:
    """A pattern is judged by the second epoch of each episode, in which it pays for the links that it changes."""

    def __init__(self, scenario: Scenario, episodes: int | None = None, tries: int = 40) -> None:
        self._simulator = Simulator(scenario, split="validation")
        self._shell = self._simulator.orbits.shell
        self._episodes = episodes or min(max(SATELLITES_SEEN // len(self._shell), 2), 12)
        self._tries = tries
        self._size = ((scenario.terminals or 2) + 1) // 2
        self._rng = np.random.default_rng(0)
        self._epochs: dict[int, tuple[Epoch, Epoch]] = {}
        self._rewards: dict[tuple[Pattern, int], float] = {}
        self._spoke_s = -QUIET_S

    def plain(self, *offsets: Offset) -> Pattern:
        """The pattern with these offsets everywhere."""
        return Pattern(((offsets,),) * (self._shell.max() + 1), keeps_links=bool(self._simulator.radio.terminals))

    def run(self, band_counts: tuple[int, ...], known: Iterable[Pattern] = ()) -> Pattern:
        """For each shell, largest first: screen sets of offsets, then improve the best with so many bands in turn.

        The motifs of `known` patterns are screened too, unless they have more bands than that.
        """
        motifs = [bands for pattern in known for bands in pattern.shells if len(bands) <= max(band_counts, default=1)]
        best = self.plain((0, 1), (1, 0)) if self._simulator.radio.terminals else self.plain((1, 0))
        sizes = np.bincount(self._shell)
        for shell in np.argsort(-sizes, kind="stable").tolist():
            if sizes[shell] >= SMALL_SHELL * sizes.sum():
                best = self._improved(best, shell, band_counts, motifs)
        return self._best_of([best._replace(spends_idle=True), best]) if best.keeps_links else best

    def reward(self, pattern: Pattern, episode: int) -> float:
        if episode not in self._epochs:
            self._simulator.reset(episode)
            first = self._simulator.current()
            self._simulator.advance(self._simulator.partner)
            self._epochs[episode] = first, self._simulator.current()
        if (pattern, episode) not in self._rewards:
            first, second = self._epochs[episode]
            second = second.with_up(links_in(first, pattern))
            self._rewards[pattern, episode] = self._simulator.objective.reward(second, links_in(second, pattern))
        return self._rewards[pattern, episode]

    def _improved(self, best: Pattern, shell: int, band_counts: tuple[int, ...], motifs: list[Bands]) -> Pattern:
        where = f"shell {shell + 1} of {len(best.shells)}"
        offsets = self._usable_offsets(shell)
        size = min(self._size, len(offsets))

        def drawn(count: int) -> tuple[Offset, ...]:
            return tuple(offsets[i] for i in self._rng.permutation(len(offsets))[:count])

        def best_bands(*tried: Bands) -> Bands:
            patterns = [best._replace(shells=_with(best.shells, shell, bands)) for bands in tried]
            return self._best_of(patterns).shells[shell]

        sets = list(islice(combinations(offsets, size), 10 * self._tries + 1))
        if len(sets) > 10 * self._tries:
            sets = [drawn(size) for _ in range(10 * self._tries)]
        self._say(f"{where}, {len(sets)} sets of offsets")
        found = bands = best_bands(best.shells[shell], *motifs, *((each,) for each in sets))
        for count in [count for count in band_counts if count >= len(found)]:
            # Each new band begins with the offsets that its latitudes have had so far.
            bands = tuple(bands[(2 * band + 1) * len(bands) // (2 * count)] for band in range(count))
            for band in reversed(range(count)):
                self._say(f"{where}, band {count - band} of {count}")
                bands = best_bands(bands, *(_with(bands, band, other) for other in bands))
                for rank in range(size + 1):  # one more offset takes the terminals that are left free
                    changed = (_with(bands[band], rank, offset) for offset in drawn(self._tries))
                    bands = best_bands(bands, *(_with(bands, band, each) for each in changed))
            found = best_bands(found, bands)
        return best._replace(shells=_with(best.shells, shell, found))

    def _usable_offsets(self, shell: int) -> list[Offset]:
        self._simulator.reset(0)
        epoch = self._simulator.current()
        sizes = np.unique(self._simulator.plane[self._shell == shell], return_counts=True)[1]
        slots = int(sizes.max())
        offsets = []
        for offset in product(range(len(sizes) // 2 + 1), range(-((slots - 1) // 2), slots // 2 + 1)):
            ends = ends_of(epoch.radio.terminals, epoch.start, offset_pairs(epoch.episode, shell, offset))
            possible = np.count_nonzero(weigh(epoch.radio, epoch.start, epoch.finish, ends))
            if offset > (0, 0) and possible > USUALLY_POSSIBLE * sizes.sum():
                offsets.append(offset)
        return offsets or [(1, 0)]

    def _best_of(self, patterns: list[Pattern]) -> Pattern:
        """Of equal ones, the first. That is always among the finalists, so the best so far is never lost by chance."""

        def total(pattern: Pattern, episodes: int) -> float:
            return sum(self.reward(pattern, episode) for episode in range(episodes))

        few = max(self._episodes // 8, 2 if self._episodes > 4 else 1)
        finalists = sorted(patterns, key=lambda pattern: -total(pattern, few))[:FINALISTS]
        return max([patterns[0], *finalists], key=lambda pattern: total(pattern, self._episodes))

    def _say(self, stage: str) -> None:
        if time.monotonic() - self._spoke_s >= QUIET_S:
            self._spoke_s = time.monotonic()
            print(f"Searching for this scenario's motif, which is done once: {stage}.", file=sys.stderr, flush=True)


def _with(items: tuple[Item, ...], place: int, item: Item) -> tuple[Item, ...]:
    return (*items[:place], item, *items[place + 1 :])
