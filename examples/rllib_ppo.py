"""Train RLlib's PPO on islgym/Small-v0, with remote environment runners on a local Ray."""

import os

os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # loopback only, on Linux too; read when Ray is imported

from unittest.mock import patch

import ray
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.core.rl_module.torch import TorchRLModule
from ray.tune import register_env
from torch import nn

import islgym
import islgym_experiments

ENV = "islgym/Small-v0"


class LinkScorer(TorchRLModule, ValueFunctionAPI):
    """One small network that all links share. RLlib's default networks take no Dict observation."""

    def setup(self):
        features = self.observation_space["links"].shape[1]
        self.encode = nn.Sequential(nn.Linear(features, 32), nn.Tanh())
        self.score, self.value = nn.Linear(32, 1), nn.Linear(32, 1)

    def _encoded(self, batch):
        return self.encode(batch[Columns.OBS]["links"].asinh())  # weights have a long tail

    def _forward(self, batch, **_):
        mean = self.score(self._encoded(batch)).squeeze(-1).sigmoid()
        return {Columns.ACTION_DIST_INPUTS: torch.cat([mean, torch.full_like(mean, -2.5)], -1)}  # then log σ

    def compute_values(self, batch, embeddings=None):
        return self.value(self._encoded(batch).detach().mean(1)).squeeze(-1)

    @torch.no_grad()
    def predict(self, observation, deterministic=True):
        """What `compare` asks of a policy."""
        output = self._forward({Columns.OBS: {"links": torch.from_numpy(observation["links"])}})
        return output[Columns.ACTION_DIST_INPUTS].chunk(2)[0].numpy(), None


def make_env(_config):
    return islgym.ScaledReward(islgym.RelativeToGreedy(islgym.make(ENV)))


def ratio_to_greedy(policy):
    return islgym_experiments.compare(ENV, {"ppo": policy}, episodes=5, workers=1).ratio("ppo").value


def main(iterations=10):
    """The policy's sum of rates over greedy's, before training and after each iteration."""
    # Even with the dashboard and usage reports off, Ray's API server asks cloud metadata services where it runs.
    with patch("ray._private.node.Node.start_api_server"):
        ray.init("local", num_cpus=3, include_dashboard=False)
    register_env("islgym", make_env)
    config = (
        PPOConfig()
        .environment("islgym")
        .env_runners(num_env_runners=2)
        .rl_module(rl_module_spec=RLModuleSpec(LinkScorer))
        # Without set-up time an action bears only on its own epoch, so later rewards do not count.
        .training(gamma=0.0, lr=1e-2, train_batch_size_per_learner=1000, minibatch_size=250, num_epochs=3)
        .debugging(seed=0)
    )
    try:
        algorithm = config.build_algo()
        ratios = [ratio_to_greedy(algorithm.get_module())]
        for iteration in range(1, iterations + 1):
            algorithm.train()
            ratios.append(ratio_to_greedy(algorithm.get_module()))
            print(f"Iteration {iteration}: {ratios[-1]:.3f} of greedy's sum of rates, from {ratios[0]:.3f}")
        algorithm.stop()
    finally:
        ray.shutdown()
    return ratios


if __name__ == "__main__":
    main()
