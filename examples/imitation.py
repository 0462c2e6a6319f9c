"""Imitation in one file: a graph network learns which links a strong, slow baseline makes. Copy it and change it.

    python examples/imitation.py

It records the teacher's episodes on the train split, fits the network to them, and compares the two on the test split.
"""

import numpy as np
import torch
import typer
from torch import nn

import islgym
import islgym_baselines
from islgym.physics import satellite_of
from islgym_agents import Graph
from islgym_experiments import compare


class Agent(nn.Module):
    """Each link has a state, and in each round it hears the strongest rivals on its two antennas."""

    def __init__(self, layout, width=16, rounds=4):
        super().__init__()
        self.layout = layout
        self.rates = [column for column, name in enumerate(layout.link_features) if "weight" in name]
        self.embed = nn.Linear(len(self.rates), width, bias=False)
        self.rounds = nn.ModuleList(nn.Linear(2 * width, width, bias=False) for _ in range(rounds))
        self.head = nn.Linear(width, 1, bias=False)

    def forward(self, graph):
        """The log-odds that the teacher makes each link."""
        state = self.embed(graph.features[:, self.rates]).relu()
        for layer in self.rounds:
            rivals = graph.rivals(state[:, None].expand(-1, 2, -1)).sum(1)
            state = (state + layer(torch.cat([state, rivals], 1))).relu()
        return self.head(state)[:, 0] / (graph.feature("weight") + graph.rival_weights().mean(1))

    @torch.no_grad()
    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        graph = Graph.from_observation(observation, self.layout)
        return graph.scores(self(graph).sigmoid()).numpy(), None


def record(env, teacher, episodes):
    """Arrays with a row for each epoch: the observation, and under "made" whether the teacher made each link."""
    rows = []
    for seed in range(episodes):
        for step in islgym.rollout(env, teacher, seed):
            ends = step.observation["link_ends"]
            made = step.info["partner"].ravel()[ends] == satellite_of(ends[:, ::-1])
            rows.append(step.observation | {"made": made.all(1)})
    return {key: np.stack([row[key] for row in rows]) for key in rows[0]}


def main(
    env_id: str = "islgym/Handover-v0",
    teacher: str = "planner",
    episodes: int = 20,
    epochs: int = 20,
    updates: int = 1000,
    batch_size: int = 8,
    learning_rate: float = 0.01,
    test_episodes: int = 10,
    seed: int = 0,
):
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    env = islgym.make(env_id, epochs=epochs)
    recorded = record(env, islgym_baselines.make(teacher, env), episodes)

    agent = Agent(env.unwrapped.layout)
    optimizer = torch.optim.Adam(agent.parameters(), learning_rate)
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, updates)
    for _ in range(updates):
        rows = rng.integers(len(recorded["made"]), size=batch_size)
        batch = {key: array[rows] for key, array in recorded.items()}
        made = torch.as_tensor(batch.pop("made"), dtype=torch.float32)
        graph = Graph.from_observation(batch, agent.layout)
        # A mistake about a heavy link costs more.
        loss = nn.functional.binary_cross_entropy_with_logits(
            agent(graph), made.flatten()[graph.slots], weight=graph.feature("weight")
        )
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        schedule.step()

    print(compare(env_id, {"imitation": agent, teacher: teacher}, test_episodes, workers=1))


if __name__ == "__main__":
    typer.run(main)
