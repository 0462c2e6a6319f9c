"""Rewards that are easier to learn from than Mbit/s. Neither changes which policy is best."""

import math
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from islgym.envs.batch import GreedyShadow
from islgym.envs.single import link_env
from islgym.support import InputError


class ScaledReward(gym.RewardWrapper[Any, Any], gym.utils.RecordConstructorArgs):
    """The reward over `unit_mbps`. By default that is one link of `weight` 1 for each satellite."""

    def __init__(self, env: gym.Env[Any, Any], unit_mbps: float | None = None) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, unit_mbps=unit_mbps)
        super().__init__(env)
        if unit_mbps is None:
            layout = link_env(env).layout
            unit_mbps = layout.satellites * layout.weight_unit_mbps
        if not isinstance(unit_mbps, int | float | np.number) or not 0 < unit_mbps < math.inf:
            raise InputError(f"unit_mbps={unit_mbps!r}: must be a positive number.")
        self.unit_mbps: float = float(unit_mbps)

    def reward(self, reward: SupportsFloat) -> float:
        return float(reward) / self.unit_mbps


class RelativeToGreedy(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """The reward less what greedy earns in the same epoch, which is `info["greedy_mbps"]`.

    Greedy plays the episode by itself: it pays set-up time after its own links, not after the policy's.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._plain, inner = link_env(env), env
        self._shadow = GreedyShadow(self._plain.batch)
        while isinstance(inner, gym.Wrapper):
            if isinstance(inner, ScaledReward):
                raise InputError("RelativeToGreedy subtracts Mbit/s: put ScaledReward outside it.")
            inner = inner.env

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._greedy_mbps = self._shadow.play().item()
        return observation, info | {"greedy_mbps": 0.0}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        epoch, greedy_mbps = self._plain.simulator.epoch, 0.0
        observation, reward, terminated, truncated, info = self.env.step(action)
        if self._plain.simulator.epoch != epoch:  # link by link, most steps stay within an epoch
            greedy_mbps = self._greedy_mbps
            self._greedy_mbps = self._shadow.play().item()
        return observation, float(reward) - greedy_mbps, terminated, truncated, info | {"greedy_mbps": greedy_mbps}
