"""The network that all links share: rounds of messages between links, through their antennas."""

import numba
import torch
from torch import Tensor, nn

from islgym.observation import columns_of_kind
from islgym.physics import satellite_at
from islgym_agents.networks.compiled import Interference, run_rounds
from islgym_agents.networks.graph import Graph
from islgym_agents.networks.interference import InterferenceModel, LearnedShare


class MessageNetwork(nn.Module):
    """Each end of a link has a state. In each round it gets a message from the strongest rival on both antennas.

    It reads only the weights and a user's own features, and its layers have no biases. So if all weights double, so
    does its output: it need not learn each size of link anew, and it carries over to other constellations.

    With interference features, every other round each link also gets a chance of being made, and a message of what it
    would then suffer and cause. Without `loss_formula` it must learn what interference costs.

    All rounds have the same weights, unless they `drift`: then they lie on a line from the first round's to the last
    round's, so that early rounds can keep choices open and late ones can settle them.
    """

    picks: Tensor

    def __init__(
        self,
        features: tuple[str, ...],
        width: int,
        rounds: int,
        *,
        drift: bool = False,
        loss_formula: bool = True,
        satellite_features: tuple[str, ...] = (),
    ) -> None:
        super().__init__()
        self.columns = columns_of_kind(features, "weight")
        # A product with this picks those columns, in far less time than indexing takes.
        self.register_buffer("picks", torch.eye(len(features))[self.columns], persistent=False)
        self.rounds = rounds
        self.outputs = 2 * width
        self.embed = nn.Linear(len(self.columns), width, bias=False)
        # [from rivals or from states, from the same end or the far one, in, out]
        self.mix = nn.Parameter(torch.randn(2, 2, width, width) / (8 * width) ** 0.5)
        self.mix_drift = nn.Parameter(torch.zeros_like(self.mix)) if drift else None
        self.listener = _LossMessages(width, rounds, drift, loss_formula) if columns_of_kind(features, "inr") else None
        self.own = _OwnFeatures(features, satellite_features, width)

    def forward(self, graph: Graph) -> Tensor:
        if not (self.mix.is_cpu and self.mix.dtype == torch.float32) or numba.config.DISABLE_JIT:
            return self.in_torch(graph)
        inputs = self.listener.kernel_inputs(graph) if self.listener else None
        given = graph.features @ (self.embed.weight @ self.picks).T
        given = self.own.forward(given, graph)
        return run_rounds(given, self._mixes(), graph.ends, graph.antennas, self.rounds, inputs)

    def in_torch(self, graph: Graph) -> Tensor:
        """The definition, which serves any device and precision. `islgym_agents.networks.compiled` is its fast form."""
        # Both ends stand side by side in a row, so that a round is two products with symmetric block matrices.
        same, far = self._mixes().unbind(2)
        blocks = torch.cat([torch.cat([same, far], 3), torch.cat([far, same], 3)], 2)
        drive = given = self.own.forward(self.embed(graph.features[:, self.columns]), graph).repeat(1, 2)
        state = given.relu()
        interference = InterferenceModel(graph, self.listener.share) if self.listener else None
        for number in range(self.rounds):
            rivals = graph.rivals(_by_end(state)).flatten(1)
            if self.listener and number % 2 == 0:
                drive = given + self.listener(interference, state, rivals, number // 2)
            from_rivals, from_state = blocks[number % len(blocks)]
            update = (drive + rivals @ from_rivals + state @ from_state).relu()
            state = (state + update) / 2  # half steps keep a deep recurrence steady
        return torch.cat([_by_end(state).sum(1), graph.rivals(_by_end(state)).sum(1)], 1)

    def _mixes(self) -> Tensor:
        return _by_round(self.mix, self.mix_drift, self.rounds)


class _OwnFeatures(nn.Module):
    """Adds a user's features of a link and of its two satellites to the link's input, in proportion to its weight."""

    def __init__(self, features: tuple[str, ...], satellite_features: tuple[str, ...], width: int) -> None:
        super().__init__()
        self.columns = columns_of_kind(features, "own")
        self.satellite_columns = columns_of_kind(satellite_features, "own")
        count = len(self.columns) + len(self.satellite_columns)
        self.embed = nn.Linear(count, width, bias=False) if count else None

    def forward(self, given: Tensor, graph: Graph) -> Tensor:
        if self.embed is None:
            return given
        at_ends = graph.satellites[:, self.satellite_columns][satellite_at(graph.terminals, graph.ends)]
        values = torch.cat([graph.features[:, self.columns].asinh(), at_ends.asinh().mean(1)], 1)
        return given + graph.feature("weight")[:, None] * self.embed(values)  # type: ignore[no-any-return]


class _LossMessages(nn.Module):
    """From links' states to their chances of being made, and from the losses that follow to a message."""

    def __init__(self, width: int, rounds: int, drift: bool, loss_formula: bool) -> None:
        super().__init__()
        self.odds = nn.Parameter(torch.zeros(2, width))
        self.odds_drift = nn.Parameter(torch.zeros(2, width)) if drift else None
        self.prior = nn.Parameter(torch.tensor(-1.5))  # about one link in five is made
        self.hear = nn.Linear(2, width, bias=False)
        self.share = None if loss_formula else LearnedShare()
        self.turns = (rounds + 1) // 2

    def forward(self, interference: InterferenceModel, state: Tensor, rivals: Tensor, turn: int) -> Tensor:
        by_state, by_rivals = self._odds()[turn].repeat(1, 2).unbind()
        chance = torch.sigmoid((state @ by_state + rivals @ by_rivals) / interference.scale + self.prior)
        return interference.losses(chance) @ self.hear.weight.T.repeat(1, 2)

    def kernel_inputs(self, graph: Graph) -> Interference:
        model = InterferenceModel(graph, self.share)
        learned = self._odds(), self.prior, self.hear.weight.T, model.pair_loss
        return Interference(*learned, model.sources, model.scale, model.summed, model.curve)

    def _odds(self) -> Tensor:
        return (4 * _by_round(self.odds, self.odds_drift, self.turns)).expand(self.turns, -1, -1)


def _by_round(middle: Tensor, drift: Tensor | None, count: int) -> Tensor:
    """Weights with a first axis for the rounds, which has length 1 if they are all alike."""
    if drift is None:
        return middle[None]
    places = torch.linspace(-1, 1, count, dtype=middle.dtype, device=middle.device)
    return torch.addcmul(middle, places.view(-1, *[1] * middle.ndim), drift)


def _by_end(rows: Tensor) -> Tensor:
    return torch.unflatten(rows, 1, (2, -1))
