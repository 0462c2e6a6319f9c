"""What links would lose to each other's interference, if each were made with some chance."""

import torch
from torch import Tensor

from islgym.observation import columns_of_kind
from islgym_agents.graph import Graph


class Crosstalk:
    """Built from a graph's interference features. Losses are in units of the `weight` feature.

    Attributes:
        scale: (links,), the size of the weights around each link.
    """

    def __init__(self, graph: Graph) -> None:
        assert graph.interferers is not None
        columns = columns_of_kind(graph.names, "inr")
        self._sources = graph.interferers.flatten()
        self._inr = graph.features[:, columns].expm1().view(graph.interferers.shape)  # (links, 2 ends, interferers)
        self._log_snr = graph.features[:, columns_of_kind(graph.names, "snr")].clamp_min(1e-12)[:, :, None]
        self._snr = self._log_snr.expm1()
        self._per_nat = graph.feature("weight")[:, None, None] / (2 * self._log_snr)
        self._loss_to_each = self._loss(self._inr)
        self.scale = graph.feature("weight") + graph.rival_weights().mean(1) + 1e-6

    def losses(self, chance: Tensor) -> Tensor:
        """(links, 2): what each link would suffer from the others, and what it would cost them, were it made."""
        expected_inr = (chance.index_select(0, self._sources).view_as(self._inr) * self._inr).sum(2, keepdim=True)
        costs = (chance[:, None, None] * self._loss_to_each).flatten()
        caused = torch.zeros_like(chance).index_add(0, self._sources, costs)
        return torch.stack([self._loss(expected_inr).sum((1, 2)), caused], 1)

    def _loss(self, inr: Tensor) -> Tensor:
        """Of one direction's rate."""
        return self._per_nat * (self._log_snr - (self._snr / (1 + inr)).log1p())
