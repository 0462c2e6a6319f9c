"""What islgym's own learners share: a loop that serves Stable-Baselines3's logger and callbacks."""

from abc import ABC, abstractmethod
from functools import partial
from typing import Any, Self

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.common.utils import set_random_seed, update_learning_rate
from torch import Tensor

from islgym.matching import decode
from islgym.support import Bools, Floats
from islgym_agents.learning.soap import Soap
from islgym_agents.networks.graph import Graph
from islgym_agents.policies.design import Design
from islgym_agents.policies.own_network import Network

ADAM = partial(torch.optim.Adam, betas=(0.9, 0.99), fused=True)
LONGEST_GRADIENT = 0.5

Infos = list[dict[str, Any]]


class Learner(ABC):
    """It has as much of an algorithm of Stable-Baselines3 as `train` needs, under the same names.

    Attributes:
        env: A vector environment with a `batch`.
        observation: Its latest.
    """

    lr_schedule: Schedule
    logger: Logger
    observation: Any

    def __init__(self, env: Any, design: Design, network: Network | None, seed: int) -> None:
        set_random_seed(seed)
        env.seed(seed)
        self.env = env
        self.recipe = design.recipe
        self.policy = design.make_policy(env.observation_space, network)
        optimizer = Soap if self.recipe.optimizer == "soap" else ADAM
        self.policy.optimizer = optimizer(self.policy.parameters(), self.recipe.learning_rate)
        self.rng = np.random.default_rng(seed)
        self.num_timesteps = 0

    @abstractmethod
    def play(self) -> Infos:
        """Take one step of the environments."""

    @abstractmethod
    def update(self) -> None:
        """Learn from what has been played."""

    def take_over(self, earlier: Self) -> None:  # noqa: B027
        """Keep what is not in a checkpoint from the learner that had the scenario before."""

    def learn(self, steps: int, callback: BaseCallback, **_: Any) -> None:
        stop = self.num_timesteps + steps
        self.observation = self.env.reset()
        callback.init_callback(self)  # type: ignore[arg-type]
        callback.on_training_start({}, {})
        while self.num_timesteps < stop:
            callback.on_rollout_start()
            callback.update_locals({"infos": self.play()})
            self.num_timesteps += self.env.num_envs
            if not callback.on_step():
                break
            self.logger.record("train/learning_rate", self.lr_schedule(0))
            self.update()

    def set_logger(self, logger: Logger) -> None:
        self.logger = logger

    def get_env(self) -> Any:
        return self.env

    def graph(self, rows: slice = slice(None)) -> Graph:
        """Of the latest observation."""
        return self.policy.graph({key: torch.as_tensor(each[rows]) for key, each in self.observation.items()})

    def made_by(self, scores: Floats) -> Bools:
        """Which of the candidates in the first environment these scores make."""
        batch = self.env.batch
        made = np.zeros(n := batch.offered[0], bool)
        capacity = batch.simulators[0].episode.capacity
        made[decode(batch.ends[0, :n], batch.weight_mbps[0, :n], np.asarray(scores[:n], float), capacity)] = True
        return made

    def descend(self, loss: Tensor, caution: float = 1.0) -> None:
        """One step of the optimiser, at this share of the learning rate."""
        self.policy.optimizer.zero_grad()
        loss.backward()
        norm = torch.nn.utils.clip_grad_norm_(self.policy.parameters(), LONGEST_GRADIENT, foreach=True)
        self.logger.record_mean("train/grad_norm", norm.item())
        update_learning_rate(self.policy.optimizer, caution * self.lr_schedule(0))
        self.policy.optimizer.step()
