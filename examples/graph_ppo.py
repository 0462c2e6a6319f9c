"""PPO in one file: a graph network learns from the reward alone, over `gym.make_vec`. Copy it and change it.

    python examples/graph_ppo.py

Without set-up time an action has no effect on later epochs, so there is no discount and no critic. The advantage is
the reward less the mean of a group of environments that play the same placement.
"""

import gymnasium as gym
import torch
import typer
from torch import nn

import islgym  # noqa: F401, which registers the ids
from islgym_agents import Graph, NoisyPriorities
from islgym_experiments import compare


class Agent(nn.Module):
    """Each link has a state, and in each round it hears the strongest rivals on its two antennas."""

    def __init__(self, layout, width=8, rounds=4):
        super().__init__()
        self.layout = layout
        # Without biases, the network treats light links as it treats heavy ones.
        self.embed = nn.Linear(1, width, bias=False)
        self.rounds = nn.ModuleList(nn.Linear(2 * width, width, bias=False) for _ in range(rounds))
        self.head = nn.Linear(2 * width, 1, bias=False)
        nn.init.zeros_(self.head.weight)  # so the agent starts as greedy

    def forward(self, graph):
        """Each link's priority."""
        weight = graph.feature("weight")
        state = self.embed(weight[:, None]).abs()
        for layer in self.rounds:
            state = (state + layer(self.with_rivals(graph, state))).relu()
        return weight + self.head(self.with_rivals(graph, state))[:, 0]

    def with_rivals(self, graph, state):
        return torch.cat([state, graph.rivals(state[:, None].expand(-1, 2, -1)).sum(1)], 1)

    def distribution(self, observation, noise):
        graph = Graph.from_observation(observation, self.layout)
        spread = noise * (graph.feature("weight") + graph.rival_weights().amin(1) / 4)
        priority, weight = graph.to_slots(self(graph)), graph.to_slots(graph.feature("weight"))
        # Keep the priorities as large as the weights, or the agent would learn to drown the noise in them.
        priority = priority * weight.sum(1, keepdim=True) / priority.abs().sum(1, keepdim=True).clamp_min(1e-12)
        return NoisyPriorities(priority, graph.to_slots(spread), observation["link_ends"], observation["link_mask"])

    @torch.no_grad()
    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        graph = Graph.from_observation(observation, self.layout, self.head.weight.device)
        return graph.scores(self(graph)).cpu().numpy(), None


def main(
    env_id: str = "islgym/Paper-v0",
    updates: int = 500,
    num_envs: int = 16,
    group_size: int = 8,
    passes: int = 2,
    learning_rate: float = 0.003,
    noise: float = 0.15,
    clip: float = 0.2,
    test_episodes: int = 10,
    seed: int = 0,
    device: str = "cpu",
):
    torch.manual_seed(seed)
    envs = gym.make_vec(env_id, num_envs, group_size=group_size, centre_rewards=True, max_episode_steps=10)
    agent = Agent(envs.unwrapped.layout).to(device)
    optimizer = torch.optim.Adam(agent.parameters(), learning_rate)
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, updates)

    arrays, _ = envs.reset(seed=seed)
    for _ in range(updates):
        # Play one epoch in every environment.
        observation = {key: torch.as_tensor(array, device=device) for key, array in arrays.items()}
        with torch.no_grad():
            distribution = agent.distribution(observation, noise)
            actions = distribution.sample()
            old_log_prob, _ = distribution.log_prob_and_entropy(actions)
        arrays, rewards, _, truncated, _ = envs.step(actions.cpu().numpy())
        if truncated.all():  # all episodes are as long, so they end together
            arrays, _ = envs.reset()

        # Learn from it.
        advantage = torch.as_tensor(rewards / (rewards.std() + 1e-8), dtype=torch.float32, device=device)
        for _ in range(passes):
            log_prob, _ = agent.distribution(observation, noise).log_prob_and_entropy(actions)
            ratio = (log_prob - old_log_prob).exp()
            loss = -torch.min(ratio * advantage, ratio.clamp(1 - clip, 1 + clip) * advantage).mean()
            optimizer.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(agent.parameters(), 0.5)
            optimizer.step()
        schedule.step()

    print(compare(env_id, {"graph PPO": agent}, test_episodes, workers=1))


if __name__ == "__main__":
    typer.run(main)
