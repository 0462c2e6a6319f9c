"""What every baseline shares: Stable-Baselines3's `predict`, around a function from one observation to scores."""

import math
import warnings
import zlib
from abc import ABC, abstractmethod
from collections import Counter
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike, NDArray

from islgym.envs import Action, WithUnlisted, batch_of, unbatched
from islgym.episodes import Epoch
from islgym.matching import decode
from islgym.objectives import Evaluator, SumOfRates
from islgym.observation import Observation, capacities_in
from islgym.physics import Links, weigh_ahead
from islgym.support import Bools, Floats, InputError, Ints
from islgym_baselines.solvers.messages import pass_messages, scores_of

LATER_COUNTS = 3
RATES = "sum of rates"
THROUGHPUT = "throughput"


class Matcher(ABC):
    """A policy without memory: its action follows from the epoch and its options alone.

    Attributes:
        reads_simulator: Whether it looks beyond the observation, and so serves only the environment it was made for.
        seeks: What it seeks whatever the scenario's objective, if anything: RATES or THROUGHPUT.
        needs_sides: Whether it works only where each end holds one link.
        unmade_links: If it plays a file, how many of its links have failed in this episode, by reason.
    """

    name: ClassVar[str]
    most_slots: ClassVar[float] = math.inf  # with more, one decision would take minutes or gigabytes
    seeks: str | None = None
    needs_sides: ClassVar[bool] = False
    reads_simulator = False
    unmade_links: Counter[str] | None = None

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self.batch = batch_of(env)
        self.scenario = self.batch.scenario
        self.layout = self.batch.layout
        self.objective = self.batch.objective
        self.simulator = self.batch.simulators[0]
        if self.needs_sides and self.layout.terminals:
            raise InputError(
                f"{self.name} matches sided antennas, and cannot play with terminals={self.layout.terminals}. "
                "For free terminals, use grid, motif, long-links, linear or flow-planner."
            )
        if self.seeks == THROUGHPUT and self.objective.name == "latency":
            raise InputError(
                f"{self.name} seeks a high throughput, and is no rival under objective='latency'. "
                "Use motif or search, which follow any objective."
            )
        sees = {RATES: isinstance(self.objective, SumOfRates), THROUGHPUT: self.simulator.about_traffic}
        if self.seeks and not sees[self.seeks]:
            warnings.warn(
                f"{self.name} seeks a high {self.seeks}, and is blind to {self.objective.name}.", stacklevel=1
            )
        if self.layout.capacity > self.most_slots:
            raise InputError(
                f"{self.name} takes at most {self.most_slots:,} slots, and this scenario has {self.layout.capacity:,}. "
                "Lower max_candidates, or use belief-propagation, which takes any number."
            )

    @property
    def capacity(self) -> Ints:
        """How many links each end can hold in the epoch that is being scored."""
        return self._capacity

    @abstractmethod
    def score(self, observation: Observation) -> Action:
        """A score in [-1, 1] for each slot."""

    def predict(
        self, observation: Observation, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Action, None]:
        """The action for one observation, or the actions for a batch of them."""
        if observation["link_mask"].ndim > 1:
            actions = [self.predict(single)[0] for single in unbatched(observation)]
            if any(isinstance(action, WithUnlisted) for action in actions):  # stacking would lose those links
                return np.fromiter(actions, object), None
            return np.stack(actions), None
        if self.reads_simulator and not self._is_current(observation):
            raise InputError(
                f"observation: {self.name} reads the simulator, so it takes only the latest observation, unchanged, "
                "of the environment that it was made for."
            )
        self._capacity = capacities_in(observation)
        return self.score(observation), None

    def feature(self, observation: Observation, name: str) -> Floats:
        """One feature of the links in the slots, which fill the first slots."""
        column = observation["links"][:, self.layout.link_column(name)]
        return column[: np.count_nonzero(observation["link_mask"])].astype(np.float64)

    def net_weights(self, observation: Observation) -> Floats:
        """All above 0. If set-up takes the whole epoch, free antennas should still take new links, for later."""
        return self.feature(observation, "net_weight").clip(1e-6 * self.feature(observation, "weight"))

    def offered(self) -> Links:
        """The links in the slots, read from the simulator in full precision."""
        batch = self.batch
        return Links(batch.ends[0, : batch.offered[0]], batch.weight_mbps[0, : batch.offered[0]])

    def made_by(self, scores: NDArray[Any], links: Links) -> Bools:
        """Which of these links the decoder makes."""
        made = np.zeros(len(links.ends), bool)
        made[decode(*links, np.array(scores[: len(made)], float), self.capacity)] = True
        return made

    def action_for(self, observation: Observation, ends: Ints) -> Action:
        """The action that makes just these valid links, even those that pruning has left without a slot."""
        wanted, listed = (np.sort(each, axis=1) @ [2**32, 1] for each in (ends, ends_of(observation)))
        action = as_action(observation, np.isin(listed, wanted))
        if not len(unlisted := ends[np.isin(wanted, listed, invert=True)]):
            return action
        extended = action.view(WithUnlisted)
        extended.unlisted = unlisted
        return extended

    def evaluator(self, links: Links) -> Evaluator:
        """For matchings of these links: this epoch's reward.

        In a mesh whose new links earn nothing in their first epoch, no change would ever pay. So there the next epoch
        counts too, several times over and with every link set up.
        """
        now = self.objective.evaluator(self.simulator.current(), links)
        if not self.layout.terminals or self.simulator.radio.new_link_share:
            return now
        coming = self.simulator.foreseen(1)
        coming.radio = coming.radio._replace(setup_epochs=0.0, new_link_share=1.0)
        lasts = self.simulator.weights(links.ends, 1) > 0
        later = self.objective.evaluator(coming, links)
        return lambda matchings: now(matchings) + LATER_COUNTS * later(matchings & lasts)

    def _is_current(self, observation: Observation) -> bool:
        latest = self.batch.observation
        return bool(latest) and all(np.array_equal(observation.get(key, ()), latest[key][0]) for key in latest)


def ends_of(observation: Observation) -> Ints:
    """The ends of the links in the slots."""
    return observation["link_ends"][: np.count_nonzero(observation["link_mask"])].astype(np.int32)


def lifetimes(epoch: Epoch, ends: Ints, most: int) -> Ints:
    """For how many epochs in a row, from this one on and up to `most`, each link is foreseen to be a candidate."""
    count = np.zeros(len(ends), np.int64)
    if not len(ends):
        return count
    ephemeris = epoch.episode.ephemeris(epoch.history.epoch, most + 1)
    alive = np.arange(len(ends))
    for ahead in range(most):
        alive = alive[weigh_ahead(epoch.radio, ephemeris[ahead : ahead + 2], ends.take(alive, axis=0))[0] > 0]
        count[alive] += 1
    return count


def as_action(observation: Observation, values: NDArray[Any]) -> Action:
    """Scores in the order of `values`: one for each filled slot, and 0 or False to decline it."""
    action = np.zeros(len(observation["link_mask"]), np.float32)
    action[: len(values)] = values / (values.max(initial=0) or 1)
    return action


def match_by_value(
    observation: Observation, values: ArrayLike, rounds: int = 40, damping: float = 0.5
) -> tuple[Action, Floats]:
    """The action that comes near the matching of greatest total value, by max-product message passing.

    Args:
        observation: One observation, not a batch.
        values: What each link is worth, in any unit: (slots,), or (candidates,) for the filled slots alone. A link
            that is worth 0 or less is declined.
        rounds: Of messages. With 0, links are made in falling order of value.
        damping: The share of each message that is kept from the round before.

    Returns:
        The action, (slots,), and in the shape and unit of `values` what each link's two ends forgo for it together.
        A link belongs in the matching if it is worth more than that.
    """
    ends = ends_of(observation)
    given = np.asarray(values, float)
    if given.shape not in ((len(ends),), observation["link_mask"].shape) or observation["link_mask"].ndim > 1:
        raise InputError(f"values: must be one number for each slot of one observation, not of shape {given.shape}.")
    if not np.isfinite(given[: len(ends)]).all():
        raise InputError("values: must be finite, but hold NaN or infinity.")
    capacity = capacities_in(observation)
    value = given[: len(ends)].copy()
    if not capacity.all():
        value *= capacity[ends].all(axis=1)
    forgone = np.zeros(ends.shape)
    pass_messages(ends, value, capacity, forgone, rounds, float(damping))
    together = np.zeros(len(given))
    together[: len(ends)] = forgone[:, 0] + forgone[:, 1]
    return as_action(observation, scores_of(value, forgone) if rounds else value.clip(0)), together


def generator_for(observation: Observation, seed: int) -> np.random.Generator:
    """Random numbers that follow from the epoch, and not from what was played before or in which process."""
    return np.random.default_rng([seed, zlib.crc32(observation["satellites"].astype(np.float32).tobytes())])
