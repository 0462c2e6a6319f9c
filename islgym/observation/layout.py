"""The shape of observations and actions for a scenario."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from islgym.observation.features import REFERENCE_M, SATELLITE_FEATURES, Feature, link_features
from islgym.observation.interferers import INTERFERERS
from islgym.physics import peak_gain, rate_mbps
from islgym.simulation import Simulator
from islgym.support import InputError, unknown

SLOTS_PER_SATELLITE = 5
MAX_SLOTS = 20_000_000

Observation = dict[str, NDArray[Any]]


class Layout:
    """What the columns and slots of an environment's observations mean.

    Attributes:
        satellite_features: The names of the columns of `satellites`.
        link_features: The names of the columns of `links`.
        capacity: The number of slots for links.
        weight_unit_mbps: What a `weight` of 1 stands for.
    """

    def __init__(self, simulator: Simulator) -> None:
        scenario, radio = simulator.scenario, simulator.radio
        self.satellites = len(simulator.plane)
        self.capacity = _capacity(simulator)
        reference_snr = radio.snr_at_1_m * (peak_gain(radio) / REFERENCE_M) ** 2
        self.weight_unit_mbps: float = 2 * rate_mbps.py_func(radio, reference_snr)  # type: ignore[attr-defined]
        self._links, self._interferers = link_features(scenario), scenario.interference_features
        self.satellite_features = tuple(feature.name for feature in SATELLITE_FEATURES)
        self.link_features = tuple(feature.name for feature in self._links)

    def link_column(self, name: str) -> int:
        """Where a feature stands in `links`."""
        if name not in self.link_features:
            raise unknown("link feature", name, self.link_features)
        return self.link_features.index(name)

    def observation_space(self) -> spaces.Dict:
        boxes: dict[str, spaces.Space[Any]] = {
            "satellites": _box(SATELLITE_FEATURES, self.satellites),
            "links": _box(self._links, self.capacity),
            "link_ends": spaces.Box(0, 2 * self.satellites - 1, (self.capacity, 2), np.int32),
            "link_mask": spaces.Box(0, 1, (self.capacity,), np.int8),
        }
        if self._interferers:
            boxes["interferers"] = spaces.Box(0, self.capacity, (self.capacity, 2 * INTERFERERS), np.int32)
        return spaces.Dict(boxes)

    def action_space(self) -> spaces.Box:
        return spaces.Box(-1.0, 1.0, (self.capacity,), np.float32)


def _box(features: tuple[Feature, ...], rows: int) -> spaces.Box:
    low, high = np.array([(feature.low, feature.high) for feature in features], np.float32).T
    box = spaces.Box(np.tile(low, (rows, 1)), np.tile(high, (rows, 1)))
    box.names = tuple(feature.name for feature in features)  # type: ignore[attr-defined]  # for policies given a space
    return box


def _capacity(simulator: Simulator) -> int:
    asked, satellites = simulator.scenario.max_candidates, len(simulator.plane)
    pairs = max(int(satellites**2 - (np.bincount(simulator.plane) ** 2).sum()) // 2, 1)
    capacity = pairs if asked == "all" else min(asked or SLOTS_PER_SATELLITE * satellites, pairs)
    # Greedy's links and the links that are up are always offered, and each kind may be one a satellite.
    fewest = min(2 * satellites, pairs)
    if not fewest <= capacity <= MAX_SLOTS:
        raise InputError(
            f"max_candidates={asked!r} gives {capacity:,} slots: "
            f"{satellites:,} satellites need from {fewest:,} to {MAX_SLOTS:,}."
        )
    return capacity
