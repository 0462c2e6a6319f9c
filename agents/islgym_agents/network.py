"""The network that all links share: rounds of messages between links and their antennas."""

import os
import torch
from torch import Tensor, nn

from islgym_agents.crosstalk import Crosstalk
from islgym_agents.graph import Graph
X = dict(a.split("=") for a in os.environ.get("X", "").split())


class MessageNetwork(nn.Module):
    def __init__(self, features: tuple[str, ...], width: int = 16, rounds: int = 12) -> None:
        super().__init__()
        self.columns = [column for column, name in enumerate(features) if "weight" in name]
        self.rounds, self.outputs, self.width = rounds, 2 * width, width
        self.embed = nn.Linear(len(self.columns), width, bias=False)
        self.crosstalk = "log_snr" in features
        g = float(X.get("init", 0.5))
        self.mix = nn.Parameter(torch.randn(2, 2, width, width) * g / (2 * width) ** 0.5)
        if X.get("per"): self.per = nn.Parameter(torch.zeros(rounds, 2, 2, width, width))
        if X.get("inhib"): 
            with torch.no_grad():
                self.mix[0, 1] -= float(X["inhib"]) * torch.eye(width); self.embed.weight.abs_()
        if self.crosstalk:
            self.belief = nn.Linear(4 * width, 1)
            nn.init.zeros_(self.belief.weight); nn.init.constant_(self.belief.bias, -1.5)
            self.hear = nn.Linear(3 if X.get("ex") else 2, width, bias=False)

    def forward(self, graph: Graph) -> Tensor:
        given = self.embed(graph.features[:, self.columns]).repeat(1, 2)
        state, drive = given.relu(), given
        def block(mix): return [torch.cat([torch.cat([own, far], 1), torch.cat([far, own], 1)]) for own, far in mix]
        from_rivals, from_state = block(self.mix)
        if self.crosstalk:
            crosstalk = Crosstalk(graph); w = self.width
            b = self.belief.weight[0] * float(X.get("bg", 4)); br, bs = b[:w].repeat(2), b[w:2*w].repeat(2)
        every = int(X.get("every", 1)); damp = float(X.get("damp", 0.5))
        for r in range(self.rounds):
            if X.get("per"): from_rivals, from_state = block(self.mix + float(X["per"]) * self.per[r])
            rivals = graph.rivals(state.unflatten(1, (2, -1))).flatten(1)
            if self.crosstalk and r % every == 0:
                chance = torch.sigmoid((rivals @ br + state @ bs) / crosstalk.scale + self.belief.bias)
                drive = torch.addmm(given, crosstalk.losses(chance), self.hear.weight.T.repeat(1, 2))
            new = torch.addmm(drive, rivals, from_rivals).addmm_(state, from_state).relu_()
            state = torch.lerp(state, new, damp) if damp < 1 else new
        rivals = graph.rivals(state.unflatten(1, (2, -1)))
        return torch.cat([state.unflatten(1, (2, -1)).sum(1), rivals.sum(1)], 1)
