"""Learn the laser mesh in one file, without a teacher. Copy it and change it.

    python examples/link_values.py

A small network, which all links share, predicts two things of a link: its value in this epoch, and its carry-over,
which is what holding it now is worth later. Their sum is the link's worth, and the matching of greatest worth is made.

The value is learned from `info["link_value"]`, which is privileged information that only training reads. The carry-over
is learned by temporal differences. A link that is kept earns its next worth, less what its two ends forgo for it.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
import torch
import typer
from torch import nn
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

import islgym
from islgym_baselines import match_by_value
from islgym_experiments import compare

BONUS = 0.2  # for any link, in units of the mean link's value, so that terminals are not left idle


class Links(NamedTuple):
    """The candidates of one epoch, or some of them."""

    pair: np.ndarray  # a number that names the link from one epoch to the next
    inputs: np.ndarray
    ready: np.ndarray  # the share of this epoch in which it would carry traffic


def links_of(observation, layout):
    offered = observation["link_mask"] > 0
    links = observation["links"][offered]
    ends = np.sort(observation["link_ends"][offered], axis=1)
    at_ends = observation["satellites"][ends]
    inputs = np.arcsinh(np.hstack([links, at_ends.max(1), at_ends.min(1)]))
    inputs = (inputs - inputs.mean(0)) / (inputs.std(0) + 0.02)
    ready = links[:, layout.link_column("net_weight")] / links[:, layout.link_column("weight")]
    return Links(ends[:, 0] * layout.satellites + ends[:, 1], inputs, ready)


class Agent:
    """Anything with this `predict` can be compared with the baselines."""

    def __init__(self, network, layout):
        self.network = network
        self.layout = layout

    @torch.no_grad()
    def worth(self, links):
        value, carry_over = self.network(torch.from_numpy(links.inputs)).numpy().T
        return links.ready * value + carry_over

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        worth = self.worth(links_of(observation, self.layout))
        return match_by_value(observation, worth + BONUS)[0], None


class Epoch(NamedTuple):
    """The links that were made in one epoch, and what came of them."""

    links: Links
    value: np.ndarray  # what each earned, in units of the mean link's value
    worth: np.ndarray  # what the agent expected of it
    forgone: np.ndarray


def play(env, agent, rng, noise, memory):
    """One episode. Each link's noise lasts, because fresh noise would drop links before they are set up."""
    satellites = agent.layout.satellites
    offset = rng.normal(size=satellites**2)
    observation, _ = env.reset(seed=int(rng.integers(2**63)))
    epochs = []
    rewards = []
    truncated = False
    while not truncated:
        links = links_of(observation, agent.layout)
        worth = agent.worth(links)
        offset[links.pair] = memory * offset[links.pair] + np.sqrt(1 - memory**2) * rng.normal(size=len(worth))
        action, forgone = match_by_value(observation, worth + BONUS + noise * offset[links.pair])
        observation, reward, _, truncated, info = env.step(action)

        one, other = np.divmod(links.pair, satellites)
        made = np.flatnonzero((info["partner"][one] == other[:, None]).any(1))
        value = info["link_value"][made]
        value = value * links.ready[made].sum() / (value.sum() or 1)
        epochs.append(Epoch(Links(*(column[made] for column in links)), value, worth[made], forgone[made] - BONUS))
        rewards.append(reward)
    return epochs, np.mean(rewards)


def targets(epochs, satellites, gamma, td_lambda):
    """For each epoch but the last, a row for each link made: its inputs, readiness, value and carry-over."""
    last = epochs[-1]
    surplus = np.zeros(satellites**2)  # of each link in the next epoch, over its rent; 0 if it is not made then
    surplus[last.links.pair] = last.worth - last.forgone
    for links, value, worth, forgone in reversed(epochs[:-1]):
        carry_over = gamma * surplus[links.pair]
        yield torch.tensor(np.column_stack([links.inputs, links.ready, value, carry_over]), dtype=torch.float32)
        surplus = np.zeros(satellites**2)
        surplus[links.pair] = td_lambda * (value + carry_over) + (1 - td_lambda) * worth - forgone


def main(
    env_id: str = "islgym/Mesh-v0",
    episodes: int = 50,
    epochs: int = 30,
    updates: int = 90,
    batch_size: int = 2048,
    replay_epochs: int = 600,
    learning_rate: float = 0.005,
    gamma: float = 0.85,
    td_lambda: float = 0.9,
    first_noise: float = 0.4,
    last_noise: float = 0.15,
    noise_memory: float = 0.9,
    width: int = 64,
    test_episodes: int = 10,
    seed: int = 0,
):
    torch.manual_seed(seed)
    torch.set_num_threads(1)  # the network is too small to gain from more
    rng = np.random.default_rng(seed)
    env = islgym.make(env_id, epochs=epochs, link_values=True)
    layout = env.unwrapped.layout
    columns = len(layout.link_features) + 2 * len(layout.satellite_features)
    network = nn.Sequential(
        nn.Linear(columns, width), nn.SiLU(), nn.Linear(width, width), nn.SiLU(), nn.Linear(width, 2)
    )
    network[-1].bias.data.fill_(1.0)  # every link starts as an average one, so those that are up are kept
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.99))
    optimizer = torch.optim.AdamW(network.parameters(), learning_rate)
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.02, episodes)
    replay = deque(maxlen=replay_epochs)

    for episode, noise in enumerate(np.geomspace(first_noise, last_noise, episodes), 1):
        played, reward = play(env, Agent(network, layout), rng, noise, noise_memory)
        replay.extend(targets(played, layout.satellites, gamma, td_lambda))
        rows = torch.cat(list(replay))
        for _ in range(updates):
            batch = rows[torch.randint(len(rows), (batch_size,))]
            ready, value, carry_over = batch[:, columns:].T
            predicted = network(batch[:, :columns])
            value_loss = (ready * predicted[:, 0] - value).square().mean()
            carry_over_loss = (predicted[:, 1] - carry_over).square().mean()
            optimizer.zero_grad()
            (value_loss + 0.3 * carry_over_loss).backward()
            optimizer.step()
            average.update_parameters(network)
        schedule.step()
        if episode % 5 == 0:
            print(f"step {episode * epochs}: reward {reward:,.0f} with noise, value loss {value_loss.item():.3f}")

    print(compare(env_id, {"motif": "motif", "learned": Agent(average, layout)}, test_episodes, workers=1))


if __name__ == "__main__":
    typer.run(main)
