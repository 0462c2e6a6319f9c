"""The shape of observations and actions for a scenario."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from islgym.observation.features import groups_of
from islgym.observation.features.base import REFERENCE_M, Feature
from islgym.observation.features.own import own_features
from islgym.physics import aimed_mbps, end_capacities
from islgym.simulation import Simulator
from islgym.support import Floats, InputError, Ints, unknown

SLOTS_PER_SATELLITE = 5
SLOTS_PER_TERMINAL = 3  # for free ones, which count as four at least
MAX_SLOTS = 20_000_000


class Layout:
    """What the columns and slots of an environment's observations mean.

    Attributes:
        satellite_features: The names of the columns of `satellites`.
        link_features: The names of the columns of `links`.
        terminals: The free terminals of each satellite, or 0 if antennas are sided.
        capacity: The number of slots for links.
        weight_unit_mbps: What a `weight` of 1 stands for.
    """

    def __init__(self, simulator: Simulator) -> None:
        self.satellites = len(simulator.plane)
        self.terminals = simulator.radio.terminals
        self.capacity = _capacity(simulator)
        self.weight_unit_mbps = 2 * aimed_mbps(simulator.radio, REFERENCE_M)
        self._failing = simulator.scenario.failed_terminals > 0
        self._fades = simulator.radio.fades
        self.groups = [*groups_of(simulator.scenario), *own_features(simulator)]
        self._satellites: list[Feature] = []
        self._links: list[Feature] = []
        for group in self.groups:
            group.satellite_column, group.link_column = len(self._satellites), len(self._links)
            self._satellites += group.satellites
            self._links += group.links
        self.satellite_features = tuple(feature.name for feature in self._satellites)
        self.link_features = tuple(feature.name for feature in self._links)
        for names in (self.satellite_features, self.link_features):
            if twice := [name for name in names if names.count(name) > 1]:
                raise InputError(f"features: two columns would be called {twice[0]!r}, so rename your function.")

    def link_column(self, name: str) -> int:
        """Where a feature stands in `links`."""
        if name not in self.link_features:
            raise unknown("link feature", name, self.link_features)
        return self.link_features.index(name)

    def greedy_order(self, links: Floats) -> Floats:
        """Numbers in the order of the exact weights. Those of lasers differ by less than single precision shows."""
        weight = links[..., self.link_column("weight")].astype(float)
        return weight if self._fades else weight * (1 - 1e-8 * links[..., self.link_column("distance")].astype(float))

    def observation_space(self) -> spaces.Dict:
        boxes: dict[str, spaces.Space[Any]] = {
            "satellites": _box(self._satellites, self.satellites),
            "links": _box(self._links, self.capacity),
            "link_ends": spaces.Box(
                0, (1 if self.terminals else 2) * self.satellites - 1, (self.capacity, 2), np.int32
            ),
            "link_mask": spaces.Box(0, 1, (self.capacity,), np.int8),
        }
        if self.terminals:
            boxes["terminals"] = spaces.Box(0, 8, (self.satellites if self._failing else 1,), np.int8)
        for group in self.groups:
            boxes |= group.further_spaces(self.capacity)
        return spaces.Dict(boxes)

    def action_space(self) -> spaces.Box:
        return spaces.Box(-1.0, 1.0, (self.capacity,), np.float32)


def terminals_in(observation: Mapping[str, Any]) -> int:
    """The most free terminals that a satellite has, or 0 for sided antennas. It takes batches and tensors too."""
    return max(int(observation["terminals"].max()), 1) if "terminals" in observation else 0


def capacities_in(observation: Mapping[str, Any]) -> Ints:
    """How many links each end can hold, from one observation."""
    satellites = len(observation["satellites"])
    if "terminals" not in observation:
        return end_capacities(0, satellites)
    return np.broadcast_to(observation["terminals"], satellites).astype(np.uint8)


def _box(features: list[Feature], rows: int) -> spaces.Box:
    low, high = np.array([(feature.low, feature.high) for feature in features], np.float32).T
    box = spaces.Box(np.tile(low, (rows, 1)), np.tile(high, (rows, 1)))
    box.names = tuple(feature.name for feature in features)  # type: ignore[attr-defined]  # for policies given a space
    return box


def _capacity(simulator: Simulator) -> int:
    asked = simulator.scenario.max_candidates
    satellites, columns = simulator.partner.shape
    if simulator.radio.terminals:
        pairs = max(satellites * (satellites - 1) // 2, 1)
        usual = SLOTS_PER_TERMINAL * max(columns, 4) * satellites
    else:
        pairs = max(int(satellites**2 - (np.bincount(simulator.plane) ** 2).sum()) // 2, 1)
        usual = SLOTS_PER_SATELLITE * satellites
    capacity = pairs if asked == "all" else min(asked or usual, pairs)
    fewest = min(columns * satellites, pairs)  # for greedy's links and those that are up, which are always offered
    if not fewest <= capacity <= MAX_SLOTS:
        raise InputError(
            f"max_candidates={asked!r} gives {capacity:,} slots: "
            f"{satellites:,} satellites need from {fewest:,} to {MAX_SLOTS:,}."
        )
    return capacity
