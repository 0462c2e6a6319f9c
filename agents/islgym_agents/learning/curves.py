"""The curves that say how an agent does against the scenario's reference, in `train` and in a user's own runs."""

from collections import defaultdict
from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecNormalize

import islgym_baselines
from islgym.envs import Batch, FromSequential, GreedyShadow, LinkEnv, Policy, rollout
from islgym.scenario import Scenario, Source, load_scenario
from islgym.support import Floats, InputError, whole_number
from islgym_agents.envs.per_link import PerLinkVecEnv
from islgym_agents.envs.vec_env import LinkVecEnv
from islgym_agents.policies.actor_critic import SharedActorCritic

LONGEST_EPISODE = 100

Curves = dict[str, float]  # one point of each, by its tag
# The first of these that a validation has says how good the agent is.
HEADLINES = ("validation/over_grid", "validation/minus_grid", "validation/over_greedy", "validation/minus_greedy")
TAGS = {
    "validation/reward": "The mean reward of an epoch in a validation. With several scenarios each validation tag is "
    "their mean, and `validation/reward_2` is the second one's.",
    "validation/over_grid": "That over `grid`'s, where `grid` is the reference.",
    "validation/minus_grid": "That less `grid`'s, where `grid` is the reference.",
    "validation/over_greedy": "That over greedy's. A ratio is left out if your own objective can be 0 or less.",
    "validation/minus_greedy": "That less greedy's.",
    "reward/mean": "The mean reward of an epoch of training, with its noise.",
    "reward/over_greedy": "That over greedy's in the same epochs. `train` plays greedy only where it is the reference.",
    "reward/minus_greedy": "That less greedy's.",
    "traffic/delivered_share": "Under a traffic objective, the share of the demand that is delivered.",
    "traffic/latency_ms": "Its latency.",
    "rate/sum_mbps": "The sum of rates, whatever the objective.",
    "rate/greedy_mbps": "Greedy's sum of rates.",
    "rate/over_greedy": "The ratio of those two.",
    "rate/interference_loss": "The share of the rate that interference takes.",
    "links/made": "The links in an epoch.",
    "links/changed": "The new links in an epoch.",
    "train/value_loss": "The squared error of the link values for `value`, and of the critic for other learners.",
    "train/carry_over_loss": "For `value`, the squared error of the carry-overs.",
    "train/policy_gradient_loss": "For `credit` and `ppo`, the clipped objective.",
    "train/imitation_loss": "For `imitation`, how far the agent is from its teacher.",
    "train/approx_kl": "The KL divergence from the policy that explored. For `credit` it is per link.",
    "train/grad_norm": "The gradient's norm before clipping.",
    "train/learning_rate": "The learning rate.",
    "train/std": "For `ppo` link by link, the spread of its actions.",
    "train/noise": "The spread of the noise with which the learner explores.",
    "time/matchings_evaluated": "The matchings that the learner has had evaluated.",
    "time/fps": "Steps a second.",
    "time/processor_s": "The processor time so far, without compiling.",
}


class Validation:
    """The first episodes of a scenario's validation split, played side by side and without noise."""

    def __init__(self, scenario: Scenario, episodes: int, threads: int | None = None) -> None:
        scenario = scenario.replace(split="validation", link_values=False)
        self.envs = LinkVecEnv(scenario, episodes, threads, scale_rewards=False)
        self._rivals = {"greedy": self._rewards(lambda _: self.envs.batch.weight_mbps)}
        self.reference = self.envs.batch.simulators[0].reference
        if self.reference != "greedy":  # it reads the simulator, and so needs a plain environment
            env = LinkEnv(**scenario.model_dump())
            policy = islgym_baselines.make(self.reference, env)
            played = [[step.reward for step in rollout(env, policy, seed)] for seed in range(episodes)]
            self._rivals[self.reference] = np.array(played)

    @property
    def reference_reward(self) -> float:
        return float(self._rivals[self.reference].mean())

    def evaluate(self, policy: Policy, normaliser: VecNormalize | None = None) -> Curves:
        prepare = normaliser.normalize_obs if normaliser else dict
        reward = self._rewards(lambda seen: policy.predict(prepare(seen), deterministic=True)[0]).mean()
        curves = {"validation/reward": reward}
        for name, rewards in self._rivals.items():
            curves[f"validation/minus_{name}"] = reward - rewards.mean()
            if _has_ratio(self.envs.scenario, rewards):
                curves[f"validation/over_{name}"] = _ratio(reward, rewards.mean())
        return {tag: float(value) for tag, value in curves.items()}

    def _rewards(self, act: Callable[[Any], Any]) -> Floats:
        self.envs.seed(0)
        observation = self.envs.reset()
        rewards = []
        for _ in range(self.envs.scenario.epochs):
            observation, reward, _, _ = self.envs.step(act(observation))
            rewards.append(reward)
        return np.array(rewards, float)


class RolloutStats:
    """Sums over the epochs of training, and over what greedy would have earned in them. No learner sees these."""

    def __init__(self) -> None:
        self._sums: defaultdict[str, float] = defaultdict(float)
        self.track([], with_greedy=False)

    def track(self, batches: list[Batch], with_greedy: bool) -> None:
        """The rows of these batches are those of the vector environment. Greedy may play beside them."""
        self._batches = batches
        self._shadows = [GreedyShadow(batch) for batch in batches if with_greedy]
        self._coming = [shadow.play() for shadow in self._shadows]

    def add(self, infos: list[dict[str, Any]]) -> None:
        """Count one step of the vector environment. Link by link, only a step that closes an epoch counts."""
        closed = [info.get("epoch_ended", True) for info in infos]
        for info in compress(infos, closed):
            self._sums["epochs"] += 1
            for key in ("sum_mbps", "interference_free_mbps", "links_made", "links_changed"):
                self._sums[key] += info[key]
            if "delivered_share" in info:
                routed = 1 - info["no_path_share"]  # latency is a mean over the demand that has a path
                self._sums["delivered_share"] += info["delivered_share"]
                self._sums["latency_ms"] += routed * info["latency_ms"]
                self._sums["traffic_epochs"] += 1
                self._sums["routed"] += routed
        for number in compress(range(len(self._batches)), closed):
            self._sums["reward"] += self._batches[number].latest_rewards.sum()
            if not self._shadows:
                self._sums["without_greedy"] += 1
                continue
            rewards, info = self._coming[number]
            self._sums["without_ratio"] += not _has_ratio(self._batches[number].scenario, rewards)
            self._sums["greedy_reward"] += rewards.sum()
            self._sums["greedy_mbps"] += info["sum_mbps"].sum()
            self._coming[number] = self._shadows[number].play()

    def pop_means(self) -> Curves:
        """The means since the last call."""
        sums = self._sums
        self._sums = defaultdict(float)
        if not (epochs := sums["epochs"]):
            return {}
        curves = {
            "rate/sum_mbps": sums["sum_mbps"] / epochs,
            "rate/interference_loss": 1 - _ratio(sums["sum_mbps"], sums["interference_free_mbps"]),
            "links/made": sums["links_made"] / epochs,
            "links/changed": sums["links_changed"] / epochs,
        }
        if sums["traffic_epochs"]:
            curves["traffic/delivered_share"] = sums["delivered_share"] / sums["traffic_epochs"]
        if sums["routed"]:
            curves["traffic/latency_ms"] = sums["latency_ms"] / sums["routed"]
        if self._batches:
            curves["reward/mean"] = sums["reward"] / epochs
        if self._batches and not sums["without_greedy"]:
            curves["rate/greedy_mbps"] = sums["greedy_mbps"] / epochs
            curves["rate/over_greedy"] = _ratio(sums["sum_mbps"], sums["greedy_mbps"])
            curves["reward/minus_greedy"] = (sums["reward"] - sums["greedy_reward"]) / epochs
            if not sums["without_ratio"]:
                curves["reward/over_greedy"] = _ratio(sums["reward"], sums["greedy_reward"])
        return {tag: float(value) for tag, value in curves.items()}


class OverGreedyCallback(BaseCallback):
    """Logs a Stable-Baselines3 model against greedy and the scenario's reference, under the tags of `islgym train`.

    Args:
        validate_every: Steps between validations. There is also one at the start and one at the finish.
        episodes: How many episodes of the validation split each validation plays.
        scenario: What to validate on. By default, the training environment's scenario, for at most 100 epochs.

    Attributes:
        history: For each validation, a dict with `step` and the value under each tag.
    """

    def __init__(self, validate_every: int = 2000, episodes: int = 8, scenario: Source | None = None) -> None:
        super().__init__()
        self._every = whole_number("validate_every", validate_every, least=1)
        self._episodes = whole_number("episodes", episodes, least=1)
        self._scenario = None if scenario is None else load_scenario(scenario)
        self.history: list[Curves] = []

    def _on_training_start(self) -> None:
        envs: Any = self.training_env.unwrapped
        if isinstance(envs, PerLinkVecEnv):
            raise InputError(
                "OverGreedyCallback does not take a PerLinkVecEnv. For its curves, use islgym train --learner ppo."
            )
        try:
            trained_on = envs.get_attr("scenario", 0)[0]
        except AttributeError:
            raise InputError("OverGreedyCallback: the model's environment is not one of islgym.") from None
        scenario = self._scenario or trained_on.replace(epochs=min(trained_on.epochs, LONGEST_EPISODE))
        self._validation = Validation(scenario, self._episodes)
        self._stats = RolloutStats()
        # Greedy cannot follow environments that are in other processes.
        batches = [getattr(env.unwrapped, "batch", None) for env in getattr(envs, "envs", [envs])]
        self._stats.track([batch for batch in batches if batch], with_greedy=True)
        self._write()

    def _on_step(self) -> bool:
        self._stats.add(self.locals["infos"])
        if self.num_timesteps // self._every > self.history[-1]["step"] // self._every:
            self._write()
        return True

    def _on_training_end(self) -> None:
        self._write()

    def _write(self) -> None:
        steps = self.model.num_timesteps
        policy: Any = self.model
        if isinstance(self.model.policy, SharedActorCritic):
            policy = self.model.policy.actor  # which scores a whole epoch at once, whatever the interface
        elif isinstance(self.model.action_space, spaces.Discrete):
            policy = FromSequential(self.model)
        curves = self._validation.evaluate(policy, self.model.get_vec_normalize_env())
        curves |= self._stats.pop_means() | {"time/matchings_evaluated": steps}
        self.history.append({"step": steps} | curves)
        for tag, value in curves.items():
            self.logger.record(tag, value)
        self.logger.record("time/total_timesteps", steps, exclude="tensorboard")
        self.logger.dump(steps)


def headline(curves: Curves) -> str:
    return next(tag for tag in HEADLINES if tag in curves)


def _has_ratio(scenario: Scenario, rival_rewards: Floats) -> bool:
    """A ratio says nothing where a reward can be zero or negative. A built-in one is never negative."""
    return isinstance(scenario.objective, str) or bool((rival_rewards > 0).all())


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole else 1.0
