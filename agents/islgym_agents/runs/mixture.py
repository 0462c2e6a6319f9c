"""The scenarios that a run trains on: one or several, with keywords that may be drawn from ranges."""

import re
import shutil
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from islgym.scenario import SUITE, Scenario, Source, files_of, load_scenario
from islgym.support import InputError, expand_home, fingerprint

Ranges = dict[str, tuple[int, int] | tuple[float, float]]


class Mixture:
    """`scenarios` name the user's files, as a run stores them. `played` are the same, or name copies of the files."""

    def __init__(self, scenarios: Sequence[Scenario], ranges: Mapping[str, Any] | None = None) -> None:
        if not scenarios:
            raise InputError("Give at least one scenario to train on.")
        scenarios = [_for_training(scenario) for scenario in scenarios]
        for scenario in scenarios:
            if scenario.split != "train":
                raise InputError(f"split={scenario.split!r}: agents are trained on the train split only.")
        if not isinstance(ranges, Mapping | None):
            raise InputError("ranges: must be a dict, such as {'sats_per_plane': (10, 30)}.")
        self.scenarios = [_with_whole_paths(scenario) for scenario in scenarios]
        self.played = self.scenarios
        self.ranges: Ranges = {key: self._checked(key, limits) for key, limits in (ranges or {}).items()}
        self.checksums = [_checksums(scenario) for scenario in self.scenarios]

    @property
    def varies(self) -> bool:
        return len(self.scenarios) > 1 or bool(self.ranges)

    @contextmanager
    def with_copies(self) -> Iterator["Mixture"]:
        """A mixture that no longer reads the user's files, so that they may be renamed or edited during training."""
        with TemporaryDirectory(prefix="islgym-") as folder, warnings.catch_warnings():
            warnings.filterwarnings("ignore", f".*{re.escape(folder)}")  # they were given with the files' own names
            copied = copy(self)
            copied.played = [_copied(each, Path(folder, str(number))) for number, each in enumerate(self.played)]
            if [_checksums(scenario) for scenario in copied.played] != self.checksums:
                raise InputError("A file of the scenario changed while training began. Begin again.")
            yield copied

    def extremes(self) -> list[Scenario]:
        """Each scenario as it is, and with every range at its lowest and at its highest."""
        corners = [{key: limits[side] for key, limits in self.ranges.items()} for side in (0, 1) if self.ranges]
        return self.played + [scenario.replace(**corner) for scenario in self.played for corner in corners]

    def draw(self, turn: int, rng: np.random.Generator) -> Scenario:
        """The scenarios take turns, and each turn draws its keywords uniformly."""
        scenario = self.played[turn % len(self.played)]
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


def scenarios_of(sources: Sequence[Source], **keywords: Any) -> list[Scenario]:
    """With the five tasks in place of the word "suite"."""
    tasks = [task for source in sources for task in (SUITE if source == "suite" else [source])]
    return [load_scenario(task, **keywords) for task in tasks]


def _for_training(scenario: Scenario) -> Scenario:
    """A `start_time` is the test split's, and training takes the hours before it."""
    return scenario.replace(split="train") if scenario.start_time and scenario.split == "test" else scenario


def _with_whole_paths(scenario: Scenario) -> Scenario:
    """With the whole paths of its files, so that a run finds them from any folder."""
    return scenario.replace(**{key: expand_home(path).absolute() for key, path in files_of(scenario).items()})


def _copied(scenario: Scenario, folder: Path) -> Scenario:
    copies = {}
    for key, path in files_of(scenario).items():
        (folder / key).mkdir(parents=True)
        copies[key] = shutil.copyfile(path, folder / key / path.name)
    return scenario.replace(**copies)


def _checksums(scenario: Scenario) -> dict[str, str]:
    checksums = {}
    for key, path in files_of(scenario).items():
        if not path.is_file():
            raise InputError(f"{key}: there is no file {path}.")
        checksums[key] = fingerprint(path)
    return checksums
