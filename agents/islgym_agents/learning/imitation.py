"""Learning from a teacher, by dataset aggregation (DAgger; Ross and others, 2011).

The teacher decides every epoch that is played, and the network learns the odds that it makes each link. At first the
teacher's links are made, and later more and more often the network's, so that it learns to mend its own mistakes too.
"""

import os
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

import islgym_baselines
from islgym.envs import LinkEnv, Policy, checked_scores
from islgym.matching import decode
from islgym.physics import end_capacities
from islgym.support import Floats, InputError
from islgym_agents.networks.graph import Graph
from islgym_agents.policies.link_policy import LinkPolicy
from islgym_agents.recipes.recipe import Recipe
from islgym_agents.runs.folder import NAMES
from islgym_agents.runs.loading import load
from islgym_baselines.replay.link_file import names_link_file

Teacher = str | os.PathLike[str] | Callable[[LinkEnv], Policy]

KEPT_LINKS = 5_000_000  # the examples of the latest epochs are kept, with so many links in all
EPOCHS_AN_UPDATE = 2
LOG_ODDS = 20.0  # of a link whose priority is twice the mean weight. With the mean weight, its odds are even.
TAUGHT_SHARE = 0.3  # of the steps, through which the teacher's share of the episodes falls to nothing


def teacher_name(teacher: Teacher) -> str:
    """What a run stores. It is never imported."""
    if isinstance(teacher, str | os.PathLike):
        return os.fspath(teacher)
    return str(getattr(teacher, "__name__", type(teacher).__name__))


def make_teacher(teacher: Teacher, env: LinkEnv) -> Policy:
    if callable(teacher):
        policy = teacher(env)
        if not isinstance(policy, Policy):
            raise InputError(f"teacher: must return an object with predict(), not {type(policy).__name__}.")
        return policy
    if teacher in islgym_baselines.NAMES or names_link_file(teacher):
        return islgym_baselines.make(teacher, env)
    if teacher in NAMES or os.path.exists(teacher):  # noqa: PTH110, which takes any text
        return load(teacher, env)
    raise InputError(
        f"The teacher {os.fspath(teacher)!r:.80} is no baseline, shipped agent or run. A name in a file is never "
        "imported: name your code with --teacher, or give teacher= a function from an environment to a policy."
    )


class _Example(NamedTuple):
    graph: Graph
    scores: Tensor  # the teacher's
    made: Tensor
    declined: Tensor  # left out although both ends had room


class _OneEnv(DummyVecEnv):
    """A teacher may read the simulator, so it needs a plain environment."""

    def __init__(self, env: LinkEnv) -> None:
        super().__init__([lambda: env])
        self.batch = env.batch


class Imitation(PPO):
    """It takes only the loop of `learn` from PPO. Checkpoints hold no examples, so a resumed run gathers new ones."""

    policy: LinkPolicy  # type: ignore[assignment]

    def __init__(self, env: LinkEnv, teacher: Teacher, recipe: Recipe, **settings: Any) -> None:
        self._recipe = recipe
        self._teacher = make_teacher(teacher, env)
        self._examples: deque[_Example] = deque(maxlen=max(KEPT_LINKS // env.layout.capacity, 16))
        self._rng = np.random.default_rng(settings["seed"])
        self._teacher_plays = True
        self._memory: Any = None  # of a teacher that has one
        self._simulator = env.simulator
        self._capacity = end_capacities(env.layout.terminals, env.layout.satellites)
        self._batch = env.batch
        super().__init__(LinkPolicy, _OneEnv(env), device="cpu", n_steps=2, batch_size=2, **settings)  # type: ignore[arg-type]

    def collect_rollouts(
        self, env: VecEnv, callback: BaseCallback, rollout_buffer: RolloutBuffer, n_rollout_steps: int
    ) -> bool:
        callback.on_rollout_start()
        if self._simulator.epoch == 0:
            self._begin_episode()
        batched: Any = self._last_obs
        scores = self._ask({key: rows[0] for key, rows in batched.items()})
        graph = self.policy.graph({key: torch.as_tensor(rows) for key, rows in batched.items()})
        if len(graph.ends):
            self._examples.append(self._example(graph, scores))
        action = scores[None] if self._teacher_plays else self.policy.predict(batched, deterministic=True)[0]
        self._last_obs, rewards, dones, infos = env.step(action)  # type: ignore[assignment]
        self.num_timesteps += 1
        callback.update_locals({"rewards": rewards, "dones": dones, "infos": infos})
        return callback.on_step()

    def train(self) -> None:
        self._update_learning_rate(self.policy.optimizer)
        for _ in range(self.n_epochs if self._examples else 0):
            self.policy.optimizer.zero_grad()
            for number in self._rng.integers(len(self._examples), size=EPOCHS_AN_UPDATE):
                loss = self._loss(self._examples[number])
                loss.backward()
                self.logger.record_mean("train/imitation_loss", loss.item())
            norm = torch.nn.utils.clip_grad_norm_(self.policy.parameters(), self.max_grad_norm, foreach=True)
            self.logger.record_mean("train/grad_norm", norm.item())
            self.policy.optimizer.step()

    def dump_logs(self, iteration: int = 0) -> None:
        """Left to a callback: a line for every step would be too many."""

    def _example(self, graph: Graph, scores: Floats) -> _Example:
        n = len(graph.ends)
        ends = self._batch.ends[0, :n]
        made = np.zeros(n, bool)
        made[decode(ends, self._batch.weight_mbps[0, :n], scores[:n], self._capacity)] = True
        has_room = np.bincount(ends[made].ravel(), minlength=len(self._capacity)) < self._capacity
        declined = ~made & has_room[ends].all(axis=1)
        return _Example(graph, *(torch.tensor(each, dtype=torch.float32) for each in (scores[:n], made, declined)))

    def _loss(self, example: _Example) -> Tensor:
        """A teacher's changes are hard to foresee, so the likeliest matching is the old one, and a faithful student
        change too little. The loss therefore grants links that are up the recipe's `inertia`, which the agent lacks.

        A spare output of the network learns the teacher's scores, which say more than its matching.
        """
        graph = example.graph
        unit = graph.feature("weight").mean()
        outputs = self.policy.head(self.policy.network(graph)) / unit
        priority = graph.feature("weight") / unit + outputs[:, 0]
        log_odds = LOG_ODDS * (priority - 1) + self._recipe.inertia * graph.feature("up")
        errors = example.declined * (priority + 0.1).relu().square() + (outputs[:, 1] - example.scores).square()
        return binary_cross_entropy_with_logits(log_odds, example.made) + errors.mean()  # type: ignore[no-any-return]

    def _begin_episode(self) -> None:
        self._teacher_plays = self._rng.random() >= self.num_timesteps / (TAUGHT_SHARE * self._recipe.phase_at(0).stop)
        self._memory = None
        if callable(reset := getattr(self._teacher, "reset", None)):
            reset()

    def _ask(self, observation: dict[str, Any]) -> Any:
        memory = {} if self._memory is None else {"state": self._memory, "episode_start": np.zeros(1, bool)}
        scores, self._memory = self._teacher.predict(observation, deterministic=True, **memory)
        return checked_scores(scores, observation["link_mask"].shape)
