"""What every baseline shares: Stable-Baselines3's `predict`, around a function from one observation to scores."""

from abc import ABC, abstractmethod
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from islgym.env import Action, link_env
from islgym.layout import Observation


class Matcher(ABC):
    """A policy that decides from the observation alone."""

    reads_simulator = False

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        self.layout = link_env(env).layout

    @abstractmethod
    def score(self, observation: Observation) -> Action:
        """A score in [-1, 1] for each slot."""

    def predict(
        self, observation: Observation, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Action, None]:
        """The action for one observation, or the actions for a batch of them."""
        if observation["link_mask"].ndim == 1:
            return self.score(observation), None
        rows = range(len(observation["link_mask"]))
        return np.stack([self.score({key: value[row] for key, value in observation.items()}) for row in rows]), None


def as_scores(values: NDArray[Any]) -> Action:
    """Scores in the order of `values`, which are 0 for links to decline."""
    return (values / (values.max() or 1)).astype(np.float32, copy=False)
