"""The credit learner: PPO's objective, with an advantage and a clipped probability ratio for each link.

With one advantage and one ratio for 700 scores at once, PPO learns slowly and its ratio overflows. Here each epoch
is tried with several draws of noise and with their antithetic ones, and `swaps.py` says which link's noise
gained what. The first draw is played.

Each step of the environments is one update. It waits for the step after it, which shows what its links carried over.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from islgym.episodes import Epoch
from islgym.physics import Links, is_up
from islgym.support import Bools, Floats, Ints
from islgym_agents.envs.vec_env import LinkVecEnv
from islgym_agents.learning.base import Infos, Learner
from islgym_agents.learning.swaps import carry_overs, swap_gains
from islgym_agents.networks.graph import Graph
from islgym_agents.policies.design import Design
from islgym_agents.policies.own_network import Network

CLIP = 0.2  # of the probability ratio


class NoiseSamples(NamedTuple):
    """The draws of noise that made a difference, which are few."""

    link: Tensor
    noise: Tensor  # in units of the link's spread
    gain: Tensor  # over the antithetic draw


@dataclass
class Experience:
    """One step of all environments. Arrays have an entry for each of the graph's links."""

    graph: Graph
    rows: list[slice]  # each environment's links
    ends: list[Ints]  # and their antennas
    priority: Tensor
    spread: Tensor
    samples: NoiseSamples
    made: Bools
    carry_over: Floats  # the critic's target
    continues: bool = False  # whether the episodes have a next epoch


class CreditLearner(Learner):
    def __init__(self, env: LinkVecEnv, design: Design, network: Network | None, seed: int) -> None:
        super().__init__(env, design, network, seed)
        self.batch = env.batch
        self._waiting: Experience | None = None
        self._complete: Experience | None = None
        self.matchings_evaluated = 0
        # The reward that a link of `weight` 1 is worth, which is the unit of gains and of the critic.
        self._unit = env.layout.weight_unit_mbps * env.batch.simulators[0].reward_per_mbps()

    def play(self) -> Infos:
        epochs = [simulator.current() for simulator in self.batch.simulators]
        experience, actions = self._explore(epochs)
        self.observation, _, ended, infos = self.env.step(actions)
        self._record(experience, epochs, infos, ended[0])
        return infos  # type: ignore[no-any-return]

    def update(self) -> None:
        step = self._complete
        self._complete = None
        if step is None:
            return
        for _ in range(self.recipe.passes):
            now = self.policy.by_link(step.graph)
            moved = (now.priority - step.priority) / step.spread
            loss = -self._surrogate(step.samples, moved)
            self.logger.record_mean("train/policy_gradient_loss", loss.item())
            # Between the Gaussian that a link's noise was drawn from and its present one, as a mean over the links.
            self.logger.record_mean("train/approx_kl", moved.detach().square().sum().item() / (2 * len(moved) or 1))
            if step.continues:
                if_made, if_not = now.carry_over.unbind(1)
                predicted = torch.where(torch.from_numpy(step.made), if_made, if_not)
                errors = (predicted - torch.from_numpy(step.carry_over)) ** 2 / now.scale.clamp_min(1e-12)
                value_loss = errors.sum() / self.env.num_envs
                loss = loss + value_loss
                self.logger.record_mean("train/value_loss", value_loss.item())
            self.descend(loss)

    def _surrogate(self, samples: NoiseSamples, moved: Tensor) -> Tensor:
        """PPO's clipped objective, for priorities that have moved by so many spreads since they were tried."""
        moved = moved.index_select(0, samples.link)
        sign = torch.tensor([[1.0], [-1.0]])  # a draw, and its antithetic one
        ratio = (moved * (sign * samples.noise - moved / 2)).exp()
        advantage = sign * samples.gain / 2
        gained = torch.min(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage)
        return gained.sum() / (2 * self.recipe.trials * self.recipe.envs)

    @torch.no_grad()
    def _explore(self, epochs: list[Epoch]) -> tuple[Experience, Floats]:
        """Try noisy scores in each environment's epoch. Returns what they gained, and the ones to play."""
        graph = self.graph()
        batch = self.batch
        priority, scale, carry_over = self.policy.by_link(graph)
        spread = (self.policy.noise * scale).clamp_min(1e-12)
        noise = torch.randn(self.recipe.trials, len(priority))
        expected = carry_over.numpy().sum(1, np.float64) * (self._unit / 2)
        scores = torch.stack([priority + noise * spread, priority - noise * spread], 1).numpy()
        rows = [slice(last - n, last) for n, last in zip(batch.offered, batch.offered.cumsum(), strict=True)]
        ends = [self.observation["link_ends"][row, :n] for row, n in enumerate(batch.offered)]
        gain = np.zeros(noise.shape, np.float32)
        actions = np.zeros(batch.weight_mbps.shape, np.float32)
        for row, (own, n) in enumerate(zip(rows, batch.offered, strict=True)):
            links = Links(batch.ends[row, :n], batch.weight_mbps[row, :n])
            tried = scores[..., own].copy()
            gains, evaluated = swap_gains(batch.objective, epochs[row], links, expected[own], tried)
            gain[:, own] = gains / self._unit
            actions[row, :n] = tried[0, 0] / np.abs(tried[0, 0]).max(initial=1e-30)
            self.matchings_evaluated += evaluated + 1  # and the one that is played
        counted = np.nonzero(gain)
        samples = NoiseSamples(*map(torch.from_numpy, (counted[1], noise.numpy()[counted], gain[counted])))
        made = np.zeros(len(priority), bool)
        carried = np.zeros(len(priority), np.float32)
        return Experience(graph, rows, ends, priority, spread, samples, made, carried), actions

    def _record(self, step: Experience, epochs: list[Epoch], infos: Infos, ended: bool) -> None:
        """Note which links were made, and tell the step before what its links' carry-overs turned out to be."""
        earlier = self._waiting
        step.continues = not ended
        for row, (epoch, info) in enumerate(zip(epochs, infos, strict=True)):
            step.made[step.rows[row]] = is_up(info["partner"], *step.ends[row].T)
            if earlier and earlier.continues:
                found, evaluated = carry_overs(self.batch.objective, epoch, info["partner"], earlier.ends[row])
                earlier.carry_over[earlier.rows[row]] = found / self._unit
                self.matchings_evaluated += evaluated
        self._complete = earlier
        self._waiting = step
