"""The network that all links share: rounds of messages between links, through their antennas."""

import torch
from torch import Tensor, nn

from islgym.observation import columns_of_kind
from islgym_agents.crosstalk import Crosstalk
from islgym_agents.graph import Graph


class MessageNetwork(nn.Module):
    """Each end of a link has a state. In each round it hears the strongest of the other links on both antennas.

    It reads only the features that are weights, and its layers have no biases. So if all weights double, so does
    its output: it need not learn each size of link anew, and it carries over to other constellations.

    With interference features, every other round each link also gets a chance of being made, and hears what it
    would then suffer and cause.
    """

    def __init__(self, features: tuple[str, ...], width: int, rounds: int) -> None:
        super().__init__()
        self.columns = columns_of_kind(features, "weight")
        self.rounds, self.outputs = rounds, 2 * width
        self.embed = nn.Linear(len(self.columns), width, bias=False)
        # [from rivals or from states, from the same end or the far one, in, out]
        self.mix = nn.Parameter(torch.randn(2, 2, width, width) / (8 * width) ** 0.5)
        self.listener = _Listener(width) if columns_of_kind(features, "inr") else None

    def forward(self, graph: Graph) -> Tensor:
        # Both ends stand side by side in a row, so that a round is two products with symmetric block matrices.
        from_rivals, from_state = (torch.cat([torch.cat([s, f], 1), torch.cat([f, s], 1)]) for s, f in self.mix)
        drive = given = self.embed(graph.features[:, self.columns]).repeat(1, 2)
        state = given.relu()
        crosstalk = Crosstalk(graph) if self.listener else None
        for number in range(self.rounds):
            rivals = graph.rivals(_by_end(state)).flatten(1)
            if self.listener and number % 2 == 0:
                drive = given + self.listener(crosstalk, state, rivals)
            update = torch.addmm(drive, rivals, from_rivals).addmm_(state, from_state).relu_()
            state = torch.lerp(state, update, 0.5)  # half steps keep a deep recurrence steady
        return torch.cat([_by_end(state).sum(1), graph.rivals(_by_end(state)).sum(1)], 1)


class _Listener(nn.Module):
    """From links' states to their chances of being made, and from the losses that follow to an input."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.odds = nn.Parameter(torch.zeros(2, width))
        self.prior = nn.Parameter(torch.tensor(-1.5))  # about one link in five is made
        self.hear = nn.Linear(2, width, bias=False)

    def forward(self, crosstalk: Crosstalk, state: Tensor, rivals: Tensor) -> Tensor:
        by_state, by_rivals = (4 * self.odds).repeat(1, 2).unbind()
        chance = torch.sigmoid((state @ by_state + rivals @ by_rivals) / crosstalk.scale + self.prior)
        return crosstalk.losses(chance) @ self.hear.weight.T.repeat(1, 2)


def _by_end(rows: Tensor) -> Tensor:
    return torch.unflatten(rows, 1, (2, -1))
