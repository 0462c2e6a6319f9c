"""Learning from the reward by an antithetic evolution strategy on the policy's last layer.

Two environments play the same episode, one with a random change of that layer and one with its antithetic one. The
layer
then moves towards the one that earned more. A change holds for a whole episode, so a link's later worth counts in full.
"""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv
from torch import Tensor

from islgym_agents.policies.link_policy import LinkPolicy

RIDGE = 0.2  # damps the changes that are mostly made of nearly equal outputs cancelling each other
MEMORY = 0.98  # of the mean square of the gains, by which they are divided


class Evolution(PPO):
    """It takes only the loop of `learn` from PPO. The learning rate is the share of a change kept for a usual gain."""

    policy: LinkPolicy  # type: ignore[assignment]

    def __init__(self, env: VecEnv, **settings: Any) -> None:
        self._rng = np.random.default_rng(settings["seed"])
        self._latest: tuple[Tensor, Tensor] | None = None  # the network's outputs, and the priorities
        self._change: Tensor | None = None
        self._gain = 0.0
        self._squares = 0.0
        self._episodes = 0.0
        self._ended = False
        super().__init__(LinkPolicy, env, device="cpu", n_steps=2, batch_size=2, **settings)  # type: ignore[arg-type]

    @torch.no_grad()
    def collect_rollouts(
        self, env: VecEnv, callback: BaseCallback, rollout_buffer: RolloutBuffer, n_rollout_steps: int
    ) -> bool:
        callback.on_rollout_start()
        batched: Any = self._last_obs
        actions = np.zeros(batched["link_mask"].shape, np.float32)
        for row, sign in enumerate((1, -1)):
            graph = self.policy.graph({key: torch.as_tensor(rows[row : row + 1]) for key, rows in batched.items()})
            if not len(graph.ends):
                continue
            outputs = self.policy.network(graph)
            weight = graph.feature("weight")
            if self._change is None:
                self._change = self.policy.noise * weight.mean() * self._direction(*self._latest or (outputs, weight))
            priority = weight + outputs @ (self.policy.head.weight[0] + sign * self._change)
            actions[row, : len(priority)] = priority / priority.abs().max().clamp_min(1e-30)
            self._latest = outputs, priority
        self._last_obs, rewards, dones, infos = env.step(actions)  # type: ignore[assignment]
        self._gain += float(rewards[0] - rewards[1])
        self._ended = bool(dones[0])
        self.num_timesteps += 2
        callback.update_locals({"rewards": rewards, "dones": dones, "infos": infos})
        return callback.on_step()

    @torch.no_grad()
    def train(self) -> None:
        if not self._ended or self._change is None:
            return
        self._squares = MEMORY * self._squares + self._gain**2
        self._episodes = MEMORY * self._episodes + 1
        advantage = self._gain / ((self._squares / self._episodes) ** 0.5 or 1)
        self._update_learning_rate([])
        self.policy.head.weight[0] += self.lr_schedule(0) * advantage * self._change
        self._change = None
        self._gain = 0.0

    def dump_logs(self, iteration: int = 0) -> None:
        """Left to a callback: a line for every step would be too many."""

    def _direction(self, outputs: Tensor, priority: Tensor) -> Tensor:
        """A random change that spreads by 1 the priorities of the links with a chance, which are the best third.

        It is the ridge regression of white noise on the outputs, so it does not depend on their scales or correlations.
        """
        outputs = outputs[priority >= priority.quantile(2 / 3)]
        centred = (outputs - outputs.mean(0)).double()
        spreads = centred.square().mean(0).sqrt()
        spreads += spreads.mean() / 20 + 1e-30
        standard = centred / spreads
        noise = torch.from_numpy(self._rng.standard_normal(len(outputs)))
        covariance = standard.T @ standard / len(outputs) + RIDGE * torch.eye(len(spreads))
        change = torch.linalg.solve(covariance, standard.T @ noise) / spreads
        return (change / (centred @ change).square().mean().sqrt().clamp_min(1e-30)).float()  # type: ignore[no-any-return]
