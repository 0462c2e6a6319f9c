"""What every baseline shares: Stable-Baselines3's `predict`, around a function from one observation to scores."""

import math
import zlib
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from islgym.envs import Action, link_env, unbatched
from islgym.observation import Observation, describe_satellites
from islgym.physics import Links
from islgym.support import Floats, InputError, Ints


class Matcher(ABC):
    """A policy without memory: its action follows from the epoch and its options alone.

    Attributes:
        reads_simulator: Whether it looks beyond the observation, and so serves only the environment it was made for.
    """

    name: ClassVar[str]
    most_slots: ClassVar[float] = math.inf  # with more, one decision would take minutes or gigabytes
    reads_simulator = False

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self.env = link_env(env)
        self.layout, self.simulator = self.env.layout, self.env.simulator
        if self.layout.capacity > self.most_slots:
            raise InputError(
                f"{self.name} takes at most {self.most_slots:,} slots, and this scenario has {self.layout.capacity:,}. "
                "Lower max_candidates, or use belief-propagation, which takes any number."
            )

    @abstractmethod
    def score(self, observation: Observation) -> Action:
        """A score in [-1, 1] for each slot."""

    def predict(
        self, observation: Observation, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Action, None]:
        """The action for one observation, or the actions for a batch of them."""
        if observation["link_mask"].ndim > 1:
            return np.stack([self.predict(single)[0] for single in unbatched(observation)]), None
        if self.reads_simulator and not self._is_current(observation):
            raise InputError(
                f"observation: {self.name} reads the simulator, so it takes only the latest observation, unchanged, "
                "of the environment that it was made for."
            )
        return self.score(observation), None

    def feature(self, observation: Observation, name: str) -> Floats:
        """One feature of the links on offer, which fill the first slots."""
        column = observation["links"][:, self.layout.link_column(name)]
        return column[: np.count_nonzero(observation["link_mask"])].astype(np.float64)

    def offered(self) -> Links:
        """The links on offer, read from the simulator in full precision."""
        batch = self.env.batch
        return Links(batch.ends[0, : batch.offered[0]], batch.weight_mbps[0, : batch.offered[0]])

    def _is_current(self, observation: Observation) -> bool:
        ends, weight_mbps = self.offered()
        partner = self.simulator.partner
        satellites = np.empty((len(partner), len(self.layout.satellite_features)), np.float32)
        describe_satellites(self.simulator.skies()[0], partner, satellites)
        up = (partner.ravel()[ends] == ends[:, ::-1] // 2).all(axis=1)
        return (
            observation["links"].shape == (self.layout.capacity, len(self.layout.link_features))
            and observation["satellites"].shape == satellites.shape
            and np.allclose(observation["satellites"], satellites, atol=1e-6)
            and np.array_equal(ends_of(observation), ends)
            and np.array_equal(self.feature(observation, "up"), up)
            and np.allclose(self.feature(observation, "weight"), weight_mbps / self.layout.weight_unit_mbps)
        )


def ends_of(observation: Observation) -> Ints:
    """The antennas of the links on offer."""
    return observation["link_ends"][: np.count_nonzero(observation["link_mask"])].astype(np.int32)


def as_action(observation: Observation, values: NDArray[Any]) -> Action:
    """Scores in the order of `values`: one for each link on offer, and 0 or False to decline it."""
    action = np.zeros(len(observation["link_mask"]), np.float32)
    action[: len(values)] = values / (values.max(initial=0) or 1)
    return action


def generator_for(observation: Observation, seed: int) -> np.random.Generator:
    """Random numbers that follow from the epoch, and not from what was played before or in which process."""
    return np.random.default_rng([seed, zlib.crc32(observation["satellites"].astype(np.float32).tobytes())])
