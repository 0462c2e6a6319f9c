"""Rewards that are easier to learn from than the objective's own. Neither changes which policy is best."""

import math
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper

from islgym.envs.batch import Batch, GreedyShadow
from islgym.envs.single import link_env
from islgym.support import Floats, InputError

GREEDY_KEYS = ("greedy_reward", "greedy_mbps")


def reward_unit(batch: Batch) -> float:
    """About what one link of `weight` 1 for each satellite earns."""
    return batch.layout.satellites * batch.layout.weight_unit_mbps * batch.simulators[0].reward_per_mbps()


class ScaledReward(gym.RewardWrapper[Any, Any], gym.utils.RecordConstructorArgs):
    """The reward over a fixed unit. What `info` holds is not scaled.

    Args:
        env: One environment.
        unit_mbps: By default about what one link of `weight` 1 for each satellite earns.
    """

    def __init__(self, env: gym.Env[Any, Any], unit_mbps: float | None = None) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, unit_mbps=unit_mbps)
        super().__init__(env)
        if unit_mbps is None:
            unit_mbps = reward_unit(link_env(env).batch)
        if not isinstance(unit_mbps, int | float | np.number) or not 0 < unit_mbps < math.inf:
            raise InputError(f"unit_mbps={unit_mbps!r}: must be a positive number.")
        self.unit_mbps: float = float(unit_mbps)

    def reward(self, reward: SupportsFloat) -> float:
        return float(reward) / self.unit_mbps


class GreedyRewards:
    """What greedy earned in the epochs that a batch has just played, for a wrapper outside it."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._shadow = GreedyShadow(batch)
        self._decided = batch.decided.copy()
        self._earned = np.zeros(len(batch.simulators))  # what the wrapper was given since the last epoch was decided
        self._coming = np.zeros((2, len(batch.simulators)))

    def reset(self) -> None:
        """Call it after a reset."""
        rewards, info = self._shadow.play()
        self._coming = np.stack([rewards, info["sum_mbps"]])
        self._decided = self._batch.decided.copy()
        self._earned[[simulator.epoch == 0 for simulator in self._batch.simulators]] = 0

    def step(self, rewards: Any) -> Floats:
        """Call it after a step, with its rewards. It gives greedy's rewards and sums of rates, as two rows.

        They are 0 where the step decided no epoch: link by link, or in the step that an autoreset takes.
        """
        decided = self._batch.decided != self._decided
        self._earned += rewards
        own = self._batch.latest_rewards
        if (decided & (abs(self._earned - own) > 1e-5 * abs(own) + 1e-9)).any():
            raise InputError(
                f"RelativeToGreedy subtracts greedy's {self._batch.objective.name}, but a wrapper inside it has "
                "changed the reward. Give your reward as objective=, or put that wrapper outside."
            )
        self._earned[decided] = 0
        past: Floats = self._coming * decided
        if not self._shadow.is_current():
            self.reset()
        return past


class RelativeToGreedy(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """The reward less what greedy earns in the same epoch, which is `info["greedy_reward"]`.

    Greedy plays the episode by itself: it pays set-up time after its own links, not after the policy's. Its sum of
    rates is `info["greedy_mbps"]`.

    Args:
        env: An environment whose reward is the objective's own. A vector environment gets a vector wrapper.
    """

    def __new__(cls, env: Any = None, *_: Any, **__: Any) -> Any:
        if isinstance(env, VectorEnv):
            return VectorRelativeToGreedy(env)
        if hasattr(env, "step_wait"):  # Stable-Baselines3's, which the core does not import
            if not hasattr(env, "greedy_wrapper"):
                raise InputError("RelativeToGreedy takes a LinkVecEnv. In another VecEnv, wrap each environment.")
            return env.greedy_wrapper(env)
        return super().__new__(cls)

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._greedy = GreedyRewards(link_env(env).batch)
        inner = env
        while isinstance(inner, gym.Wrapper):
            if isinstance(inner, ScaledReward):
                raise InputError("RelativeToGreedy subtracts an unscaled reward: put ScaledReward outside it.")
            inner = inner.env

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._greedy.reset()
        return observation, info | {"greedy_reward": 0.0, "greedy_mbps": 0.0}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        greedy, greedy_mbps = self._greedy.step(float(reward))[:, 0].tolist()
        info = info | {"greedy_reward": greedy, "greedy_mbps": greedy_mbps}
        return observation, float(reward) - greedy, terminated, truncated, info


class VectorRelativeToGreedy(VectorWrapper):
    """What `RelativeToGreedy` gives for one of Gymnasium's vector environments."""

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        super().__init__(env)
        inner: Any = env.unwrapped
        if hasattr(inner, "batch"):
            self._greedy = [GreedyRewards(inner.batch)]
        elif hasattr(inner, "envs"):
            self._greedy = [GreedyRewards(link_env(single).batch) for single in inner.envs]
        else:
            raise InputError(
                "RelativeToGreedy cannot reach into other processes: give make_vec wrappers=[RelativeToGreedy]."
            )

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observations, info = self.env.reset(seed=seed, options=options)
        for greedy_rewards in self._greedy:
            greedy_rewards.reset()
        return observations, self._with_greedy(info, np.zeros((2, self.num_envs)))

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        parts = zip(self._greedy, np.split(rewards, len(self._greedy)), strict=True)
        greedy = np.hstack([greedy_rewards.step(part) for greedy_rewards, part in parts])
        return observations, rewards - greedy[0], terminated, truncated, self._with_greedy(info, greedy)

    def _with_greedy(self, info: Any, greedy: Floats) -> Any:
        """Where an episode was reset in the same step, greedy's numbers belong to its `final_info`."""
        if isinstance(info, list):  # from DictInfoToList
            for row, numbers in zip(info, greedy.T.tolist(), strict=True):
                row.update(dict.fromkeys(GREEDY_KEYS, 0.0))
                row.get("final_info", row).update(zip(GREEDY_KEYS, numbers, strict=True))
            return info
        final = info.get("_final_info", np.zeros(self.num_envs, bool))
        for key, values in zip(GREEDY_KEYS, greedy, strict=True):
            info |= {key: np.where(final, 0, values), f"_{key}": np.ones(self.num_envs, bool)}
            if final.any():
                info["final_info"] |= {key: np.where(final, values, 0), f"_{key}": final.copy()}
        return info
