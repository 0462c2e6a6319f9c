"""What links would lose to each other's interference, if each were made with some chance."""

import torch
from torch import Tensor

from islgym_agents.graph import Graph
import os
X = dict(a.split("=") for a in os.environ.get("X", "").split())


class Crosstalk:
    def __init__(self, graph: Graph) -> None:
        assert graph.interferers is not None
        columns = [column for column, name in enumerate(graph.names) if name.startswith("log_inr")]
        self.sources = graph.interferers.flatten()
        self.inr = graph.features[:, columns].expm1().view(graph.interferers.shape)
        log_snr = graph.feature("log_snr").clamp_min(1e-12)[:, None]
        self.snr, self.weight = log_snr.expm1(), graph.feature("weight")[:, None]
        self.per_nat = self.weight / (2 * log_snr)
        self.alone = self.weight[..., None] / 2 - self.per_nat[..., None] * (self.snr[..., None] / (1 + self.inr)).log1p()
        self.scale = graph.feature("weight") + graph.rivals(self.weight[:, None].expand(-1, 2, 1)).mean((1, 2))

    def losses(self, chance: Tensor) -> Tensor:
        there = chance.index_select(0, self.sources).view_as(self.inr)
        if X.get("ex"):
            each = there * self.inr
            total = 1 + each.sum(2, keepdim=True)
            rest = (total - each).clamp_min(1)
            snr = self.snr[..., None]
            loss = self.per_nat[..., None] * (snr * self.inr / (rest * (rest + self.inr + snr))).log1p()
            caused = torch.zeros_like(chance).index_add(0, self.sources, (chance[:, None, None] * loss).flatten())
            suffered = self.weight[:, 0] - (self.per_nat * (self.snr / total[..., 0]).log1p()).sum(1)
            return torch.stack([suffered, caused, (there * loss).sum((1, 2))], 1)
        if X.get("lin"):
            suffered = (there * self.alone).sum((1, 2))
            exposure = chance[:, None, None]
        else:
            inr = (there * self.inr).sum(2)
            suffered = self.weight[:, 0] - (self.per_nat * (self.snr / (1 + inr)).log1p()).sum(1)
            exposure = chance[:, None, None]
        caused = torch.zeros_like(chance).index_add(0, self.sources, (exposure * self.alone).flatten())
        return torch.stack([suffered, caused], 1)
