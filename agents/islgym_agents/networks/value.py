"""The network of the value learner: messages over the standing network, on inputs that suit any size and load."""

import math
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from islgym.observation import columns_of_kind, mirrored_columns
from islgym.physics import satellite_at
from islgym.support import Bools, Floats, Ints, kernel
from islgym_agents.networks.graph import Graph

LONGEST_WALK = 5  # links
MOST_WALKS = 2_000  # from one satellite. With many terminals, the longest walks are left out.


class Inputs(NamedTuple):
    """What the network reads of one observation, or of several side by side."""

    links: Tensor  # (links, inputs)
    satellites: Tensor  # (satellites, inputs)
    pairs: Tensor  # (links, 2), each link's satellites
    up: Tensor  # (links,), bool

    def only(self, kept: Tensor) -> "Inputs":
        """With fewer links. Their outputs stay the same, as long as all that are up are kept."""
        return Inputs(self.links[kept], self.satellites, self.pairs[kept], self.up[kept])


def joined(inputs: list[Inputs]) -> Inputs:
    firsts = np.cumsum([0] + [len(each.satellites) for each in inputs])
    return Inputs(
        torch.cat([each.links for each in inputs]),
        torch.cat([each.satellites for each in inputs]),
        torch.cat([each.pairs + int(first) for each, first in zip(inputs, firsts, strict=False)]),
        torch.cat([each.up for each in inputs]),
    )


class ValueNetwork(nn.Module):
    """Satellites hear their neighbours over the links that are up. Then each link hears its two satellites.

    No message crosses a link that is not up, so training need only remember the links that are up or were made.
    It holds no model of routing or of the orbits.
    """

    def __init__(self, features: tuple[str, ...], satellite_features: tuple[str, ...], width: int, rounds: int) -> None:
        super().__init__()
        self.outputs = width
        self._mirrored = mirrored_columns(features)
        self._loads = _load_columns(features)
        self._satellite_loads = _load_columns(satellite_features)
        of_links = len(features) + len(self._loads) + 1 + 2 * (LONGEST_WALK - 1)
        local = len(self._satellite_loads) + 2 * len(self._loads)
        of_satellites = len(satellite_features) + 2 * local + 3
        half = width // 2 or 1
        self.embed_satellite = nn.Linear(of_satellites, half)
        self.rounds = nn.ModuleList(_Round(of_links, half) for _ in range(rounds))
        self.from_link = nn.Linear(of_links, width)
        self.from_ends = nn.Linear(half + of_satellites, 2 * width, bias=False)
        self.hidden = nn.Linear(width, width)

    def forward(self, graph: Graph) -> Tensor:
        return self.on_inputs(self.inputs(graph))

    def on_inputs(self, inputs: Inputs) -> Tensor:
        standing = inputs.pairs[inputs.up]
        links_up = inputs.links[inputs.up]
        state = self.embed_satellite(inputs.satellites).relu()
        for each in self.rounds:
            state = each(state, links_up, standing.flatten(), standing.flip(1).flatten())
        told = self.from_ends(torch.cat([state, inputs.satellites], 1)).view(2 * len(state), -1)
        behind, ahead = inputs.pairs.T
        heard = self.from_link(inputs.links) + told.index_select(0, 2 * behind) + told.index_select(0, 2 * ahead + 1)
        return self.hidden(heard.relu_()).relu_()  # type: ignore[no-any-return]

    def inputs(self, graph: Graph) -> Inputs:
        """All that needs no weights. Each link is turned so that its second satellite is the one that is ahead."""
        features = graph.features.numpy(force=True)
        column = dict(zip(graph.names, features.T, strict=True))
        turned = (column["sin_azimuth_0"] < column["sin_azimuth_1"])[:, None]
        pairs = satellite_at(graph.terminals, graph.ends.numpy(force=True))
        pairs = np.where(turned, pairs[:, ::-1], pairs)
        features = np.where(turned, features[:, self._mirrored], features)
        up = column["up"] > 0

        size = math.prod(graph.action_shape[:-1])
        cuts = np.searchsorted(graph.slots.numpy(force=True), graph.action_shape[-1] * np.arange(1, size))
        reach = np.concatenate([each / each.max(initial=1e-9) for each in np.split(column["distance"], cuts)])
        link_loads = _over_mean(features[:, self._loads], cuts)
        satellites = graph.satellites.numpy(force=True)
        satellite_loads = _over_mean(satellites[:, self._satellite_loads], size)
        azimuths = features[:, [graph.names.index("sin_azimuth_0"), graph.names.index("sin_azimuth_1")]]
        leads = azimuths.clip(0) ** 3 * (1.2 - reach[:, None])
        around = _around(pairs, up, leads, link_loads, satellite_loads)
        capacity = graph.capacity.numpy(force=True).reshape(len(satellites), -1)[:, :1] / np.float32(4)
        walks = _walks(pairs, up, 1 - column.get("congestion", np.zeros_like(reach)), len(satellites))

        of_links = np.hstack([_asinh(features), link_loads, 4 * reach[:, None] - 3, _asinh(walks)])
        of_satellites = np.hstack([_asinh(satellites), around, capacity], dtype=np.float32)
        arrays = of_links, of_satellites, pairs, up
        return Inputs(*(torch.as_tensor(each, device=graph.features.device) for each in arrays))


class _Round(nn.Module):
    def __init__(self, of_links: int, width: int) -> None:
        super().__init__()
        self.from_link = nn.Linear(of_links, 2 * width)  # a message for each direction
        self.from_sender = nn.Linear(width, width, bias=False)
        self.update = nn.Linear(2 * width, width)

    def forward(self, state: Tensor, links: Tensor, senders: Tensor, receivers: Tensor) -> Tensor:
        messages = self.from_link(links).view(-1, state.shape[1]) + self.from_sender(state).index_select(0, senders)
        heard = torch.zeros_like(state).index_add_(0, receivers, messages.relu_()) / 4
        return state + self.update(torch.cat([state, heard], 1)).relu_()  # type: ignore[no-any-return]


def _load_columns(names: tuple[str, ...]) -> list[int]:
    return columns_of_kind(names, "traffic") + columns_of_kind(names, "congestion")


def _asinh(values: Floats) -> Floats:
    """About linear up to 1 and logarithmic beyond."""
    return np.asarray(np.copysign(np.log(np.abs(values) + np.sqrt(values * values + 1)), values))


def _over_mean(loads: Floats, observations: Any) -> Floats:
    """Each column beside its mean in the observation, to look alike at any load. `np.split` tells them apart."""
    parts = np.split(loads, observations)
    return _asinh(np.vstack([part / (np.abs(part).sum(axis=0) / max(len(part), 1) + 1e-9) for part in parts]))


@kernel
def _around(pairs: Ints, up: Bools, leads: Floats, link_loads: Floats, satellite_loads: Floats) -> Floats:
    """For each satellite: the loads on it, on its links and on its candidates; the same for the satellites ahead of
    it, which are where it will soon be; and how many links and candidates it has.

    `leads` is (links, 2): how closely ahead of each end the other satellite is.
    """
    satellites, own = satellite_loads.shape
    loads = link_loads.shape[1]
    local = own + 2 * loads
    result = np.zeros((satellites, 2 * local + 2), np.float32)
    links = np.zeros(satellites)
    candidates = np.zeros(satellites)
    led = np.full(satellites, 1e-3)
    for link in range(len(pairs)):
        for end in range(2):
            links[pairs[link, end]] += up[link]
            candidates[pairs[link, end]] += 1
            led[pairs[link, end]] += leads[link, end]
    for at in range(satellites):
        for column in range(own):
            result[at, column] = satellite_loads[at, column]
        result[at, -2] = links[at] / 4
        result[at, -1] = np.log1p(candidates[at]) - 3
    for link in range(len(pairs)):
        for end in range(2):
            at = pairs[link, end]
            for column in range(loads):
                result[at, own + column] += link_loads[link, column] / candidates[at]
                result[at, own + loads + column] += up[link] * link_loads[link, column] / 4
    for link in range(len(pairs)):
        for end in range(2):
            at = pairs[link, end]
            share = leads[link, end] / led[at]
            for column in range(local * (share > 0)):
                result[at, local + column] += share * result[pairs[link, 1 - end], column]
    return result


@kernel
def _walks(pairs: Ints, up: Bools, free: Floats, satellites: int) -> Floats:
    """How well the standing network joins each link's satellites without it, which messages alone cannot tell.

    For each length from 2 to LONGEST_WALK, it counts the walks between them that never turn back: all of them, and then
    each by the product of its links' `free` shares.
    """
    neighbour = np.empty((satellites, 8), np.int32)
    share = np.empty((satellites, 8), np.float32)
    degree = np.zeros(satellites, np.int32)
    first = np.full(satellites, -1)  # each satellite's candidates, as a linked list
    following = np.empty(len(pairs), np.int64)
    for link in range(len(pairs)):
        following[link] = first[pairs[link, 0]]
        first[pairs[link, 0]] = link
        for end in range(2 * up[link]):
            at = pairs[link, end]
            if degree[at] < 8:
                neighbour[at, degree[at]] = pairs[link, 1 - end]
                share[at, degree[at]] = free[link]
                degree[at] += 1
    result = np.empty((len(pairs), 2 * (LONGEST_WALK - 1)), np.float32)
    counts = np.zeros((satellites, 2 * LONGEST_WALK), np.float32)
    last = np.empty(MOST_WALKS, np.int32)
    before = np.empty(MOST_WALKS, np.int32)
    product = np.empty(MOST_WALKS, np.float32)
    for origin in range(satellites):
        last[0] = before[0] = origin
        product[0] = 1
        begin = 0
        walks = 1
        for length in range(LONGEST_WALK):
            shorter = range(begin, walks * (walks + 8 * (walks - begin) <= MOST_WALKS))
            begin = walks
            for walk in shorter:
                at = last[walk]
                for place in range(degree[at]):
                    to = neighbour[at, place]
                    if to != before[walk] and to != origin:
                        last[walks] = to
                        before[walks] = at
                        product[walks] = product[walk] * share[at, place]
                        counts[to, 2 * length] += 1
                        counts[to, 2 * length + 1] += product[walks]
                        walks += 1
        link = first[origin]
        while link >= 0:
            for column in range(result.shape[1]):
                result[link, column] = counts[pairs[link, 1], column + 2]
            link = following[link]
        for walk in range(walks):
            for column in range(2 * LONGEST_WALK):
                counts[last[walk], column] = 0
    return result
