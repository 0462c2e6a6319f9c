"""Gymnasium's vector environment, which `gym.make_vec` gives: one batch, stepped on threads."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from islgym.envs.batch import Batch, checked_scores
from islgym.envs.single import begin_episode
from islgym.observation import Observation
from islgym.scenario import Scenario
from islgym.support import InputError, usable_cores, whole_number

Array = NDArray[Any]


class LinkVectorEnv(VectorEnv[Observation, Any, Array]):
    """Gives the same numbers as `num_envs` single environments. An ended episode resets on the next step.

    It takes the keywords of `Scenario`, and `threads`, which by default is every core.
    """

    metadata = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(self, num_envs: int = 1, threads: int | None = None, **keywords: Any) -> None:
        threads = usable_cores() if threads is None else whole_number("threads", threads, least=1)
        if keywords.pop("render_mode", None) is not None:
            raise InputError("render_mode: to draw a batch, give make_vec vectorization_mode='sync'.")
        self.num_envs = whole_number("num_envs", num_envs, least=1)
        self.scenario = Scenario(**keywords)
        self.batch = Batch(self.scenario, num_envs, threads)
        self.layout = self.batch.layout
        self.single_observation_space = self.layout.observation_space()
        self.single_action_space = self.layout.action_space()
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._rngs: list[np.random.Generator | None] = [None] * num_envs
        self._ended = np.zeros(num_envs, bool)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Environment i gets `seed + i`. `options={"reset_mask": ...}` resets only some."""
        options = dict(options or {})
        chosen = np.asarray(options.pop("reset_mask", np.ones(self.num_envs)), bool)
        seeds = _checked_seeds(seed, self.num_envs)
        if len(seeds) != self.num_envs or chosen.shape != (self.num_envs,):
            raise InputError(f"seed and reset_mask: must have one entry for each of {self.num_envs} environments.")
        for row in np.flatnonzero(chosen).tolist():
            self.begin(row, seeds[row], options)
        return self.batch.offer(), _with_masks(self.batch.idle_info(), chosen)

    def step(self, actions: ArrayLike) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        if None in self._rngs:
            raise gym.error.ResetNeeded("Call reset() first.")
        scores = checked_scores(actions, self.batch.weight_mbps.shape)
        restarting = np.flatnonzero(self._ended)
        scores[restarting] = 0
        rewards, info = self.batch.step(scores)
        for row in restarting.tolist():
            self.begin(row)
        self._ended = np.array([simulator.epoch >= self.scenario.epochs for simulator in self.batch.simulators])
        observation = self.batch.offer()
        info["candidates_dropped"][restarting] = self.batch.dropped[restarting]
        everyone = np.ones(self.num_envs, bool)
        return observation, rewards, ~everyone, self._ended.copy(), _with_masks(info, everyone)

    def begin(self, row: int, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Begin an episode in one row. It is yet to be offered."""
        if seed is None and self._rngs[row] is None and self.scenario.split != "train":
            seed = row  # as a single environment begins with episode 0, but not all the same
        self._rngs[row] = begin_episode(self.batch.simulators[row], self._rngs[row], seed, options)
        self._ended[row] = False


def _checked_seeds(seed: Any, count: int) -> list[int | None]:
    """A seed for each environment. All are checked before any is used, so that a mistake resets nothing."""
    if np.ndim(seed):
        return [None if each is None else whole_number("seed", each) for each in seed]
    return [None if seed is None else whole_number("seed", seed) + row for row in range(count)]


def _with_masks(info: dict[str, Any], present: Array) -> dict[str, Any]:
    return info | {f"_{key}": present.copy() for key in info}
