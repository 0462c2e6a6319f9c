"""Multi-agent PPO in one file: all satellites share one policy, on the PettingZoo environment. Copy it and change it.

    python examples/shared_policy.py

Each satellite sees only its own candidate links, and earns what its own two antennas send. Several copies of the
environment play the same placement, and a satellite's advantage is its reward less its mean reward in those copies.
"""

import numpy as np
import torch
import typer
from torch import nn

import islgym
from islgym_experiments import compare


class Agent(nn.Module):
    """A satellite's score for a link is the link's weight, times a factor that a small network gives."""

    def __init__(self, layout, width=32):
        super().__init__()
        self.weight = layout.link_column("weight")
        self.rates = [column for column, name in enumerate(layout.link_features) if "weight" in name]
        self.network = nn.Sequential(nn.Linear(len(self.rates), width), nn.Tanh(), nn.Linear(width, 1, bias=False))
        nn.init.zeros_(self.network[-1].weight)  # so the satellites start as greedy

    def forward(self, links):
        """The logarithm of each link's factor, from its rate after set-up and its coming rates, over its weight."""
        shares = links[..., self.rates] / links[..., self.weight, None].clamp_min(1e-12)
        return self.network(shares.clamp(max=3) - 1)[..., 0]

    def scores(self, links, log_factor):
        value = links[..., self.weight] * log_factor.exp()
        return (value / (1 + value)).numpy()

    @torch.no_grad()
    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        links = torch.as_tensor(observation["links"])
        return self.scores(links, self(links)), None


def main(
    env_id: str = "islgym/Handover-v0",
    episodes: int = 20,
    epochs: int = 10,
    copies: int = 4,
    passes: int = 2,
    learning_rate: float = 0.003,
    noise: float = 0.3,
    clip: float = 0.2,
    test_episodes: int = 10,
    seed: int = 0,
):
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    envs = [islgym.parallel_env(env_id, epochs=epochs) for _ in range(copies)]
    names, agent = envs[0].possible_agents, Agent(envs[0].layout)
    optimizer = torch.optim.Adam(agent.parameters(), learning_rate)

    for _ in range(episodes):
        placement = int(rng.integers(2**31))
        observations = [env.reset(seed=placement)[0] for env in envs]
        while envs[0].agents:
            # Play one epoch in every copy. Tensors are (copies, satellites, slots, ...).
            links, mask = (
                torch.as_tensor(np.array([[seen[name][key] for name in names] for seen in observations]))
                for key in ("links", "link_mask")
            )
            with torch.no_grad():
                distribution = torch.distributions.Normal(agent(links), noise)
                drawn = distribution.sample()
                old_log_prob = (distribution.log_prob(drawn) * mask).sum(-1)
            actions = [dict(zip(names, scores, strict=True)) for scores in agent.scores(links, drawn)]
            steps = [env.step(action) for env, action in zip(envs, actions, strict=True)]
            observations = [step[0] for step in steps]
            rewards = torch.tensor([[step[1][name] for name in names] for step in steps])

            # Learn from it.
            advantage = rewards - rewards.mean(0)
            advantage /= advantage.std() + 1e-8
            for _ in range(passes):
                log_prob = (torch.distributions.Normal(agent(links), noise).log_prob(drawn) * mask).sum(-1)
                ratio = (log_prob - old_log_prob).exp()
                loss = -torch.min(ratio * advantage, ratio.clamp(1 - clip, 1 + clip) * advantage).mean()
                optimizer.zero_grad()
                loss.backward()
                optimizer.step()

    print(compare(env_id, {"shared policy": lambda env: islgym.FromParallel(agent, env)}, test_episodes, workers=1))


if __name__ == "__main__":
    typer.run(main)
