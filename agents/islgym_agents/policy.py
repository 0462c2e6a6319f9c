"""The Stable-Baselines3 policy: a network's view of each link, added to the link's weight."""

from collections.abc import Callable
from typing import Any, NamedTuple

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor, nn

from islgym.support import InputError
from islgym_agents.graph import make_graph


class Appraisal(NamedTuple):
    """What the policy makes of each slot, in units of the `weight` feature. All are 0 in an empty slot."""

    priority: Tensor  # (observations, slots): links are made in this order, and declined at 0 or less
    scale: Tensor  # (observations, slots): how large a change of priority could matter here
    carry_over: Tensor  # (observations, slots, 2): the critic; see `islgym_agents.credit`


class LinkPolicy(BasePolicy):
    """Scores links with weights that all links share, so it fits any constellation.

    Its last layer starts at zero. So before training, whatever the network, it is the greedy matcher.
    """

    reads_simulator = False

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule | None = None,
        *,
        network: Callable[[tuple[str, ...]], nn.Module],
        features: tuple[str, ...],
        columns: list[int],
        satellite_features: tuple[str, ...] = (),
        satellite_columns: list[int] | None = None,
        use_sde: bool = False,
    ) -> None:
        """`features` are the link features that the network reads, and `columns` where they stand in `links`."""
        super().__init__(observation_space, action_space)
        self.features, self.columns = features, columns
        self.satellite_features, self.satellite_columns = satellite_features, satellite_columns
        try:
            self.network = network(features)
        except (TypeError, ValueError) as error:
            raise InputError(f"network: must be a torch.nn.Module made from the features' names: {error}") from error
        self.head = nn.Linear(_outputs_of(self.network), 3, bias=False)
        nn.init.zeros_(self.head.weight)
        if lr_schedule is not None:
            self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), betas=(0.9, 0.99), fused=True)

    def forward(self, observation: dict[str, Tensor]) -> Appraisal:
        graph, slots = make_graph(
            observation, self.features, self.columns, self.satellite_features, self.satellite_columns
        )
        weight = graph.feature("weight")
        change, *carry_overs = self.head(self.network(graph)).unbind(1)
        scale = weight + graph.rival_weights().amin(1) / 4 + weight.mean() / 1000
        links = torch.stack([weight + change, scale, *carry_overs], 1)
        size, capacity = observation["link_mask"].shape
        table = links.new_zeros(size * capacity, 4).index_copy(0, slots, links).view(size, capacity, 4)
        return Appraisal(table[..., 0], table[..., 1], table[..., 2:])

    def _predict(self, observation: PyTorchObs, deterministic: bool = True) -> Tensor:
        return as_scores(self(observation).priority)


def as_scores(priority: Tensor) -> Tensor:
    """Scores in [-1, 1] with the same order and signs."""
    return priority / priority.abs().amax(-1, keepdim=True).clamp_min(1e-30)


def _outputs_of(network: object) -> int:
    outputs = getattr(network, "outputs", None)
    if not (isinstance(network, nn.Module) and isinstance(outputs, int)):
        raise InputError("network: must be a torch.nn.Module whose `outputs` says how many numbers it gives a link.")
    return outputs
