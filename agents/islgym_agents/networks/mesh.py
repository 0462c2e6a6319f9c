"""The network for free terminals: message passing between satellites, over the links that are up or likely to be."""

import torch
from torch import Tensor, nn

from islgym.observation import mirrored_columns
from islgym_agents.networks.graph import Graph
from islgym_agents.networks.traffic import Squash


class MeshNetwork(nn.Module):
    """Links and satellites each have a state. It holds no model of routing, of sharing or of the orbits.

    In each round a link bids for the terminals at its ends. A satellite hears its neighbours twice: over the links that
    are up, and in proportion to their bids. Then each link hears its two satellites, and how its bid stood.
    """

    def __init__(self, features: tuple[str, ...], satellite_features: tuple[str, ...], width: int, rounds: int) -> None:
        super().__init__()
        self.mirrored = mirrored_columns(features)
        self.links = Squash(features)
        self.satellites = Squash(satellite_features)
        self.outputs = 2 * (width + self.links.outputs + 2 * self.satellites.outputs)
        self.embed_link = _perceptron(self.links.outputs, width, width)
        self.embed_satellite = _perceptron(self.satellites.outputs, width, width)
        self.rounds = nn.ModuleList(_Round(width) for _ in range(rounds))

    def forward(self, graph: Graph) -> Tensor:
        of_links = self.links((graph.features + graph.features[:, self.mirrored]) / 2)
        of_satellites = self.satellites(graph.satellites)
        links = self.embed_link(of_links)
        satellites = self.embed_satellite(of_satellites)
        u, v = graph.ends.T.contiguous()
        up = graph.feature("up").nonzero()[:, 0]
        standing = torch.cat([u[up], v[up]]), torch.cat([v[up], u[up]])
        links = (links + satellites.index_select(0, u) + satellites.index_select(0, v)).relu()
        for each in self.rounds:
            links, satellites = each(links, satellites, u, v, standing, graph.terminals)
        # The inputs skip the rounds too, so that the last layer can still weigh what a teacher has ignored.
        at_ends = of_satellites.index_select(0, u), of_satellites.index_select(0, v)
        half = self.outputs // 2  # the second half repeats the first for the links that are up
        blank = links.new_zeros(1, 1).expand(len(links), half)
        outputs = torch.cat([links, of_links, torch.maximum(*at_ends), torch.minimum(*at_ends), blank], 1)
        outputs[up, half:] = outputs[up, :half]
        return outputs


class _Round(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.bid = nn.Linear(width, 1)
        self.update_satellite = _perceptron(3 * width, 2 * width, width)
        self.to_links = nn.Linear(width, width, bias=False)
        self.from_link = nn.Linear(width, width)
        self.from_share = nn.Parameter(torch.randn(width) / 4)
        self.update_link = nn.Linear(width, width)

    def forward(
        self, links: Tensor, satellites: Tensor, u: Tensor, v: Tensor, standing: tuple[Tensor, Tensor], terminals: int
    ) -> tuple[Tensor, Tensor]:
        bid = self.bid(links).clamp(-15, 15).exp()
        bids = bid.new_zeros(len(satellites), 1).index_add(0, u, bid).index_add(0, v, bid) + 1e-9
        weighted = bid * links
        by_bids = torch.zeros_like(satellites).index_add(0, u, weighted).index_add(0, v, weighted) / bids
        over_links = torch.zeros_like(satellites).index_add(0, standing[0], satellites.index_select(0, standing[1]))
        satellites = satellites + self.update_satellite(torch.cat([satellites, by_bids, over_links / terminals], 1))
        share = (terminals * bid * (bids.index_select(0, u) * bids.index_select(0, v)).rsqrt()).tanh()
        told = self.to_links(satellites)
        heard = (
            torch.addcmul(self.from_link(links), share, self.from_share)
            + told.index_select(0, u)
            + told.index_select(0, v)
        )
        return links + self.update_link(heard.relu()), satellites


def _perceptron(inputs: int, hidden: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))
