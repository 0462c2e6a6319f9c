"""What a policy is, and an episode played by one."""

from collections.abc import Iterator
from time import perf_counter
from typing import Any, NamedTuple, Protocol, runtime_checkable

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from islgym.observation import Observation
from islgym.support import InputError


@runtime_checkable
class Policy(Protocol):
    """Anything with Stable-Baselines3's `predict`.

    A policy may also have `reset()`, which is called before each episode, and `reads_simulator = True` if it
    looks beyond the observation.
    """

    def predict(self, observation: Any, *arguments: Any, **keywords: Any) -> tuple[Any, Any]:
        """The action, and the state to be passed with the next observation or None."""


class Step(NamedTuple):
    observation: Observation  # what the policy saw
    action: NDArray[Any]
    reward: float
    info: dict[str, Any]
    decision_s: float


def unbatched(observations: Observation) -> Iterator[Observation]:
    """The single observations of a vector environment's batch."""
    for row in zip(*observations.values(), strict=True):
        yield dict(zip(observations, row, strict=True))


def rollout(env: gym.Env[Any, Any], policy: Policy, seed: int) -> Iterator[Step]:
    """Play an episode.

    Args:
        env: A plain or link-by-link environment.
        policy: Anything with Stable-Baselines3's `predict`.
        seed: The episode's number.

    Yields:
        For each step the `observation` that the policy saw, its `action`, the `reward`, the `info`, and the seconds
        that it took as `decision_s`. By then the environment has gone on to the next epoch.
    """
    observation, _ = env.reset(seed=seed)
    if callable(reset := getattr(policy, "reset", None)):
        reset()
    state, ended = None, False
    while not ended:
        memory: dict[str, Any] = {} if state is None else {"state": state, "episode_start": np.zeros(1, bool)}
        began = perf_counter()
        answer: Any = policy.predict(observation, deterministic=True, **memory)
        decision_s = perf_counter() - began
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise InputError(
                f"{type(policy).__name__}.predict must return a pair, such as (action, None), "
                f"not {type(answer).__name__}."
            )
        action, state = answer
        following, reward, terminated, truncated, info = env.step(action)
        yield Step(observation, action, float(reward), info, decision_s)
        observation, ended = following, terminated or truncated
