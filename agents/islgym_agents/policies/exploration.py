"""Exploring with noisy priorities, and how likely the matching is that comes of them.

A reward depends on the scores only through the matching, and most links would be made, or not made, whatever their
noise. The density of all the noise would credit each of those links with the reward too. So the likelihood here is
that of each link's *decision*: the chance that its priority falls on the same side of its threshold, with the other
priorities as they were drawn. Its gradient is the mean of the density's gradient over all the draws of that link's
noise that give the same matching. The policy gradient is therefore the same on average, with far less variance.
"""

import numpy as np
import torch
from torch import Tensor

from islgym.matching import decode
from islgym.support import Floats, Ints, kernel

SURE = 8.0  # standard deviations from its threshold, beyond which a decision counts as certain


class NoisyPriorities:
    """A distribution of actions: Gaussian noise on each link's priority.

    Args:
        priority: (observations, slots). Links are made in falling order of it, and declined at 0 or less.
        spread: (observations, slots), the noise's standard deviation. It must not depend on what is being learned.
        ends: The observations' `link_ends`.
        mask: Their `link_mask`.
        terminals: With free terminals, how many a satellite has.
    """

    def __init__(self, priority: Tensor, spread: Tensor, ends: Tensor, mask: Tensor, terminals: int = 0) -> None:
        self._priority = priority
        self._spread = spread.clamp_min(1e-30)
        self._ends = ends
        self._mask = mask > 0
        self._capacity = max(terminals, 1)
        self._unit = 10 * self._spread.amax(1, keepdim=True)

    def mode(self) -> Tensor:
        """The action without noise."""
        return self._as_scores(self._priority)

    def sample(self) -> Tensor:
        """An action with noise."""
        return self._as_scores(self._priority + self._spread * torch.randn_like(self._spread))

    def log_prob_and_entropy(self, scores: Tensor) -> tuple[Tensor, Tensor]:
        """Of the decisions that an action makes, summed over each observation's links."""
        drawn = self._unit * scores / (1 - scores.abs()).clamp_min(1e-7) * self._mask
        found = thresholds(self._ends.int().cpu().numpy(), drawn.detach().double().cpu().numpy(), self._capacity)
        threshold = torch.as_tensor(found).to(drawn)
        margin = (self._priority - threshold) / self._spread * torch.where(drawn > threshold, 1, -1)
        margin = margin.masked_fill(~self._mask, SURE).clamp(-4 * SURE, SURE)
        same = torch.special.log_ndtr(margin)
        other = torch.special.log_ndtr(-margin)
        return same.sum(1), -(same.exp() * same + other.exp() * other).sum(1)

    def _as_scores(self, drawn: Tensor) -> Tensor:
        """Squashed into (-1, 1), since clipping would change their order."""
        return self._mask * drawn / (drawn.abs() + self._unit)


@kernel
def thresholds(ends: Ints, scores: Floats, capacity: int = 1) -> Floats:
    """For each link, the score above which (if it is made) or below which (if not) the matching stays the same."""
    result = np.zeros(scores.shape)
    for row in range(len(scores)):
        pairs = ends[row]
        score = scores[row]
        count = ends[row].max() + 1
        made = decode(pairs, score, score, np.full(count, capacity, np.uint8))
        held = np.full(count, np.inf)  # the score of the link that filled the end, or 0 if it still has room
        used = np.zeros(count, np.int64)
        waiting = np.zeros(count)  # the best score that only this end blocks
        is_made = np.zeros(len(score), np.bool_)
        for link in made:
            is_made[link] = True
            for end in pairs[link]:
                held[end] = min(held[end], score[link])
                used[end] += 1
        for end in range(count):
            held[end] = held[end] if used[end] == capacity else 0.0
        for link in range(len(score)):
            a = pairs[link, 0]
            b = pairs[link, 1]
            result[row, link] = max(held[a], held[b])
            if score[link] > held[b] and not is_made[link]:
                waiting[a] = max(waiting[a], score[link])
            if score[link] > held[a] and not is_made[link]:
                waiting[b] = max(waiting[b], score[link])
        for link in made:
            result[row, link] = max(waiting[pairs[link, 0]], waiting[pairs[link, 1]])
    return result
