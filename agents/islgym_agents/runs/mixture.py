"""The scenarios that a run trains on: one or several, with keywords that may be drawn from ranges."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from islgym.scenario import Scenario, files_of
from islgym.support import InputError, expand_home

Ranges = dict[str, tuple[int, int] | tuple[float, float]]


class Mixture:
    def __init__(self, scenarios: Sequence[Scenario], ranges: Mapping[str, Any] | None = None) -> None:
        if not scenarios:
            raise InputError("Give at least one scenario to train on.")
        for scenario in scenarios:
            if scenario.split != "train":
                raise InputError(f"split={scenario.split!r}: agents are trained on the train split only.")
        if not isinstance(ranges, Mapping | None):
            raise InputError("ranges: must be a dict, such as {'sats_per_plane': (10, 30)}.")
        self.scenarios = [_with_whole_paths(scenario) for scenario in scenarios]
        self.ranges: Ranges = {key: self._checked(key, limits) for key, limits in (ranges or {}).items()}
        self.checksums = [_checksums(scenario) for scenario in self.scenarios]

    @property
    def varies(self) -> bool:
        return len(self.scenarios) > 1 or bool(self.ranges)

    def extremes(self) -> list[Scenario]:
        """Each scenario as it is, and with every range at its lowest and at its highest."""
        corners = [{key: limits[side] for key, limits in self.ranges.items()} for side in (0, 1) if self.ranges]
        return self.scenarios + [scenario.replace(**corner) for scenario in self.scenarios for corner in corners]

    def draw(self, turn: int, rng: np.random.Generator) -> Scenario:
        """The scenarios take turns, and each turn draws its keywords uniformly."""
        number = turn % len(self.scenarios)
        scenario = self.scenarios[number]
        for key, checksum in _checksums(scenario).items():
            if checksum != self.checksums[number][key]:
                raise InputError(f"{getattr(scenario, key)} has changed during training. Put it back, and resume.")
        for _ in range(1000):
            drawn = {
                key: int(rng.integers(low, int(high) + 1)) if isinstance(low, int) else rng.uniform(low, high)
                for key, (low, high) in self.ranges.items()
            }
            with suppress(InputError):  # such as a Butler array that is no power of two
                return scenario.replace(**drawn)
        raise InputError(f"ranges: hardly any values of {' and '.join(self.ranges)} in their ranges are allowed.")

    def _checked(self, key: str, limits: Any) -> tuple[Any, Any]:
        if isinstance(limits, str) or np.shape(limits) != (2,):
            raise InputError(f"The range of {key} must be its lowest and its highest value, not {limits!r:.80}.")
        low, high = (getattr(self.scenarios[0].replace(**{key: limit}), key) for limit in limits)
        if not (type(low) is type(high) and type(low) in (int, float) and low <= high):
            raise InputError(f"The range of {key} must be two numbers, the lower one first, not {limits!r:.80}.")
        return low, high


def _with_whole_paths(scenario: Scenario) -> Scenario:
    """With the whole paths of its files, so that a run finds them from any folder."""
    return scenario.replace(**{key: expand_home(path).absolute() for key, path in files_of(scenario).items()})


def _checksums(scenario: Scenario) -> dict[str, str]:
    checksums = {}
    for key, path in files_of(scenario).items():
        if not path.is_file():
            raise InputError(f"{key}: there is no file {path}.")
        with path.open("rb") as file:
            checksums[key] = hashlib.file_digest(file, "sha256").hexdigest()
    return checksums
