"""The only place that knows what is maximised. A subclass needs `evaluate`; all else has a general form here."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from islgym.episodes import Epoch
from islgym.physics import Links, Outcome
from islgym.support import Bools, Floats, Ints, share_out

Evaluator = Callable[[Bools], Floats]  # from (matchings, links) flags to each matching's reward
Valuer = Callable[[Epoch, Outcome, Ints], Floats]  # gives what each of an outcome's (n, 2) links adds to the reward
Epochs = Callable[[int], Epoch | None]  # each row's epoch, or None if the row plays none


def row_of(outcomes: Outcome, row: int) -> Outcome:
    """From an outcome whose every field has a row for each simulator."""
    columns: tuple[Any, ...] = outcomes
    return Outcome(*(each[row] if each.ndim > 1 else each[row].item() for each in columns))


class Objective(ABC):
    """Turns an epoch's outcome into the reward.

    Attributes:
        name: What the keyword `objective` is stored as.
        label, unit: For tables and plots.
        info_keys: What it adds to `info`.
        bounded: Whether there is an upper bound on it.
        thread_safe: Whether several threads may call `evaluate` at once.
    """

    name: str
    label: str
    unit = ""
    info_keys: tuple[str, ...] = ()
    bounded = False
    thread_safe = True

    @abstractmethod
    def evaluate(self, epoch: Epoch, outcome: Outcome) -> tuple[float, dict[str, float]]:
        """The reward, and the values of `info_keys`."""

    def reads_traffic(self, epoch: Epoch) -> bool:
        """Whether it depends on the traffic between the sites."""
        return False

    def valuer(self, sample: Epoch) -> Valuer | None:
        """What gives its link values, if it has any."""
        return None

    def reward(self, epoch: Epoch, ends: Ints) -> float:
        """Of a valid matching."""
        return self.evaluate(epoch, epoch.outcome(ends))[0]

    def evaluate_batch(self, epochs: Epochs, outcomes: Outcome, threads: int) -> tuple[Floats, dict[str, Floats]]:
        """`evaluate` for an outcome whose every field has a row for each simulator."""
        size = len(outcomes.partner)
        rewards, info = np.zeros(size), {key: np.zeros(size) for key in self.info_keys}

        def work(first: int, last: int) -> None:
            for row in range(first, last):
                if epoch := epochs(row):
                    rewards[row], values = self.evaluate(epoch, row_of(outcomes, row))
                    for key, value in values.items():
                        info[key][row] = value

        share_out(work, size, threads if self.thread_safe else 1)
        return rewards, dict(info)

    def evaluator(self, epoch: Epoch, links: Links) -> Evaluator:
        """For trying many matchings of these links, each much like the one before. It may be a close estimate."""
        return lambda matchings: np.array([self.reward(epoch, links.ends[made]) for made in matchings])

    def carry_overs(self, epoch: Epoch, ends: Ints) -> Floats:
        """For each link of a matching: the reward if it was up already, less the reward if it is new."""

        def reward_after(up: Bools) -> float:
            return self.reward(epoch.with_up(ends[up]), ends)

        up = epoch.are_up(ends)
        if reward_after(np.ones_like(up)) == reward_after(np.zeros_like(up)):  # the past plays no part
            return np.zeros(len(ends))
        others = np.array([reward_after(up ^ (np.arange(len(ends)) == link)) for link in range(len(ends))])
        return np.asarray((reward_after(up) - others) * np.where(up, 1, -1))

    def reward_per_mbps(self, epoch: Epoch, links: Links) -> float:
        """About how much a link's weight counts in the reward, judged by a matching. Learners scale by it."""
        if not len(links.ends):
            return 1.0
        tried = np.arange(0, len(links.ends), -(-len(links.ends) // 32))
        settled = epoch.with_up(links.ends)
        whole = self.reward(settled, links.ends)
        changes = [abs(whole - self.reward(settled, np.delete(links.ends, link, axis=0))) for link in tried]
        return float(np.sum(changes) / links.weight_mbps[tried].sum()) or 1.0
