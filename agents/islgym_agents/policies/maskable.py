"""A policy for sb3-contrib's MaskablePPO on the link-by-link environment."""

from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.distributions import MaskableCategoricalDistribution
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import Tensor

from islgym.support import InputError
from islgym_agents.policies.actor_critic import SharedActorCritic


class MaskableLinkActorCritic(SharedActorCritic, MaskableActorCriticPolicy):
    """Use it as `MaskablePPO(MaskableLinkActorCritic, env)`, with the keywords of `LinkActorCritic`.

    Its actor is the same: it gives each of the epoch's links a priority. The likeliest action is the open link of the
    highest priority, or the end of the epoch once none is above 0. So before training it is the greedy matcher.
    """

    def __init__(
        self, observation_space: spaces.Space[Any], action_space: spaces.Space[Any], *more: Any, **keywords: Any
    ) -> None:
        if not isinstance(action_space, spaces.Discrete):
            raise InputError("MaskableLinkActorCritic chooses one link at a time: wrap the environment in LinkByLink.")
        super().__init__(observation_space, action_space, *more, **keywords)

    def forward(
        self, observation: Any, deterministic: bool = False, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        distribution = self.get_distribution(observation, action_masks)
        actions = distribution.get_actions(deterministic)
        return actions, self.critic(observation), distribution.log_prob(actions)

    def evaluate_actions(
        self, observation: Any, actions: Tensor, action_masks: Any = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        distribution = self.get_distribution(observation, action_masks)
        return self.critic(observation), distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self, observation: Any, action_masks: Any = None) -> MaskableCategoricalDistribution:
        output = self.scaled_output(observation)
        # Nearly a logarithm, so that the odds of two links depend on the ratio of their priorities.
        tiny = output.scale.detach().amax(1, keepdim=True).clamp_min(1e-20) / 1000
        logits = (output.priority / tiny).asinh() / self.noise
        logits = logits.masked_fill(observation["link_open"] == 0, -1e8)
        distribution = MaskableCategoricalDistribution(logits.shape[1] + 1)
        distribution.proba_distribution(torch.nn.functional.pad(logits, (0, 1)))  # the end of the epoch has priority 0
        if action_masks is not None:
            distribution.apply_masking(action_masks)
        return distribution
