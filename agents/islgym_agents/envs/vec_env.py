"""Stable-Baselines3's vector environment, on the same threaded batch as Gymnasium's."""

import time
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvObs, VecEnvStepReturn

from islgym.envs import LinkVectorEnv, checked_scores
from islgym.scenario import DEFAULT_ID, Scenario, Source, load_scenario
from islgym.support import InputError, usable_cores
from islgym_agents.envs.vec_wrappers import VecRelativeToGreedy

SLOTS_A_THREAD = 4_000  # with less work than this in a step, another thread costs more than it saves
DIVERGED = (
    "Training has diverged: the network gives NaN or infinity. "
    "Lower the learning_rate, and check that the reward and any network of your own stay finite."
)


class BatchVecEnv(VecEnv):
    """A `VecEnv` whose rows are not objects of their own, and which reports true returns as a `Monitor` does."""

    render_mode = None
    rows_are_no_episodes = ""  # if so, why

    def close(self) -> None:
        pass

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise InputError(f"Cannot set {attr_name!r}: the rows of a {type(self).__name__} are not separate.")

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        raise InputError(f"Cannot call {method_name!r}: the rows of a {type(self).__name__} are not separate.")

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        """`evaluate_policy` and `VecMonitor` ask for a `Monitor` before they count each row's episodes."""
        if wrapper_class is Monitor and self.rows_are_no_episodes:
            raise InputError(f"evaluate_policy and VecMonitor would miscount episodes: {self.rows_are_no_episodes}")
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]


class LinkVecEnv(BatchVecEnv):
    """Many environments for Stable-Baselines3, stepped on threads. An ended episode resets in the same step.

    `info["uncentred_reward"]` is the reward before any scaling or centring, and `info["episode"]` has an episode's true
    return, so `rollout/ep_rew_mean` is in the objective's unit. It needs no `VecMonitor`.

    Args:
        source: An id, a scenario file or a `Scenario`.
        n_envs: How many environments there are.
        threads: By default every core.
        group_size: So many neighbouring environments play the same episodes.
        centre_rewards: Subtract its group's mean from each reward.
        scale_rewards: Divide rewards as `ScaledReward` does, so that they are of the order of 1 in any scenario.
        keywords: Changes to the scenario.

    Attributes:
        reward_unit: What rewards are divided by.
    """

    greedy_wrapper = VecRelativeToGreedy  # for `islgym.RelativeToGreedy`

    def __init__(
        self,
        source: Source = DEFAULT_ID,
        /,
        n_envs: int = 1,
        threads: int | None = None,
        *,
        group_size: int = 1,
        centre_rewards: bool = False,
        scale_rewards: bool = True,
        **keywords: Any,
    ) -> None:
        scenario = load_scenario(source, **keywords)
        if scenario.start_time and scenario.split == "test" and "split" not in keywords:
            scenario = scenario.replace(split="train")  # that instant itself is kept for testing
        keywords = scenario.model_dump()
        keywords |= {"group_size": group_size, "centre_rewards": centre_rewards, "scale_rewards": scale_rewards}
        self._vector = LinkVectorEnv(n_envs, threads, **keywords)
        self._made_s = time.time()
        self.batch = self._vector.batch
        self.scenario = self._vector.scenario
        self.layout = self._vector.layout
        self.centre_rewards = centre_rewards
        self.reward_unit = self._vector.reward_unit
        if group_size > 1:
            self.rows_are_no_episodes = (
                f"with group_size={group_size}, environments play the same ones. Evaluate without groups."
            )
        self._began = False
        super().__init__(n_envs, self._vector.single_observation_space, self._vector.single_action_space)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """In training, no two seeds share an episode. In the other splits, environment i plays episode `seed + i`."""
        if seed is not None and self.scenario.split == "train":
            self._seeds = [seed + row * 2**32 for row in range(self.num_envs)]  # Stable-Baselines3's are below 2**32
            return self._seeds
        return super().seed(seed)

    def reset(self) -> VecEnvObs:
        for row in range(self.num_envs):
            self._vector.begin(row, self._seeds[row], self._options[row])
        self._reset_seeds()
        self._reset_options()
        self._began = True
        return self._first_observation()

    def step_async(self, actions: NDArray[Any]) -> None:
        if not self._began:
            raise gym.error.ResetNeeded("Call reset() first.")
        self._scores = checked_scores(actions, self.batch.weight_mbps.shape)

    def step_wait(self) -> VecEnvStepReturn:
        rewards, info = self._vector.play(self._scores)
        observation: Any = self.batch.observe()
        ended = self.batch.simulators[0].epoch >= self.scenario.epochs  # all episodes are as long
        infos = self._by_row(info | {"TimeLimit.truncated": np.full(self.num_envs, ended)})
        self._returns += self.batch.latest_rewards
        if ended:
            seconds = round(time.time() - self._made_s, 6)
            for row, terminal in enumerate(self._by_row(observation)):
                infos[row]["terminal_observation"] = terminal
                infos[row]["episode"] = {"r": float(self._returns[row]), "l": self.scenario.epochs, "t": seconds}
                self._vector.begin(row)
            observation = self._first_observation()
        return observation, rewards.astype(np.float32), np.full(self.num_envs, ended), infos

    def _first_observation(self) -> VecEnvObs:
        self._returns = np.zeros(self.num_envs)
        observation = self.batch.observe()
        self.reset_infos = self._by_row(self.batch.idle_info())
        return observation

    @staticmethod
    def _by_row(arrays: dict[str, NDArray[Any]]) -> list[dict[str, Any]]:
        columns = (list(array) if array.ndim > 1 else array.tolist() for array in arrays.values())
        return [dict(zip(arrays, row, strict=True)) for row in zip(*columns, strict=True)]


def training_env(scenario: Scenario, envs: int, threads: int | None, **rewards: Any) -> LinkVecEnv:
    """For the learners of `train`. Rewards are raw, unless `rewards` has keywords of `LinkVecEnv` that change them."""
    env = _TrainingEnv(scenario, envs, threads, **{"scale_rewards": False} | rewards)
    if threads is None:
        most = min(usable_cores(), torch.get_num_threads())  # torch's count heeds OMP_NUM_THREADS
        env.batch.threads = min(max(envs * env.layout.capacity // SLOTS_A_THREAD, 1), most)
    return env


class _TrainingEnv(LinkVecEnv):
    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """`train` keeps its seeds apart itself, and a stored run must go on with the episodes that it would have."""
        return VecEnv.seed(self, seed)

    def step_async(self, actions: NDArray[Any]) -> None:
        if not np.isfinite(actions).all():
            raise InputError(DIVERGED)
        super().step_async(actions)
