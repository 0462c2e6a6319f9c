"""What links would lose to each other's interference, if each were made with some chance."""

import torch
from torch import Tensor, nn

from islgym.observation import columns_of_kind
from islgym_agents.networks.graph import Graph


class InterferenceModel:
    """Built from a graph's interference features. Losses are in units of the `weight` feature.

    Without `learned`, they follow from Shannon's formula for the rate. With it, no formula is given: what an end
    loses to one interferer is a learned share of the link's weight, and its losses add up.

    Attributes:
        scale: (links,), the size of the weights around each link.
        sources, pair_loss: (links, 2 ends, interferers), each interferer and what the end would lose to it alone.
        summed: In the same shape, what adds up over an end's interferers.
        curve: (links, 3), the constants that turn that sum into a loss. It has no rows if the sum is the loss.
    """

    def __init__(self, graph: Graph, learned: "LearnedShare | None" = None) -> None:
        assert graph.interferers is not None
        self.sources = graph.interferers
        weight = graph.feature("weight")
        log_inr = graph.features.index_select(
            1, torch.tensor(columns_of_kind(graph.names, "inr"), device=weight.device)
        )
        log_inr = log_inr.view(self.sources.shape)
        log_snr = graph.feature("log_snr").clamp_min(1e-12)
        if learned:
            self.curve = weight.new_empty(0, 3)
            self.summed = self.pair_loss = learned(weight, log_snr, log_inr)
        else:
            self.curve = torch.stack([weight / (2 * log_snr), log_snr, log_snr.expm1()], 1)
            self.summed = log_inr.expm1()
            self.pair_loss = self._loss(self.summed)
        self.scale = weight + graph.rival_weights().sum(1) / 2 + 1e-6

    def losses(self, chance: Tensor) -> Tensor:
        """(links, 2): what each link would suffer from the others, and what it would cost them, were it made."""
        sources = self.sources.flatten()
        received = (chance.index_select(0, sources).view_as(self.summed) * self.summed).sum(2, keepdim=True)
        caused = torch.zeros_like(chance).index_add(0, sources, (chance[:, None, None] * self.pair_loss).flatten())
        return torch.stack([(self._loss(received) if len(self.curve) else received).sum((1, 2)), caused], 1)

    def _loss(self, inr: Tensor) -> Tensor:
        """Of one direction's rate."""
        per_nat, log_snr, snr = self.curve.T[:, :, None, None]
        loss: Tensor = per_nat * (log_snr - (snr / (1 + inr)).log1p())
        return loss


class LearnedShare(nn.Module):
    """weight · height · tanh(slope · log_inr), where a small network makes the height and the slope from log_snr."""

    def __init__(self) -> None:
        super().__init__()
        self.hidden = nn.Linear(1, 8)
        self.shape = nn.Linear(8, 2)

    def forward(self, weight: Tensor, log_snr: Tensor, log_inr: Tensor) -> Tensor:
        height, slope = self.shape(self.hidden(log_snr[:, None]).tanh()).sigmoid().T[:, :, None, None]
        return (weight[:, None, None] * height) * (slope * log_inr).tanh()  # type: ignore[no-any-return]
