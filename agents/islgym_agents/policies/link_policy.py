"""The Stable-Baselines3 policy: a network's view of each link, added to the link's weight."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import PyTorchObs
from torch import Tensor, nn

from islgym.observation import terminals_in
from islgym.support import InputError
from islgym_agents.networks.graph import (
    Graph,
    as_scores,
    capacities_of,
    check_values,
    count_ends,
    make_graph,
    take_columns,
)
from islgym_agents.policies.worth import FOR_ANY_LINK, forgone_for, worth_terms


class PolicyOutput(NamedTuple):
    """What the policy makes of each slot, in units of the `weight` feature. All are 0 in an empty slot."""

    priority: Tensor  # (observations, slots): links are made in this order, and declined at 0 or less
    scale: Tensor  # (observations, slots): how large a change of priority could matter here
    carry_over: Tensor  # (observations, slots, 2): the critic; see `islgym_agents.learning.swaps`


class LinkPolicy(BasePolicy):
    """Scores links with weights that all links share, so it fits any constellation.

    Its last layer starts at zero. So before training, whatever the network, it is the greedy matcher or, with
    `start="grid"`, it keeps the links that are up and prefers the +Grid. With `start="value"` its outputs say what each
    link is worth, and it seeks the matching of greatest worth.
    """

    reads_simulator = False
    noise = 0.2  # for a learner that explores: the spread of a link's priority, as a share of its scale

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        *,
        network: Callable[[tuple[str, ...]], nn.Module],
        features: tuple[str, ...],
        columns: list[int],
        satellite_features: tuple[str, ...],
        satellite_columns: list[int],
        start: str = "greedy",
    ) -> None:
        """`features` are the link features that the network reads, and `columns` where they stand in `links`."""
        super().__init__(observation_space, action_space)
        self.features = features
        self.columns = columns
        self.start = start
        self.satellite_features = satellite_features
        self.satellite_columns = satellite_columns
        try:
            self.network = network(features)
        except (TypeError, ValueError) as error:
            raise InputError(f"network: must be a torch.nn.Module made from the features' names: {error}") from error
        outputs = getattr(self.network, "outputs", None)
        if not (isinstance(self.network, nn.Module) and isinstance(outputs, int)):
            raise InputError("network: must be a torch.nn.Module whose `outputs` counts the numbers it gives a link.")
        self.head = nn.Linear(outputs, 3, bias=False)
        nn.init.zeros_(self.head.weight)

    def forward(self, observation: dict[str, Tensor]) -> PolicyOutput:
        graph = self.graph(observation)
        priority, scale, carry_over = self.by_link(graph)
        links = torch.column_stack([priority, scale, carry_over])
        size, capacity = graph.action_shape
        table = links.new_zeros(size * capacity, 4).index_copy(0, graph.slots, links).view(size, capacity, 4)
        return PolicyOutput(table[..., 0], table[..., 1], table[..., 2:])

    def graph(self, observation: dict[str, Tensor]) -> Graph:
        """What the network reads of a batch of observations."""
        return make_graph(observation, self.features, self.columns, self.satellite_features, self.satellite_columns)

    def by_link(self, graph: Graph) -> PolicyOutput:
        """As `forward`, but with a row for each of the graph's links in place of (observations, slots)."""
        weight = graph.feature("weight")
        outputs = self.head(self.network(graph))
        scale = (
            weight + torch.minimum(*graph.rival_weights().unbind(1)) / 4 + _mean_by_observation(weight, graph) / 1000
        )
        return PolicyOutput(self.priority(graph, outputs), scale, outputs[:, 1:])

    def priority(self, graph: Graph, outputs: Tensor) -> Tensor:
        """(links,), from the (links, 3) outputs of the last layer."""
        if self.start != "value":
            return (graph.start_priority() if self.start == "grid" else graph.feature("weight")) + outputs[:, 0]
        weights = torch.stack([graph.feature("weight"), graph.feature("net_weight")], 1)
        worth = worth_terms(weights, outputs).sum(1) + FOR_ANY_LINK * weights[:, 0]
        return 2 * worth / (worth.abs() + forgone_for(graph, worth)).clamp_min(1e-30)

    def predict(self, observation: Any, *arguments: Any, **keywords: Any) -> tuple[Any, Any]:
        """Stable-Baselines3's, with a short cut for one observation: its checks take longer than the network."""
        observation = checked_observation(observation, self.observation_space)
        graph = self._plain_graph(observation)
        if graph is None or arguments or keywords.get("state") is not None:
            return super().predict(observation, *arguments, **keywords)
        if self.training:
            self.set_training_mode(False)
        with torch.inference_mode():
            priority = self.priority(graph, self.head(self.network(graph))).numpy()
        scores = np.zeros(graph.action_shape[1], np.float32)
        scores[: len(priority)] = priority / np.abs(priority).max(initial=1e-30)
        return scores, None

    def _plain_graph(self, observation: Any) -> Graph | None:
        """The graph of one observation as an environment gives it, with its links in the first slots; else None."""
        mask = observation["link_mask"]
        if mask.ndim > 1 or not self.head.weight.is_cpu:
            return None
        if not mask[: (count := np.count_nonzero(mask))].all():
            return None
        features = take_columns(torch.from_numpy(observation["links"][:count].copy()), self.columns)
        satellites = take_columns(torch.from_numpy(observation["satellites"].copy()), self.satellite_columns)
        interferers = None
        if "interferers" in observation:
            sources = observation["interferers"][:count]
            interferers = torch.from_numpy(sources.astype(np.int64).reshape(count, 2, sources.shape[1] // 2))
        return Graph(
            names=self.features,
            features=features,
            ends=torch.from_numpy(observation["link_ends"][:count].astype(np.int64)),
            antennas=count_ends(observation),
            interferers=interferers,
            satellite_names=self.satellite_features,
            satellites=satellites,
            slots=torch.from_numpy(np.arange(count)),
            action_shape=(1, len(mask)),
            terminals=terminals_in(observation),
            capacity=capacities_of(observation)[0],
        )

    def _predict(self, observation: PyTorchObs, deterministic: bool = True) -> Tensor:
        return as_scores(self(observation).priority)


def checked_observation(observation: Any, space: Any) -> dict[str, Any]:
    """One observation of the space, or a batch of them, as arrays."""
    needed = [key for key in space.spaces if key not in ("link_chosen", "link_open")]
    if not (isinstance(observation, Mapping) and {*needed} <= {*observation} <= {*space.spaces}):
        raise InputError(f"observation: must be a dict with {', '.join(space.spaces)}, as the environment gives it.")
    try:
        arrays = {key: np.asarray(value) for key, value in observation.items()}
    except ValueError as error:
        raise InputError(f"observation: must hold arrays: {error}") from None
    batch = arrays["link_mask"].shape[:-1][:1]
    for key, array in arrays.items():
        if array.shape != (shape := batch + space[key].shape) or array.dtype.kind not in "biuf":
            raise InputError(
                f"observation: {key} must be numbers in shape {shape}, not {array.dtype} in {array.shape}."
            )
    check_values(arrays)
    return arrays


def _mean_by_observation(values: Tensor, graph: Graph) -> Tensor:
    """For each link, the mean over the links of its own observation, so that the rest of a batch changes nothing."""
    row = graph.slots // graph.action_shape[-1]
    sums = values.new_zeros(math.prod(graph.action_shape[:-1])).index_add(0, row, values)
    return sums[row] / row.bincount()[row]
