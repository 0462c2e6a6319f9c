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
from islgym.support import Floats, InputError, Ints, kernel

SURE = 8.0  # standard deviations from its threshold, beyond which a decision counts as certain


class NoisyPriorities:
    """A distribution of actions: Gaussian noise on each link's priority.

    Args:
        priority: (observations, slots). Links are made in falling order of it, and declined at 0 or less.
        spread: (observations, slots), the noise's standard deviation. It must not depend on what is being learned.
        ends: The observations' `link_ends`.
        mask: Their `link_mask`.
        terminals: With free terminals, their `terminals`, or one number for all satellites. Sided antennas need none.
    """

    def __init__(
        self, priority: Tensor, spread: Tensor, ends: Tensor, mask: Tensor, terminals: Tensor | int = 0
    ) -> None:
        self._priority = priority
        self._spread = spread.clamp_min(1e-30)
        self._mask = mask > 0
        self._ends = (ends * self._mask[..., None]).int().numpy(force=True)
        if isinstance(terminals, int) and terminals == 0:
            if not _are_antennas(ends, self._mask):
                raise InputError('terminals: these links join free terminals, so give observation["terminals"].')
            terminals = 1
        self._capacity = torch.as_tensor(terminals).numpy(force=True)
        self._unit = 10 * self._spread.amax(1, keepdim=True)

    def mode(self) -> Tensor:
        """The action without noise, (observations, slots)."""
        return self._as_scores(self._priority)

    def sample(self) -> Tensor:
        """An action with noise, (observations, slots)."""
        return self._as_scores(self._priority + self._spread * torch.randn_like(self._spread))

    def log_prob_and_entropy(self, scores: Tensor) -> tuple[Tensor, Tensor]:
        """Of the decisions that an action makes, summed over each observation's links: each is (observations,)."""
        drawn = self._unit * scores / (1 - scores.abs()).clamp_min(1e-7) * self._mask
        found = thresholds(self._ends, drawn.double().numpy(force=True), self._capacity)
        threshold = torch.as_tensor(found).to(drawn)
        margin = (self._priority - threshold) / self._spread * torch.where(drawn > threshold, 1, -1)
        margin = margin.masked_fill(~self._mask, SURE).clamp(-4 * SURE, SURE)
        same = torch.special.log_ndtr(margin)
        other = torch.special.log_ndtr(-margin)
        return same.sum(1), -(same.exp() * same + other.exp() * other).sum(1)

    def _as_scores(self, drawn: Tensor) -> Tensor:
        """Squashed into (-1, 1), since clipping would change their order."""
        return self._mask * drawn / (drawn.abs() + self._unit)


def _are_antennas(ends: Tensor, mask: Tensor) -> bool:
    """Whether these can be sided antennas, two to a satellite, which offer one link at most between two satellites."""
    for row, offered in zip(ends, mask, strict=True):
        low, high = (row[offered].long() // 2).aminmax(dim=1)
        if (low == high).any() or len((low << 32 | high).unique()) < len(low):
            return False
    return True


def thresholds(ends: Ints, scores: Floats, capacity: Ints | int = 1) -> Floats:
    """For each link, the score above which (if it is made) or below which (if not) the matching stays the same.

    `capacity` is one number for all ends, (observations, 1) or (observations, ends).
    """
    shape = np.broadcast_shapes(np.shape(capacity), (len(scores), 1))
    count = shape[1] if shape[1] > 1 else ends.max() + 1
    capacity = np.broadcast_to(capacity, (len(scores), count)).astype(np.uint8, order="C")
    if ends.min() < 0 or ends.max() >= count:
        raise InputError("ends: they name a satellite that `terminals` does not have.")
    return np.stack([_thresholds(*row) for row in zip(ends, scores, capacity, strict=True)])


@kernel
def _thresholds(ends: Ints, scores: Floats, capacity: Ints) -> Floats:
    made = decode(ends, scores, scores, capacity)
    held = np.full(len(capacity), np.inf)  # the score of the link that filled the end, or 0 if it can hold more
    used = np.zeros(len(capacity), np.int64)
    is_made = np.zeros(len(scores), np.bool_)
    for link in made:
        is_made[link] = True
        for end in ends[link]:
            held[end] = min(held[end], scores[link])
            used[end] += 1
    for end in range(len(capacity)):
        held[end] = held[end] if used[end] == capacity[end] else 0.0
    result = np.empty(len(scores))
    waiting = np.zeros(len(capacity))  # the best score that only this end blocks
    for link in range(len(scores)):
        a = ends[link, 0]
        b = ends[link, 1]
        result[link] = max(held[a], held[b])
        if scores[link] > held[b] and not is_made[link]:
            waiting[a] = max(waiting[a], scores[link])
        if scores[link] > held[a] and not is_made[link]:
            waiting[b] = max(waiting[b], scores[link])
    for link in made:
        result[link] = max(waiting[ends[link, 0]], waiting[ends[link, 1]])
    return result
