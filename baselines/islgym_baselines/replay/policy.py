"""A file of links as a policy."""

import warnings
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from islgym.envs import Action
from islgym.episodes import Episode
from islgym.matching import decode
from islgym.observation import Observation
from islgym.simulation import Simulator, link_faults
from islgym.support import InputError, Ints
from islgym_baselines.matcher import Matcher
from islgym_baselines.replay.link_file import EVERY, read_links
from islgym_baselines.replay.made_for import check_made_for
from islgym_baselines.replay.numbering import WHICH_ORDER

NO_RING = "both satellites are in one plane, and the ring does not join them"
NO_RATE = "its rate would be 0"
NO_ROOM = "earlier rows have taken the antenna or all terminals at one end"


class UnmadeLinksWarning(UserWarning):
    """A comparison leaves these out, and gives its own count over all episodes."""


class Replay(Matcher):
    """Makes the links of a file, the earlier rows first. Those of the rings are there already, and are passed over."""

    name = "a file of links"
    reads_simulator = True
    unmade_links: Counter[str]

    def __init__(self, env: gym.Env[Any, Any], path: Path) -> None:
        super().__init__(env)
        self._name = path.name
        rows = tuple(map(int, getattr(self.simulator.orbits, "row", ())))
        self._file = read_links(path, self.simulator.names, self.scenario.epochs, rows)
        self.unmade_links = Counter()
        self._counted: tuple[object, int] = (None, 0)  # the latest episode and epoch
        self._warned: set[bool] = set()

    def check_episodes(self, numbers: Iterable[int]) -> None:
        """Refuse now if the file lacks one of these episodes, or was made for another split or other orbits."""
        simulator = self.simulator.twin()
        for number in numbers:
            simulator.reset(number)
            self._check(simulator.episode)

    def score(self, observation: Observation) -> Action:
        simulator = self.simulator
        if self._counted[0] is not simulator.episode:
            self._check(simulator.episode)
            self._check_order(simulator)
        made, unmade = self._choose(simulator)
        if self._counted != (simulator.episode, simulator.epoch):
            self._count(+unmade)
        return self.action_for(observation, made)

    def _check(self, episode: Episode) -> None:
        held = self._file.episodes
        if EVERY not in held and episode.number not in held:
            raise InputError(
                f"{self._name} has no episode {episode.number}: it holds {len(held):,}, from {min(held)} to "
                f"{max(held)}. Play only those, with --episodes or --seed."
            )
        for number, mark in self._file.made_for:
            if number in (episode.number, EVERY):
                check_made_for(self._name, mark, episode)

    def _check_order(self, simulator: Simulator) -> None:
        """Where a file does not say how it counts, links that fit far better in the other order were meant in it."""
        pairs = self._file.pairs(simulator.episode.number, simulator.epoch)
        if (others := self._file.in_other_order) is not None and (others[pairs] >= 0).all():
            in_this, in_other = (
                np.count_nonzero(simulator.weights(simulator.ends(each)) == 0) for each in (pairs, others[pairs])
            )
            if in_this > 2 * in_other:
                raise InputError(f"{self._name}: {WHICH_ORDER}.")

    def _choose(self, simulator: Simulator) -> tuple[Ints, Counter[str]]:
        """The ends of this epoch's links that can be made, and how many others fail for each reason."""
        epoch = simulator.current()
        pairs = self._file.pairs(simulator.episode.number, simulator.epoch)
        unmade: Counter[str] = Counter()
        if not self.layout.terminals:
            in_plane = np.equal(*simulator.plane[pairs.T])
            rings = np.sort(epoch.rings, axis=1) @ [2**32, 1]
            unmade[NO_RING] = int(np.isin(pairs[in_plane] @ [2**32, 1], rings, invert=True).sum())
            pairs = pairs[~in_plane]
        ends = simulator.ends(pairs)
        possible = simulator.weights(ends) > 0
        made = decode(ends, np.ones(len(ends)), possible * np.arange(len(ends), 0.0, -1), self.capacity)
        unmade[NO_ROOM] = int(possible.sum()) - len(made)
        if not possible.all():
            faults = link_faults(epoch.radio, epoch.start, epoch.finish, ends[~possible])
            reasons = [*faults, NO_RATE]
            first = np.argmax([*faults.values(), np.ones(np.count_nonzero(~possible), bool)], axis=0)
            unmade.update(reasons[number] for number in first.tolist())
        return ends[made], unmade

    def _count(self, unmade: Counter[str]) -> None:
        """It warns at the first failure, and once with the sum of a whole episode."""
        episode = self.simulator.episode
        epoch = self.simulator.epoch
        if self._counted[0] is not episode:
            self.unmade_links.clear()
        self._counted = episode, epoch
        self.unmade_links.update(unmade)
        is_last = epoch == self.scenario.epochs - 1
        if self.unmade_links and is_last not in self._warned:
            self._warned.add(is_last)
            where = f"{self._name}, up to epoch {epoch} of episode {episode.number}"
            warnings.warn(f"{where}: {describe_unmade(self.unmade_links)}", UnmadeLinksWarning, stacklevel=1)


def describe_unmade(counts: Counter[str]) -> str:
    reasons = "; ".join(f"{count:,} because {reason}" for reason, count in counts.most_common())
    links = f"{counts.total():,} link{'s' * (counts.total() > 1)}"
    return f"{links} could not be made, counting each epoch anew: {reasons}."
