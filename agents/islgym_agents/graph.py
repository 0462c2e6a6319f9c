"""Observations as one graph of antennas and links, which is what a network reads."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from islgym.support import Floats, Ints, kernel


@dataclass(frozen=True)
class Graph:
    """The links on offer in a batch of observations, without the empty slots.

    Attributes:
        names: The names of the columns of `features`.
        features: (links, features).
        ends: (links, 2), antenna numbers, which run on from one observation to the next.
        antennas: How many antennas there are.
        interferers: (links, 2 ends, k), the rows of the links that the `log_inr` features speak of, or None.
    """

    names: tuple[str, ...]
    features: Tensor
    ends: Tensor
    antennas: int
    interferers: Tensor | None

    def feature(self, name: str) -> Tensor:
        """One feature of every link, (links,)."""
        return self.features[:, self.names.index(name)]

    def rivals(self, values: Tensor) -> Tensor:
        """For each end of each link, the largest value among the *other* links on that antenna, and at least 0.

        `values` and the result are (links, 2 ends, channels).
        """
        return _Rivals.apply(values, self.ends, self.antennas)  # type: ignore[no-any-return, no-untyped-call]

    def rival_weights(self) -> Tensor:
        """The weight of the heaviest other link at each end, (links, 2)."""
        return self.rivals(self.feature("weight")[:, None, None].expand(-1, 2, 1))[..., 0]


def make_graph(observation: dict[str, Tensor], names: tuple[str, ...], columns: list[int]) -> tuple[Graph, Tensor]:
    """The graph of a batch of observations, and each of its links' place among all their slots."""
    size, capacity = observation["link_mask"].shape
    antennas = 2 * observation["satellites"].shape[1]
    mask = observation["link_mask"].flatten() > 0
    slots = mask.nonzero()[:, 0]
    row = (slots // capacity)[:, None]

    def offered(key: str) -> Tensor:
        return observation[key].flatten(0, 1).index_select(0, slots)

    interferers = None
    if "interferers" in observation:
        interferers = (mask.cumsum(0) - 1)[offered("interferers").long() + capacity * row].unflatten(1, (2, -1))
    ends = offered("link_ends").long() + antennas * row
    return Graph(names, offered("links")[:, columns].float(), ends, size * antennas, interferers), slots


class _Rivals(torch.autograd.Function):
    """A maximum that leaves out each link's own value. In torch it would take several scatters."""

    @staticmethod
    def forward(context: Any, values: Tensor, ends: Tensor, antennas: int) -> Tensor:
        flat, antenna = values.detach().flatten(0, 1).contiguous().numpy(), ends.numpy().ravel()
        result = torch.empty(values.shape, dtype=values.dtype)
        context.saved = flat, antenna, _rivals(flat, antenna, antennas, result.numpy().reshape(flat.shape))
        return result

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        flat, antenna, top = context.saved
        result = torch.empty(gradient.shape, dtype=gradient.dtype)
        _rivals_gradient(
            flat, antenna, top, gradient.flatten(0, 1).contiguous().numpy(), result.numpy().reshape(flat.shape)
        )
        return result, None, None


@kernel
def _rivals(values: Floats, antenna: Ints, antennas: int, result: Floats) -> Floats:
    """Fill in `result`, and return each antenna's largest and second largest values."""
    top = np.zeros((2, antennas, values.shape[1]), values.dtype)
    for end in range(len(values)):
        a = np.uint64(antenna[end])
        for channel in range(values.shape[1]):
            value, first = values[end, channel], top[0, a, channel]
            top[0, a, channel], top[1, a, channel] = max(first, value), max(top[1, a, channel], min(first, value))
    for end in range(len(values)):
        a = np.uint64(antenna[end])
        for channel in range(values.shape[1]):
            first, second = top[0, a, channel], top[1, a, channel]
            result[end, channel] = second if values[end, channel] == first else first
    return top


@kernel
def _rivals_gradient(values: Floats, antenna: Ints, top: Floats, gradient: Floats, result: Floats) -> None:
    owed = np.zeros_like(top)
    zero = values.dtype.type(0)
    for end in range(len(values)):
        a = np.uint64(antenna[end])
        for channel in range(values.shape[1]):
            leads, share = values[end, channel] == top[0, a, channel], gradient[end, channel]
            owed[0, a, channel] += zero if leads else share
            owed[1, a, channel] += share if leads else zero
    for end in range(len(values)):
        a = np.uint64(antenna[end])
        for channel in range(values.shape[1]):
            value, as_first, as_second = values[end, channel], owed[0, a, channel], owed[1, a, channel]
            as_other = as_second if value == top[1, a, channel] else zero
            result[end, channel] = as_first if value == top[0, a, channel] else as_other
