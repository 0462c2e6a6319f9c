"""Learning from the reward by an antithetic evolution strategy on the policy's last layer.

Two environments play the same episode, one with a random change of that layer and one with its opposite. The layer then
moves towards the one that earned more. A change holds for a whole episode, so a link's later worth counts in full.
"""

from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from islgym_agents.learning.base import Infos, Learner
from islgym_agents.policies.design import Design
from islgym_agents.policies.own_network import Network

RIDGE = 0.2  # damps the changes that are mostly made of nearly equal outputs cancelling each other
MEMORY = 0.98  # of the mean square of the gains, by which they are divided


class EvolutionLearner(Learner):
    """It plays a group of two environments. The learning rate is the share of a change kept for a usual gain."""

    def __init__(self, env: Any, design: Design, network: Network | None, seed: int) -> None:
        super().__init__(env, design, network, seed)
        self._latest: tuple[Tensor, Tensor] | None = None  # the network's outputs, and the priorities
        self._change: Tensor | None = None
        self._gain = 0.0
        self._squares = 0.0
        self._episodes = 0.0
        self._ended = False

    def take_over(self, earlier: Self) -> None:
        self._squares = earlier._squares
        self._episodes = earlier._episodes

    @torch.no_grad()
    def play(self) -> Infos:
        actions = np.zeros(self.observation["link_mask"].shape, np.float32)
        for row, sign in enumerate((1, -1)):
            graph = self.graph(slice(row, row + 1))
            if not len(graph.ends):
                continue
            outputs = self.policy.network(graph)
            weight = graph.feature("weight")
            if self._change is None:
                self._change = self.policy.noise * weight.mean() * self._direction(*self._latest or (outputs, weight))
            changed = self.policy.head(outputs)
            changed[:, 0] += outputs @ (sign * self._change)
            priority = self.policy.priority(graph, changed)
            actions[row, : len(priority)] = priority / priority.abs().max().clamp_min(1e-30)
            self._latest = outputs, priority
        self.observation, rewards, ended, infos = self.env.step(actions)
        self._gain += float(rewards[0] - rewards[1])
        self._ended = bool(ended[0])
        return infos  # type: ignore[no-any-return]

    @torch.no_grad()
    def update(self) -> None:
        if self._change is None or not (self._ended or self.num_timesteps >= self.recipe.steps):
            return
        # The schedule ends at 0, at which a run of a single episode would learn nothing.
        rate = self.lr_schedule(0) or (0 if self._episodes else self.recipe.evolution_rate)
        self._squares = MEMORY * self._squares + self._gain**2
        self._episodes = MEMORY * self._episodes + 1
        advantage = self._gain / ((self._squares / self._episodes) ** 0.5 or 1)
        self.policy.head.weight[0] += rate * advantage * self._change
        self._change = None
        self._gain = 0.0

    def _direction(self, outputs: Tensor, priority: Tensor) -> Tensor:
        """A random change that spreads by 1 the priorities of the links with a chance, which are the best third.

        It is the ridge regression of white noise on the outputs, so it does not depend on their scales or correlations.
        """
        outputs = outputs[priority >= priority.quantile(2 / 3)]
        centred = (outputs - outputs.mean(0)).double()
        spreads = centred.square().mean(0).sqrt()
        spreads += spreads.mean() / 20 + 1e-30
        standard = centred / spreads
        noise = torch.from_numpy(self.rng.standard_normal(len(outputs)))
        covariance = standard.T @ standard / len(outputs) + RIDGE * torch.eye(len(spreads))
        change = torch.linalg.solve(covariance, standard.T @ noise) / spreads
        return (change / (centred @ change).square().mean().sqrt().clamp_min(1e-30)).float()  # type: ignore[no-any-return]
