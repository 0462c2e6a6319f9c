"""Learning from link values, by temporal differences for each link.

The network predicts a link's value in this epoch, and its *carry-over*: what holding it is worth in the epochs to come,
beyond what its terminals could earn otherwise. The agent makes the matching in which the two add up to most.
"""

from collections import deque
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from islgym.support import Floats, Ints
from islgym_agents.learning.base import Infos, Learner
from islgym_agents.networks.graph import Graph
from islgym_agents.networks.value import Inputs, ValueNetwork, joined
from islgym_agents.policies.own_network import Network
from islgym_agents.policies.worth import FOR_ANY_LINK, forgone_for, worth_terms
from islgym_agents.runs.run import Run

TRACE = 0.9  # λ, of the λ-return
NOISE_MEMORY = 0.9  # from one epoch to the next. With fresh noise, no link would outlast its set-up.
CARRY_OVER_LOSS = 0.3  # beside the loss of the values, whose targets are less noisy
LINKS_AN_UPDATE = 2_000  # at least, in whole epochs
KEPT_LINKS = 1_000_000  # the latest epochs are remembered, with so many links for each of up to four scenarios
ENOUGH_EPOCHS = 300  # a trained network that is fitted to fewer than this forgets what it knew
# Throughput's link values are those of ideal routing, which uses links that the real routing leaves idle. So each is
# weighed by this plus the share of the link that is really used, which the next observation shows.
IF_IDLE = 0.35
USUAL_LOAD = 0.6  # for a link that is gone by then
_NO_NOISE: tuple[Ints, Floats] = np.empty(0, np.int64), np.empty(0)  # the keys of links, and their noise


class _Epoch(NamedTuple):
    """An epoch that was played. Its arrays have an entry for each link that was made."""

    seen: Inputs | Graph  # what the network needs in order to predict for those links again
    rows: Tensor  # where they stand in that
    keys: Ints  # which name a link in all epochs
    weights: Floats  # (links, 2): `weight` and `net_weight`
    value: Floats  # as the environment gave it
    worth: Floats  # as the network predicted it
    rent: Floats  # what the link's ends forwent for it


class _Example(NamedTuple):
    seen: Inputs | Graph
    rows: Tensor
    weights: Tensor
    targets: Tensor  # (links, 2): the carry-over and the value


class ValueLearner(Learner):
    """It plays one environment, with `link_values`. Checkpoints hold no examples, so a resumed run gathers new ones."""

    def __init__(self, env: Any, run: Run, network: Network | None, seed: int) -> None:
        super().__init__(env, run, network, seed)
        self._pretrained = bool(run.init)
        self._kept_links = KEPT_LINKS * min(1 + len(run.more_scenarios), 4)
        self._discount = self.recipe.discount if env.scenario.setup_s else 0.0  # without set-up, nothing carries over
        own = getattr(env.scenario.objective, "function", None)
        self._weighs_by_load = (
            env.batch.simulators[0].about_traffic and "carried" in run.link_features and not hasattr(own, "link_values")
        )
        self._examples: deque[_Example] = deque()
        self._sizes: deque[int] = deque()
        self._remembered = 0  # epochs, with those that have been forgotten again
        self._episode: list[_Epoch] = []
        self._noise = _NO_NOISE

    def take_over(self, earlier: Self) -> None:
        earlier._remember()
        self._examples = earlier._examples
        self._sizes = earlier._sizes
        self._remembered = earlier._remembered

    @torch.no_grad()
    def play(self) -> Infos:
        graph = self.graph()
        network = self.policy.network
        seen = network.inputs(graph) if isinstance(network, ValueNetwork) else graph
        weights = torch.stack([graph.feature("weight"), graph.feature("net_weight")], 1)
        worth = worth_terms(weights, self._outputs([seen])).sum(1)
        ends = graph.ends.numpy()
        keys = ends.min(axis=1) * graph.antennas + ends.max(axis=1)
        if self._weighs_by_load and self._episode:
            load = (graph.feature("carried") / weights[:, 0]).numpy()
            self._episode[-1].value[:] *= IF_IDLE + _by_key(keys, load, self._episode[-1].keys, USUAL_LOAD)
        noisy = worth + weights[:, 0] * (FOR_ANY_LINK + self.policy.noise * torch.from_numpy(self._next_noise(keys)))
        forgone = forgone_for(graph, noisy)
        action = graph.to_slots(noisy / (noisy.abs() + forgone).clamp_min(1e-30)).numpy()
        made = self.made_by(action[0])
        self.observation, _, ended, infos = self.env.step(action)

        rows = torch.from_numpy(np.flatnonzero(made))
        if isinstance(seen, Inputs):
            kept = seen.up | torch.from_numpy(made)
            rows = kept.cumsum(0)[rows] - 1
            seen = seen.only(kept)
        value = infos[0]["link_value"][: len(made)]
        rent = (forgone - FOR_ANY_LINK * weights[:, 0]).numpy()
        by_link = keys, weights.numpy(), value, worth.numpy(), rent
        self._episode.append(_Epoch(seen, rows, *(each[made] for each in by_link)))
        if ended[0] or len(self._episode) > 1 + self._remembered:  # the first updates wait for no whole episode
            self._remember()
        if ended[0]:
            self._episode = []
            self._noise = _NO_NOISE
        return infos  # type: ignore[no-any-return]

    def update(self) -> None:
        needed = ENOUGH_EPOCHS if self._pretrained else min(self.num_timesteps - len(self._episode), ENOUGH_EPOCHS)
        for _ in range(self.recipe.passes if self._examples else 0):
            batch = self._sample()
            firsts = np.cumsum([0] + [_size(each.seen) for each in batch]).tolist()
            rows = torch.cat([each.rows + first for each, first in zip(batch, firsts, strict=False)])
            outputs = self._outputs([each.seen for each in batch]).index_select(0, rows)
            weights = torch.cat([each.weights for each in batch])
            errors = worth_terms(weights, outputs) - torch.cat([each.targets for each in batch])
            carry_over_loss, value_loss = errors.square().mean(0) / weights[:, 0].square().mean()
            self.logger.record_mean("train/carry_over_loss", carry_over_loss.item())
            self.logger.record_mean("train/value_loss", value_loss.item())
            self.descend(value_loss + CARRY_OVER_LOSS * carry_over_loss, min(self._remembered / max(needed, 1), 1) ** 2)

    def _outputs(self, seen: list[Any]) -> Tensor:
        network = self.policy.network
        if isinstance(network, ValueNetwork):
            return self.policy.head(network.on_inputs(joined(seen)))  # type: ignore[no-any-return]
        return self.policy.head(torch.cat([network(graph) for graph in seen]))  # type: ignore[no-any-return]

    def _next_noise(self, keys: Ints) -> Floats:
        """Standard normal, and for each link much as it was in the epoch before."""
        fresh, other = self.rng.standard_normal((2, len(keys)))
        noise = NOISE_MEMORY * _by_key(*self._noise, keys, other) + np.sqrt(1 - NOISE_MEMORY**2) * fresh
        self._noise = keys, noise
        return np.asarray(noise, np.float32)

    def _remember(self) -> None:
        """Make examples of the epochs that have been played, but for the last, whose sequel is not known."""
        if len(self._episode) < 2:
            return
        # Only the order of matchings counts, so values are scaled to suit the weights, in any scenario and unit.
        ready = sum(epoch.weights[:, 1].sum() for epoch in self._episode)
        unit = sum(np.abs(epoch.value).sum() for epoch in self._episode) / (ready or 1) or 1
        following = self._episode[-1]
        gain = following.worth
        for epoch in reversed(self._episode[:-1]):
            carry_over = self._discount * _by_key(following.keys, gain - following.rent, epoch.keys, 0.0)
            targets = np.column_stack([carry_over, epoch.value / unit]).astype(np.float32)
            if len(targets):
                self._examples.append(
                    _Example(epoch.seen, epoch.rows, *map(torch.from_numpy, (epoch.weights, targets)))
                )
                self._sizes.append(_size(epoch.seen))
                self._remembered += 1
            gain = TRACE * targets.sum(axis=1) + (1 - TRACE) * epoch.worth
            following = epoch
        self._episode = self._episode[-1:]
        while len(self._sizes) > 16 and sum(self._sizes) > self._kept_links:
            self._sizes.popleft()
            self._examples.popleft()

    def _sample(self) -> list[_Example]:
        """A large epoch is drawn less often, so that it counts no more than a small one."""
        odds = np.cumsum(1 / np.array(self._sizes))
        batch: list[_Example] = []
        while len(batch) < 16 and sum(len(each.rows) for each in batch) < LINKS_AN_UPDATE:
            batch.append(self._examples[np.searchsorted(odds, self.rng.random() * odds[-1])])
        return batch


def _size(seen: Inputs | Graph) -> int:
    return len(seen.pairs if isinstance(seen, Inputs) else seen.ends)


def _by_key(known: Ints, values: Floats, wanted: Ints, otherwise: Any) -> Floats:
    """The `values` of the `known` keys, for each of the `wanted` ones."""
    found = np.broadcast_to(otherwise, len(wanted)).astype(float)
    _, among_known, among_wanted = np.intersect1d(known, wanted, assume_unique=True, return_indices=True)
    found[among_wanted] = values[among_known]
    return found
