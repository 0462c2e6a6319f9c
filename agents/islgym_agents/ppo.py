"""Stable-Baselines3's PPO, with an advantage and a clipped probability ratio for each link.

With one advantage and one ratio for 700 scores at once, PPO learns slowly and its ratio overflows. Here each epoch
is tried with several draws of noise and with their mirror images, and `islgym_agents.credit` says which link's noise
gained what. The first draw is played.
"""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.common.vec_env import VecEnv
from torch import Tensor

from islgym.network import Epoch
from islgym.physics import Links, is_up
from islgym.support import Floats
from islgym_agents.credit import carry_overs, swap_gains
from islgym_agents.policy import LinkPolicy, as_scores
from islgym_agents.vec_env import LinkVecEnv

Experience = dict[str, Tensor]  # observations and what came of them, with a row for each


class LinkPPO(PPO):
    policy: LinkPolicy  # type: ignore[assignment]

    def __init__(self, env: LinkVecEnv, *, noise: Schedule, trials: int, **settings: Any) -> None:
        """`noise` is the spread of a link's priority, as a share of its scale, by the progress that remains."""
        self.noise, self.trials, self.batch = noise, trials, env.batch
        self._rollout: list[Experience] = []
        self.matchings_evaluated = 0
        # The reward that a link of `weight` 1 is worth, which is the unit of gains and of the critic.
        self._unit = env.layout.weight_unit_mbps * env.batch.simulators[0].reward_per_mbps()
        # Several trials of a few hundred links are enough for an update, so every step is one.
        defaults = {"n_steps": 1, "batch_size": env.num_envs, "vf_coef": 1.0, "normalize_advantage": False}
        super().__init__(LinkPolicy, env, device="cpu", **defaults | settings)  # type: ignore[arg-type]

    def collect_rollouts(
        self, env: VecEnv, callback: BaseCallback, rollout_buffer: RolloutBuffer, n_rollout_steps: int
    ) -> bool:
        callback.on_rollout_start()
        self._rollout = self._rollout[-1:]  # the last step was kept waiting for the epoch after it
        for _ in range(n_rollout_steps):
            epochs = [simulator.current() for simulator in self.batch.simulators]
            experience, actions = self._explore(epochs)
            self._last_obs, rewards, dones, infos = env.step(actions)  # type: ignore[assignment]
            self._record(experience, epochs, infos, ended=dones[0])
            self.num_timesteps += env.num_envs
            callback.update_locals({"rewards": rewards, "dones": dones, "infos": infos})
            if not callback.on_step():
                return False
        callback.on_rollout_end()
        return True

    def train(self) -> None:
        if len(self._rollout) < 2:
            return
        self._update_learning_rate(self.policy.optimizer)
        clip = self.clip_range(self._current_progress_remaining)  # type: ignore[operator]
        rollout = {key: torch.cat([step[key] for step in self._rollout[:-1]]) for key in self._rollout[0]}
        for _ in range(self.n_epochs):
            for rows in torch.randperm(len(rollout["links"])).split(self.batch_size):
                sample = {key: value[rows] for key, value in rollout.items()}
                priority, scale, carry_over = self.policy(sample)
                moved = ((priority - sample["priority"]) / sample["spread"])[:, None]
                surrogate = priority.new_zeros(())
                for sign in (1, -1):  # a draw, and its mirror image
                    ratio = (sign * sample["noise"] * moved - moved**2 / 2).exp()
                    advantage = sign * sample["gain"] / 2
                    surrogate += torch.min(ratio * advantage, ratio.clamp(1 - clip, 1 + clip) * advantage).sum()
                policy_loss = -surrogate / (2 * self.trials * len(rows))
                predicted = torch.where(sample["made"], carry_over[..., 0], carry_over[..., 1])
                errors = (predicted - sample["carry_over"]) ** 2 / scale.clamp_min(1e-12)
                value_loss = (errors * sample["continues"]).sum() / len(rows)
                self.policy.optimizer.zero_grad()
                (policy_loss + self.vf_coef * value_loss).backward()
                torch.nn.utils.clip_grad_norm_(self.policy.parameters(), self.max_grad_norm)
                self.policy.optimizer.step()
                self.logger.record_mean("train/value_loss", value_loss.item())
        self.logger.record("train/noise", self.noise(self._current_progress_remaining))

    def dump_logs(self, iteration: int = 0) -> None:
        """Left to a callback: a line for every step would be too many."""

    @torch.no_grad()
    def _explore(self, epochs: list[Epoch]) -> tuple[Experience, Floats]:
        """Try noisy scores in each environment's epoch. Returns what they gained, and the ones to play."""
        observation: Any = self._last_obs
        experience = {key: torch.as_tensor(value) for key, value in observation.items()}
        priority, scale, carry_over = self.policy(experience)
        spread = (self.noise(self._current_progress_remaining) * scale).clamp_min(1e-12)
        noise = torch.randn(len(priority), self.trials, priority.shape[1])
        scores = priority[:, None, None] + torch.stack([noise, -noise], 2) * spread[:, None, None]
        batch, expected = self.batch, carry_over.mean(2).double().numpy() * self._unit
        gain = np.zeros(noise.shape, np.float32)
        for row, n in enumerate(batch.offered):
            links, tried = Links(batch.ends[row, :n], batch.weight_mbps[row, :n]), scores[row, ..., :n].contiguous()
            gains, evaluated = swap_gains(batch.objective, epochs[row], links, expected[row, :n], tried.numpy())
            gain[row, :, :n] = gains / self._unit
            self.matchings_evaluated += evaluated + 1  # and the one that is played
        experience |= {"priority": priority, "spread": spread, "noise": noise, "gain": torch.as_tensor(gain)}
        return experience, as_scores(scores[:, 0, 0]).numpy()

    def _record(self, experience: Experience, epochs: list[Epoch], infos: list[dict[str, Any]], ended: bool) -> None:
        """Add a step to the rollout, and tell the step before what its links' carry-overs turned out to be."""
        made = np.zeros(experience["link_mask"].shape, bool)
        for row, (epoch, info) in enumerate(zip(epochs, infos, strict=True)):
            made[row] = is_up(info["partner"], *experience["link_ends"][row].numpy().T)
            if self._rollout and self._rollout[-1]["continues"][row].any():
                earlier = self._rollout[-1]
                found, evaluated = carry_overs(
                    self.batch.objective, epoch, info["partner"], earlier["link_ends"][row].numpy()
                )
                earlier["carry_over"][row] = torch.as_tensor(found / self._unit)
                self.matchings_evaluated += evaluated
        continues = experience["link_mask"] * (not ended)
        self._rollout.append(
            experience | {"made": torch.as_tensor(made), "continues": continues, "carry_over": torch.zeros(made.shape)}
        )
