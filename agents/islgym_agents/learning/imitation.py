"""Learning from a teacher, by dataset aggregation (DAgger; Ross and others, 2011).

The teacher decides every epoch that is played, and the network learns the odds that it makes each link. At first the
teacher's links are made, and later more and more often the network's, so that it learns to mend its own mistakes too.
"""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3.common.vec_env import DummyVecEnv
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from islgym.envs import LinkEnv, checked_scores
from islgym.support import Floats
from islgym_agents.learning.base import Infos, Learner
from islgym_agents.learning.teacher import Teacher, make_teacher
from islgym_agents.networks.graph import Graph
from islgym_agents.policies.design import Design
from islgym_agents.policies.own_network import Network

KEPT_LINKS = 5_000_000  # the examples of the latest epochs are kept, with so many links in all
EPOCHS_AN_UPDATE = 2
LOG_ODDS = 20.0  # of a link whose priority is twice the mean weight. With the mean weight, its odds are even.
TAUGHT_SHARE = 0.3  # of the steps, through which the teacher's share of the episodes falls to nothing


class _Example(NamedTuple):
    graph: Graph
    scores: Tensor  # the teacher's
    made: Tensor
    declined: Tensor  # left out although both ends could hold it


class _OneEnv(DummyVecEnv):
    """A teacher may read the simulator, so it needs a plain environment."""

    def __init__(self, env: LinkEnv) -> None:
        super().__init__([lambda: env])
        self.batch = env.batch


class ImitationLearner(Learner):
    """Checkpoints hold no examples, so a resumed run gathers new ones."""

    def __init__(self, env: LinkEnv, design: Design, network: Network | None, seed: int, teacher: Teacher) -> None:
        self._teacher = make_teacher(teacher, env)
        super().__init__(_OneEnv(env), design, network, seed)
        self._examples: deque[_Example] = deque(maxlen=max(KEPT_LINKS // env.layout.capacity, 16))
        self._teacher_plays = True
        self._memory: Any = None  # of a teacher that has one
        self._simulator = env.simulator

    def play(self) -> Infos:
        if self._simulator.epoch == 0:
            self._begin_episode()
        scores = self._ask({key: rows[0] for key, rows in self.observation.items()})
        graph = self.graph()
        if len(graph.ends):
            self._examples.append(self._example(graph, scores))
        action = scores[None] if self._teacher_plays else self.policy.predict(self.observation, deterministic=True)[0]
        self.observation, _, _, infos = self.env.step(action)
        return infos  # type: ignore[no-any-return]

    def update(self) -> None:
        for _ in range(self.recipe.passes if self._examples else 0):
            drawn = self.rng.integers(len(self._examples), size=EPOCHS_AN_UPDATE)
            losses = torch.stack([self._loss(self._examples[number]) for number in drawn])
            self.logger.record_mean("train/imitation_loss", losses.mean().item())
            self.descend(losses.sum())

    def _example(self, graph: Graph, scores: Floats) -> _Example:
        n = len(graph.ends)
        ends = graph.ends.numpy()
        made = self.made_by(scores)
        has_capacity = np.bincount(ends[made].ravel(), minlength=graph.antennas) < graph.capacity.numpy()
        declined = ~made & has_capacity[ends].all(axis=1)
        return _Example(graph, *(torch.tensor(each, dtype=torch.float32) for each in (scores[:n], made, declined)))

    def _loss(self, example: _Example) -> Tensor:
        """A teacher's changes are hard to foresee, so the likeliest matching is the old one, and a faithful student
        changes too little. The loss therefore grants links that are up the recipe's `inertia`, which the agent lacks.

        A spare output of the network learns the teacher's scores, which say more than its matching.
        """
        graph = example.graph
        unit = graph.feature("weight").mean()
        outputs = self.policy.head(self.policy.network(graph))
        priority = self.policy.priority(graph, outputs) / unit
        log_odds = LOG_ODDS * (priority - 1) + self.recipe.inertia * graph.feature("up")
        errors = example.declined * (priority + 0.1).relu().square() + (outputs[:, 1] / unit - example.scores).square()
        return binary_cross_entropy_with_logits(log_odds, example.made) + errors.mean()  # type: ignore[no-any-return]

    def _begin_episode(self) -> None:
        self._teacher_plays = self.rng.random() >= self.num_timesteps / (TAUGHT_SHARE * self.recipe.phase_at(0).stop)
        self._memory = None
        if callable(reset := getattr(self._teacher, "reset", None)):
            reset()

    def _ask(self, observation: dict[str, Any]) -> Any:
        memory = {} if self._memory is None else {"state": self._memory, "episode_start": np.zeros(1, bool)}
        scores, self._memory = self._teacher.predict(observation, deterministic=True, **memory)
        return checked_scores(scores, observation["link_mask"].shape)
