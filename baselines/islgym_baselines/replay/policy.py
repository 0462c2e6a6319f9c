"""A file of links as a policy."""

import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from islgym.envs import Action
from islgym.matching import decode
from islgym.observation import Observation
from islgym.simulation import Simulator, link_faults
from islgym.support import Ints
from islgym_baselines.matcher import Matcher
from islgym_baselines.replay.link_file import read_links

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
        self._file = read_links(path, self.simulator.names, self.scenario.epochs)
        self.unmade_links = Counter()
        self._counted: tuple[object, int] = (None, 0)  # the latest episode and epoch
        self._warned: set[bool] = set()

    def score(self, observation: Observation) -> Action:
        simulator = self.simulator
        self._file.check_episodes([simulator.episode.number])
        made, unmade = self._choose(simulator)
        if self._counted != (simulator.episode, simulator.epoch):
            self._count(+unmade)
        return self.action_for(observation, made)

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
        episode, epoch = self.simulator.episode, self.simulator.epoch
        if self._counted[0] is not episode:
            self.unmade_links.clear()
        self._counted = episode, epoch
        self.unmade_links.update(unmade)
        is_last = epoch == self.scenario.epochs - 1
        if self.unmade_links and is_last not in self._warned:
            self._warned.add(is_last)
            where = f"{self._file.path.name}, up to epoch {epoch} of episode {episode.number}"
            warnings.warn(f"{where}: {describe_unmade(self.unmade_links)}", UnmadeLinksWarning, stacklevel=1)


def describe_unmade(counts: Counter[str]) -> str:
    reasons = "; ".join(f"{count:,} because {reason}" for reason, count in counts.most_common())
    links = f"{counts.total():,} link{'s' * (counts.total() > 1)}"
    return f"{links} could not be made, counting each epoch anew: {reasons}."
