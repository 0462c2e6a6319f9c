"""Observations as one graph of antennas and links, which is what a network reads."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from islgym.observation import Layout, keywords_for, terminals_in
from islgym.physics import satellite_at
from islgym.support import Floats, InputError, Ints, kernel

LARGEST_FEATURE = 1e15  # beyond any that an environment shows, and far from overflow
START_BONUS = {"up": 2.5, "grid": 0.3, "lifetime": 0.2}  # as shares of a link's weight


@dataclass(frozen=True)
class Graph:
    """The links in the slots in a batch of observations, without the empty slots. It works on any torch device.

    Attributes:
        names: The names of the columns of `features`.
        features: (links, features).
        ends: (links, 2), as in `link_ends`. Their numbers run on from one observation to the next.
        antennas: How many antennas there are or, with free terminals, how many satellites.
        interferers: (links, 2 ends, k), the rows of the links that the `log_inr` features speak of, or None.
        satellite_names: The names of the columns of `satellites`.
        satellites: (satellites, features). Their numbers also run on from one observation to the next.
        slots: (links,), each link's place among all the slots of all the observations.
        action_shape: The shape of the action that answers the observations.
        terminals: How many free terminals the best-equipped satellite has, or 0 if antennas are sided.
        capacity: (antennas,), how many links each end can hold.
    """

    names: tuple[str, ...]
    features: Tensor
    ends: Tensor
    antennas: int
    interferers: Tensor | None
    satellite_names: tuple[str, ...] = ()
    satellites: Tensor = field(default_factory=lambda: torch.empty(0, 0))
    slots: Tensor = field(default_factory=lambda: torch.empty(0, dtype=torch.long))
    action_shape: tuple[int, ...] = (0,)
    terminals: int = 0
    capacity: Tensor = field(default_factory=lambda: torch.empty(0, dtype=torch.long))

    def __post_init__(self) -> None:
        """Kernels check no index, so a wrong one would crash the process."""
        for numbers, count in ((self.ends, self.antennas), (self.interferers, len(self.ends))):
            if numbers is not None and numbers.is_cpu and numbers.numel():
                array = numbers.numpy()
                if array.min() < 0 or array.max() >= count:
                    raise InputError("observation: link_ends or interferers name something that does not exist.")

    @staticmethod
    def from_observation(
        observation: Mapping[str, Any], layout: Layout, device: torch.device | str | None = None
    ) -> "Graph":
        """The graph of one observation or of a batch.

        Args:
            observation: As an environment or a vector environment gives it, in arrays or tensors.
            layout: `env.unwrapped.layout`.
            device: Where the graph's tensors are put.
        """
        names = layout.link_features
        satellite_names = layout.satellite_features
        tensors = {key: torch.as_tensor(value, device=device) for key, value in observation.items()}
        if "link_ends" not in tensors or tensors["links"].shape[-1] != len(names):
            raise InputError("observation: must come from an environment with this layout.")
        check_values(tensors)
        leading = tensors["link_mask"].ndim - 1
        batch = {key: value[None].flatten(0, leading) for key, value in tensors.items()}
        graph = make_graph(batch, names, list(range(len(names))), satellite_names, list(range(len(satellite_names))))
        return replace(graph, action_shape=tuple(tensors["link_mask"].shape))

    @property
    def edge_index(self) -> Tensor:
        """(2, 2·links), the satellites of each link, as PyTorch Geometric expects them.

        Column i leads from link i's first satellite to its second, and column links + i leads back.
        """
        pairs = satellite_at(self.terminals, self.ends).T
        return torch.cat([pairs, pairs.flip(0)], 1)

    def feature(self, name: str) -> Tensor:
        """One feature of every link, (links,)."""
        return self.features[:, self.names.index(name)]

    def satellite_feature(self, name: str) -> Tensor:
        """One feature of every satellite, (satellites,)."""
        return self.satellites[:, self.satellite_names.index(name)]

    def rivals(self, values: Tensor) -> Tensor:
        """For each end of each link, the largest value among the *other* links on that antenna, and at least 0.

        `values` and the result are (links, 2 ends, channels).
        """
        if values.device.type == "cpu" and values.dtype in (torch.float32, torch.float64):
            return _Rivals.apply(values, self.ends, self.antennas)  # type: ignore[no-any-return, no-untyped-call]
        return rivals_in_torch(values, self.ends, self.antennas)

    def rival_weights(self) -> Tensor:
        """The weight of the heaviest other link at each end, (links, 2)."""
        return self.rivals(self.feature("weight")[:, None, None].expand(-1, 2, 1))[..., 0]

    def start_priority(self) -> Tensor:
        """(links,): an untrained policy's with free terminals. It keeps the links that are up, and then prefers the
        +Grid, and then links that last. Lasers all weigh the same, so by weight alone any noise would change most."""
        bonus = sum(share * self.feature(name) for name, share in START_BONUS.items() if name in self.names)
        return self.feature("weight") * (1 + bonus)

    def to_slots(self, values: Tensor) -> Tensor:
        """One value for each link, put back in the shape of the action. Empty slots get 0."""
        return values.new_zeros(math.prod(self.action_shape)).index_copy(0, self.slots, values).view(self.action_shape)

    def scores(self, priority: Tensor) -> Tensor:
        """The action that makes links in falling order of `priority`, (links,), and declines those at 0 or less."""
        return as_scores(self.to_slots(priority))


def feature_names(space: Any) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names of the links' features and of the satellites', which an environment puts on its space."""
    try:
        return space["links"].names, space["satellites"].names
    except (AttributeError, KeyError, TypeError):
        raise InputError(
            "env: must show islgym's own observation, a dict with `links` and `satellites`. "
            "Leave out wrappers that flatten or reshape it."
        ) from None


def feature_columns(kind: str, wanted: tuple[str, ...], shown: tuple[str, ...]) -> list[int]:
    """Where the features that an agent reads stand among those that an environment shows."""
    for name in wanted:
        if name not in shown:
            needs = keywords_for(wanted)
            raise InputError(
                f"The agent reads the {kind} feature {name!r:.80}, which this environment does not show. "
                f"It was trained with {' and '.join(needs) or 'other features'}."
            )
    return [shown.index(name) for name in wanted]


def check_values(observation: Mapping[str, Any]) -> None:
    """Refuse arrays or tensors that would spoil other rows of a batch. What an empty slot holds is never read."""
    mask = observation["link_mask"]
    limits = {
        "link_mask": (0, 1),
        "link_ends": (0, count_ends(observation) - 1),
        "terminals": (0, 8),
        "interferers": (0, mask.shape[-1] - 1),
    }
    for key, values in observation.items():
        if key in ("links", "satellites"):
            low = -LARGEST_FEATURE
            high = LARGEST_FEATURE
            mistake = f"must be finite numbers, at most {LARGEST_FEATURE:g} in size"
        elif key in limits:
            low, high = limits[key]
            mistake = f"must be whole numbers from 0 to {high}, or it names something that does not exist"
        else:
            continue
        whole = key in limits and "float" in str(values.dtype)
        if not _within(values, low, high, whole) and (
            key in ("satellites", "link_mask", "terminals") or not _within(values[mask > 0], low, high, whole)
        ):
            raise InputError(f"observation: {key} {mistake}.")


def _within(values: Any, low: float, high: float, whole: bool) -> bool:
    """NaN is within no limits."""
    return 0 in values.shape or bool(
        values.min() >= low and values.max() <= high and not (whole and (values % 1).any())
    )


def as_scores(priority: Tensor) -> Tensor:
    """Scores in [-1, 1] with the same order and signs."""
    return priority / priority.abs().amax(-1, keepdim=True).clamp_min(1e-30)


def make_graph(
    observation: dict[str, Tensor],
    names: tuple[str, ...],
    columns: list[int],
    satellite_names: tuple[str, ...] = (),
    satellite_columns: list[int] | None = None,
) -> Graph:
    """The graph of a batch of observations with only the named features, which stand in `columns`."""
    size, slot_count = observation["link_mask"].shape
    antennas = count_ends(observation)
    mask = observation["link_mask"].flatten() > 0
    slots = mask.nonzero()[:, 0]
    row = (slots // slot_count)[:, None]

    def offered(key: str) -> Tensor:
        return observation[key].flatten(0, 1).index_select(0, slots)

    interferers = None
    if "interferers" in observation:
        interferers = (mask.cumsum(0) - 1)[offered("interferers").long() + slot_count * row].unflatten(1, (2, -1))
    return Graph(
        names=names,
        features=take_columns(offered("links"), columns),
        ends=offered("link_ends").long() + antennas * row,
        antennas=size * antennas,
        interferers=interferers,
        satellite_names=satellite_names,
        satellites=take_columns(observation["satellites"].flatten(0, 1), satellite_columns or []),
        slots=slots,
        action_shape=(size, slot_count),
        terminals=terminals_in(observation),
        capacity=capacities_of(observation).flatten().to(slots.device),
    )


def capacities_of(observation: Mapping[str, Any]) -> Tensor:
    """(observations, ends): how many links each end can hold, from one observation or a batch."""
    size = math.prod(observation["link_mask"].shape[:-1])
    return torch.as_tensor(observation.get("terminals", [1])).long().expand(size, count_ends(observation))


def count_ends(observation: Mapping[str, Any]) -> int:
    """In one observation of a batch."""
    return int(observation["satellites"].shape[-2] * (1 if "terminals" in observation else 2))


def take_columns(table: Tensor, columns: list[int]) -> Tensor:
    """Most networks read every column, and then nothing need be copied."""
    return (table if columns == list(range(table.shape[1])) else table[:, columns]).float()


def rivals_in_torch(values: Tensor, ends: Tensor, antennas: int) -> Tensor:
    """`Graph.rivals` for any device: an antenna's largest value, but its second largest for the end that leads."""
    flat = values.flatten(0, 1)
    antenna = ends.reshape(-1, 1).expand_as(flat)

    def largest(of: Tensor) -> Tensor:
        return of.new_zeros(antennas, of.shape[1]).scatter_reduce(0, antenna, of, "amax").gather(0, antenna)

    first = largest(flat)
    number = torch.arange(1, len(flat) + 1, device=flat.device)[:, None]
    leads = number == largest(number * (flat == first))  # of equal values, only one leads
    return torch.where(leads, largest(flat.masked_fill(leads, 0)), first).view_as(values)


class _Rivals(torch.autograd.Function):
    """`rivals_in_torch` as a kernel, which is faster on the CPU."""

    @staticmethod
    def forward(context: Any, values: Tensor, ends: Tensor, antennas: int) -> Tensor:
        flat = values.detach().flatten(0, 1).contiguous().numpy()
        antenna = ends.numpy().ravel()
        result = torch.empty(values.shape, dtype=values.dtype)
        context.saved = flat, antenna, _rivals(flat, antenna, antennas, result.numpy().reshape(flat.shape))
        return result

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        flat, antenna, top = context.saved
        result = torch.empty(gradient.shape, dtype=gradient.dtype)
        incoming = gradient.flatten(0, 1).contiguous().numpy()
        _rivals_gradient(flat, antenna, top, incoming, result.numpy().reshape(flat.shape))
        return result, None, None


@kernel
def _rivals(values: Floats, antenna: Ints, antennas: int, result: Floats) -> Floats:
    """Fill in `result`, and return each antenna's largest and second largest values."""
    top = np.zeros((2, antennas, values.shape[1]), values.dtype)
    for end in range(len(values)):
        a = np.uint64(antenna[end])
        for channel in range(values.shape[1]):
            value = values[end, channel]
            top[1, a, channel] = max(top[1, a, channel], min(top[0, a, channel], value))
            top[0, a, channel] = max(top[0, a, channel], value)
    for end in range(len(values)):
        a = np.uint64(antenna[end])
        for channel in range(values.shape[1]):
            first = top[0, a, channel]
            second = top[1, a, channel]
            result[end, channel] = second if values[end, channel] == first else first
    return top


@kernel
def _rivals_gradient(values: Floats, antenna: Ints, top: Floats, gradient: Floats, result: Floats) -> None:
    d_top = np.zeros_like(top)
    zero = values.dtype.type(0)
    for end in range(len(values)):
        a = np.uint64(antenna[end])
        for channel in range(values.shape[1]):
            leads = values[end, channel] == top[0, a, channel]
            share = gradient[end, channel]
            d_top[0, a, channel] += zero if leads else share
            d_top[1, a, channel] += share if leads else zero
    for end in range(len(values)):
        a = np.uint64(antenna[end])
        for channel in range(values.shape[1]):
            value = values[end, channel]
            as_first = d_top[0, a, channel]
            as_second = d_top[1, a, channel]
            as_other = as_second if value == top[1, a, channel] else zero
            result[end, channel] = as_first if value == top[0, a, channel] else as_other
