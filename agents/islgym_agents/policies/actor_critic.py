"""A policy for Stable-Baselines3's own PPO and A2C, with weights that all links share."""

import math
from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor, nn

from islgym.support import InputError, validated
from islgym_agents.envs.vec_env import DIVERGED
from islgym_agents.networks.graph import feature_names
from islgym_agents.policies.design import Design
from islgym_agents.policies.exploration import NoisyPriorities
from islgym_agents.policies.link_policy import LinkPolicy, PolicyOutput, checked_observation
from islgym_agents.policies.own_network import Network, arguments_of, network_name
from islgym_agents.recipes.recipe import Recipe

FORMAT = 1  # of what a saved model says about its actor
NORMALISED = (
    "observation: it has been normalised, but this policy reads the features in their own units, and a saved model "
    "would lose the statistics. With VecNormalize, give norm_obs=False."
)


class SharedActorCritic(BasePolicy):
    """What the policies for the plain and for the link-by-link environment have in common."""

    reads_simulator = False

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        *,
        network: Network | None = None,
        width: int = 8,
        rounds: int = 8,
        noise: float = 0.2,
        design: Design | None = None,
        use_sde: bool = False,
        optimizer_class: type[torch.optim.Optimizer] = torch.optim.Adam,
        optimizer_kwargs: dict[str, Any] | None = None,
    ) -> None:
        """These are given in `policy_kwargs`.

        Args:
            network: Your own network, as a class, a `partial` of one, or "module:Class(width=16)".
            width: Channels of the built-in network.
            rounds: Rounds of messages in the built-in network.
            noise: How much it explores: the spread of a link's priority, as a share of the weights around the link.
            design: For `train`, in place of `width` and `rounds`.
        """
        if optimizer_kwargs is None and optimizer_class is torch.optim.Adam:
            optimizer_kwargs = {"betas": (0.9, 0.99)}
        BasePolicy.__init__(
            self, observation_space, action_space, optimizer_class=optimizer_class, optimizer_kwargs=optimizer_kwargs
        )
        if use_sde:
            raise InputError(f"use_sde: {type(self).__name__} has its own noise. Set that with policy_kwargs.")
        if not isinstance(noise, int | float) or not 0 < noise < math.inf:
            raise InputError(f"noise={noise!r}: must be a positive number.")
        links, satellites = feature_names(observation_space)
        self.noise = noise
        self._own_network = network
        start = "grid" if "terminals" in observation_space.spaces else "greedy"  # type: ignore[attr-defined]
        self.design = design or Design(
            recipe=validated(Recipe, {"width": width, "rounds": rounds, "start": start}),
            network=network_name(network),
            network_arguments=arguments_of(network),
            link_features=links,
            satellite_features=satellites,
        )
        keywords = self.design.policy_keywords(observation_space, network)
        scores = spaces.Box(-1.0, 1.0, observation_space["link_mask"].shape)  # type: ignore[index]
        self.actor = LinkPolicy(observation_space, scores, **keywords)
        self._weight_column = links.index("weight")
        self._flag_columns = {"links": links.index("up"), "satellites": satellites.index("working")}
        self.critic = _Critic(keywords["columns"], self._weight_column)
        self.optimizer = optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)  # type: ignore[call-arg]

    def scaled_output(self, observation: Any) -> PolicyOutput:
        """The actor's priorities, scaled to be as large as the weights on the whole. That changes no matching.

        Noise always costs reward. Without this, a policy would learn to drown it in ever larger priorities, and
        would then stop exploring, and in the end overflow.
        """
        for key, column in self._flag_columns.items():
            if observation[key][..., column].frac().any():
                raise InputError(NORMALISED)
        output: PolicyOutput = self.actor(observation)
        if not output.priority.isfinite().all():
            raise InputError(DIVERGED)
        weights = observation["links"][..., self._weight_column].sum(1, keepdim=True)
        sizes = output.priority.abs().sum(1, keepdim=True).clamp_min(1e-12)
        return output._replace(priority=output.priority / sizes * weights)

    def predict(self, observation: Any, *arguments: Any, **keywords: Any) -> tuple[Any, Any]:
        return super().predict(checked_observation(observation, self.observation_space), *arguments, **keywords)

    def predict_values(self, observation: Any) -> Tensor:
        return self.critic(observation)  # type: ignore[no-any-return]

    def get_extra_state(self) -> dict[str, Any]:
        """Saved with the weights, so that `islgym_agents.load` needs nothing that is pickled."""
        return {"islgym": FORMAT, "design": self.design.model_dump(mode="json")}

    def set_extra_state(self, state: Any) -> None:
        """Stable-Baselines3 has made this policy with the keywords that it saved, but the start is not among them."""
        self.actor.start = state["design"]["recipe"].get("start", "greedy")
        self.design = self.design.model_copy(update={"recipe": self.design.recipe.replace(start=self.actor.start)})

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {
            "observation_space": self.observation_space,
            "action_space": self.action_space,
            "lr_schedule": self._dummy_schedule,
            "network": self._own_network,
            "noise": self.noise,
            "design": self.design,
            "optimizer_class": self.optimizer_class,
            "optimizer_kwargs": self.optimizer_kwargs,
        }


class LinkActorCritic(SharedActorCritic):
    """Use it as `PPO(LinkActorCritic, env)`. It learns from the reward alone, with weights that all links share.

    Before training, whatever the network, it is the greedy matcher. With free terminals it keeps the links that are up,
    and begins with the +Grid.
    Its `policy_kwargs` are your own `network`, or the built-in one's `width` and `rounds`, and the exploring `noise`.
    """

    def __init__(
        self, observation_space: spaces.Space[Any], action_space: spaces.Space[Any], *more: Any, **keywords: Any
    ) -> None:
        if not isinstance(action_space, spaces.Box):
            raise InputError("LinkActorCritic gives scores. Link by link, use MaskablePPO and MaskableLinkActorCritic.")
        super().__init__(observation_space, action_space, *more, **keywords)

    def forward(self, observation: dict[str, Tensor], deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        distribution = self._distribution(observation)
        actions = distribution.mode() if deterministic else distribution.sample()
        return actions, self.critic(observation), distribution.log_prob_and_entropy(actions)[0]

    def evaluate_actions(self, observation: dict[str, Tensor], actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        return self.critic(observation), *self._distribution(observation).log_prob_and_entropy(actions)

    def _predict(self, observation: PyTorchObs, deterministic: bool = False) -> Tensor:
        return self.actor._predict(observation) if deterministic else self._distribution(observation).sample()

    def _distribution(self, observation: Any) -> NoisyPriorities:
        output = self.scaled_output(observation)
        spread = self.noise * output.scale.detach()
        terminals = observation.get("terminals", 1)
        return NoisyPriorities(output.priority, spread, observation["link_ends"], observation["link_mask"], terminals)


class _Critic(nn.Module):
    """Judges an observation by the means of its links' features. It shares no weights with the actor."""

    def __init__(self, columns: list[int], weight_column: int) -> None:
        super().__init__()
        self._columns = columns
        self._weight_column = weight_column
        self.hidden = nn.Linear(2 * len(columns), 32)
        self.value = nn.Linear(32, 1)
        nn.init.zeros_(self.value.weight)
        nn.init.zeros_(self.value.bias)

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        links = observation["links"].float()
        counted = observation.get("link_open", observation["link_mask"]).float()
        plainly_and_by_weight = torch.stack([counted, counted * links[..., self._weight_column]], 1)
        means = (plainly_and_by_weight @ links)[..., self._columns] / links.shape[1]
        return self.value(self.hidden(means.flatten(1).asinh()).tanh())  # type: ignore[no-any-return]
