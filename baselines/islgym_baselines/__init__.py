"""Matchers that do not learn, and upper bounds on what any policy can earn."""

from typing import Any

import gymnasium as gym

from islgym_baselines.greedy import Greedy


def make(name: str, env: gym.Env[Any, Any]) -> Greedy:
    return Greedy(env)
