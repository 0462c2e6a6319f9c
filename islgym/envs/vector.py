"""Gymnasium's vector environment, which `gym.make_vec` gives: one batch, stepped on threads."""

from collections.abc import Container, Sequence
from copy import deepcopy
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from islgym.envs.actions import checked_scores
from islgym.envs.batch import Batch
from islgym.envs.single import begin_episode, scenario_of
from islgym.envs.wrappers import reward_unit
from islgym.observation import Observation
from islgym.support import InputError, unknown, usable_cores, whole_number

Array = NDArray[Any]


class LinkVectorEnv(VectorEnv[Observation, Any, Array]):
    """Gives the same numbers as `num_envs` single environments. By default an ended episode resets on the next step.

    It takes the keywords of `Scenario`, and these:

    Args:
        threads: By default every core.
        group_size: So many neighbouring environments play the same episodes, those of the first among them.
        centre_rewards: Subtract its group's mean from each reward. What is left is owed to the actions and not to
            the placement, which makes it far easier to learn from. `info["uncentred_reward"]` is the reward itself.
        scale_rewards: Divide rewards as `ScaledReward` does, so that they are about 1 in any scenario.
            `info["uncentred_reward"]` is then the reward itself too.
        autoreset_mode: Any of Gymnasium's, with the meaning that it has in `SyncVectorEnv`.
        max_episode_steps: Cut episodes short, as `gym.make` does.
    """

    metadata = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        threads: int | None = None,
        *,
        group_size: int = 1,
        centre_rewards: bool = False,
        scale_rewards: bool = False,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **keywords: Any,
    ) -> None:
        threads = usable_cores() if threads is None else whole_number("threads", threads, least=1)
        if keywords.pop("render_mode", None) is not None:
            raise InputError("render_mode: to draw a batch, give make_vec vectorization_mode='sync'.")
        self.num_envs = whole_number("num_envs", num_envs, least=1)
        self.group_size = whole_number("group_size", group_size, least=1)
        self.centre_rewards = centre_rewards
        if num_envs % group_size:
            raise InputError(f"group_size={group_size}: must divide the number of environments, {num_envs}.")
        if centre_rewards and group_size == 1:
            raise InputError("centre_rewards: needs a group_size of 2 or more, or every reward would be 0.")
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            raise unknown("autoreset_mode", str(autoreset_mode), [mode.value for mode in AutoresetMode]) from None
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.scenario = scenario_of(keywords)
        self.episode_epochs = self.scenario.epochs
        if max_episode_steps not in (None, -1):  # Gymnasium's two ways to say that there is no limit
            self.episode_epochs = min(whole_number("max_episode_steps", max_episode_steps, 1), self.scenario.epochs)
        self.batch = Batch(self.scenario, num_envs, threads)
        self.layout = self.batch.layout
        self.scale_rewards = scale_rewards
        self.reward_unit = reward_unit(self.batch) if scale_rewards else 1.0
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
        if (chosen != chosen[:: self.group_size].repeat(self.group_size)).any():
            raise InputError("reset_mask: must reset the whole of a group, or none of it.")
        for row in np.flatnonzero(chosen).tolist():
            self.begin(row, seeds[row], options)
        if seeds[0] is not None and chosen[0]:
            super().reset(seed=seeds[0])
        return self.batch.observe(), _with_masks(self.batch.idle_info(), chosen)

    def step(self, actions: ArrayLike) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        if None in self._rngs:
            raise gym.error.ResetNeeded("Call reset() first.")
        if self.autoreset_mode == AutoresetMode.DISABLED and self._ended.any():
            raise gym.error.ResetNeeded("An episode has ended, and autoreset is disabled: call reset().")
        scores = checked_scores(actions, self.batch.weight_mbps.shape)
        restarting = np.flatnonzero(self._ended)
        scores[restarting] = 0
        rewards, info = self.play(scores, idle=restarting)
        for row in restarting.tolist():
            self.begin(row)
        self._ended = np.array([simulator.epoch >= self.episode_epochs for simulator in self.batch.simulators])
        observation = self.batch.observe()
        info["candidates_dropped"][restarting] = self.batch.dropped[restarting]
        everyone = np.ones(self.num_envs, bool)
        truncated = self._ended.copy()
        if self.autoreset_mode == AutoresetMode.SAME_STEP and truncated.any():
            observation, info = self._restart(observation, info, truncated)
        else:
            info = _with_masks(info, everyone)
        return observation, rewards, ~everyone, truncated, info

    def _restart(self, last: Observation, info: dict[str, Any], ended: Array) -> tuple[Observation, dict[str, Any]]:
        """Begin new episodes in the same step. The ended rows' observations and info become the final ones."""
        final_observations = np.full(self.num_envs, None, object)
        for row in np.flatnonzero(ended).tolist():
            final_observations[row] = {key: array[row] for key, array in last.items()}
            self.begin(row)
        observation = self.batch.observe()
        first = self.batch.idle_info()
        final_info = {key: np.zeros_like(array) for key, array in info.items()}
        masks = {f"_{key}": ~ended | (key in first) for key in info}
        for key, array in info.items():
            final_info[key][ended] = array[ended]
            array[ended] = first[key][ended] if key in first else 0
        final = {"final_obs": final_observations, "final_info": _with_masks(final_info, ended)}
        return observation, info | masks | _with_masks(final, ended)

    def play(self, scores: Array, idle: Container[int] = ()) -> tuple[Array, dict[str, Any]]:
        """Decide every row's epoch. The next one is yet to be offered."""
        rewards, info = self.batch.step(scores, idle)
        if self.centre_rewards or self.scale_rewards:
            info["uncentred_reward"] = rewards
        if self.centre_rewards:
            groups = rewards.reshape(-1, self.group_size)
            rewards = (groups - groups.mean(1, keepdims=True)).ravel()
        return rewards / self.reward_unit, info

    def begin(self, row: int, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Begin an episode in one row. It is yet to be offered. A group's rows begin in order."""
        if row % self.group_size == 0:
            rng = self._rngs[row]
            if seed is None and rng is None:
                if self.scenario.split == "train":
                    rng = np.random.default_rng()
                else:
                    seed = row  # so that an evaluation can be repeated
            self._start = rng, seed, options
        rng, seed, options = self._start
        if self.group_size > 1:
            rng = deepcopy(rng)  # so that every row of the group draws the same episode
        self._rngs[row] = begin_episode(self.batch.simulators[row], rng, seed, options)
        self._ended[row] = False


def _checked_seeds(seed: Any, count: int) -> list[int | None]:
    """A seed for each environment. All are checked before any is used, so that a mistake resets nothing."""
    if np.ndim(seed):
        return [None if each is None else whole_number("seed", each) for each in seed]
    return [None if seed is None else whole_number("seed", seed) + row for row in range(count)]


def _with_masks(info: dict[str, Any], present: Array) -> dict[str, Any]:
    return info | {f"_{key}": present.copy() for key in info}
