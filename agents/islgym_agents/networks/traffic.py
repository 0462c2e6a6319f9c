"""The network for traffic: what a link would carry, weighed against the other links on its antennas."""

import math

import torch
from torch import Tensor, nn

from islgym.observation import columns_of_kind, mirrored_columns
from islgym.physics import satellite_at
from islgym_agents.networks.graph import Graph


class TrafficNetwork(nn.Module):
    """Each end of a link has a state, made from the features of the link and of its two satellites.

    In each round it gets a message from the strongest other link on both antennas. It holds no model of routing.
    """

    def __init__(self, features: tuple[str, ...], satellite_features: tuple[str, ...], width: int, rounds: int) -> None:
        super().__init__()
        self.outputs = 2 * width
        self.mirrored = mirrored_columns(features)
        self.links = Squash(features)
        self.satellites = Squash(satellite_features)
        self.from_link = nn.Linear(self.links.outputs, 3 * width)
        self.from_satellites = nn.Linear(2 * self.satellites.outputs, 3 * width, bias=False)
        self.embed = nn.Linear(3 * width, width)
        self.rounds = nn.ModuleList(
            nn.Sequential(nn.Linear(4 * width, 2 * width), nn.ReLU(), nn.Linear(2 * width, width))
            for _ in range(rounds)
        )

    def forward(self, graph: Graph) -> Tensor:
        links = self.links(torch.stack([graph.features, graph.features[:, self.mirrored]], 1))
        satellites = _with_far_end(self.satellites(graph.satellites)[satellite_at(graph.terminals, graph.ends)])
        state = self.embed((self.from_link(links) + self.from_satellites(satellites)).relu_())
        for update in self.rounds:
            state = state + update(_with_far_end(torch.cat([state, graph.rivals(state)], 2)))
        result = torch.cat([state, graph.rivals(state)], 2).mean(1)
        return _centred(result, graph) * graph.feature("weight")[:, None]


class Squash(nn.Module):
    """Loads span orders of magnitude, yet what counts most is whether they fill a link. So it shows both."""

    def __init__(self, names: tuple[str, ...]) -> None:
        super().__init__()
        self.loads = columns_of_kind(names, "traffic")
        self.outputs = len(names) + len(self.loads)

    def forward(self, features: Tensor) -> Tensor:
        compressed = features.sign() * features.abs().log1p()
        return torch.cat([compressed, (2 * features[..., self.loads]).tanh()], -1)


def _with_far_end(by_end: Tensor) -> Tensor:
    return torch.cat([by_end, by_end.flip(1)], 2)


def _centred(values: Tensor, graph: Graph) -> Tensor:
    """Less the mean of each observation's links. Else all scores could drift below 0, where nothing is learned."""
    row = graph.slots // graph.action_shape[-1]
    members = (row == torch.arange(math.prod(graph.action_shape[:-1]), device=row.device)[:, None]).to(values.dtype)
    return values - members.T @ (members @ values / members.sum(1, keepdim=True).clamp_min(1))
