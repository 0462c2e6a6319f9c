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


class LinkVecEnv(VecEnv):
    """Gives the same numbers as a `DummyVecEnv` of single environments. An ended episode resets in the same step.

    `source` is an id, a scenario file or a `Scenario`, and `keywords` change it. `threads` is every core by default.
    Each `group_size` neighbouring environments play the same episodes, and `centre_rewards` subtracts their mean
    reward from each one's. `scale_rewards` divides rewards as `ScaledReward` does. With either, the reward itself is in
    `info["uncentred_reward"]`, and an episode's true return in `info["episode"]`, as if under a `Monitor`.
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
        scale_rewards: bool = False,
        **keywords: Any,
    ) -> None:
        keywords = load_scenario(source, **keywords).model_dump()
        keywords |= {"group_size": group_size, "centre_rewards": centre_rewards, "scale_rewards": scale_rewards}
        self._vector = LinkVectorEnv(n_envs, threads, **keywords)
        self._monitors = bool(centre_rewards or scale_rewards)  # a monitor outside would add up the changed rewards
        self._made_s = time.time()
        self.batch = self._vector.batch
        self.scenario = self._vector.scenario
        self.layout = self._vector.layout
        self.render_mode = None
        self.metadata = {"render_modes": []}
        self._began = False
        super().__init__(n_envs, self._vector.single_observation_space, self._vector.single_action_space)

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
            for row, terminal in enumerate(self._by_row(observation)):
                infos[row]["terminal_observation"] = terminal
                if self._monitors:
                    seconds = round(time.time() - self._made_s, 6)
                    infos[row]["episode"] = {"r": float(self._returns[row]), "l": self.scenario.epochs, "t": seconds}
                self._vector.begin(row)
            observation = self._first_observation()
        return observation, rewards.astype(np.float32), np.full(self.num_envs, ended), infos

    def close(self) -> None:
        pass

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise InputError(f"Cannot set {attr_name!r}: the rows of a LinkVecEnv are not separate environments.")

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        raise InputError(f"Cannot call {method_name!r}: the rows of a LinkVecEnv are not separate environments.")

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [self._monitors and wrapper_class is Monitor for _ in self._get_indices(indices)]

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
