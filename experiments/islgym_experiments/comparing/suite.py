"""Comparisons of the same policies on several scenarios, and their score."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self, cast

from islgym import scenario
from islgym.support import InputError, unknown
from islgym_experiments.comparing.comparison import Comparison, Report, read_cells
from islgym_experiments.results.intervals import Estimate
from islgym_experiments.results.results import Cell, score

SUITE = "suite"


class Suite(Report, Mapping[str, Comparison]):
    """What `compare` found on several scenarios: a mapping from their names to comparisons. Print it for the table."""

    def __init__(self, cells: list[Cell]) -> None:
        self._cells = cells

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read the .json file at `path`, which a suite or a sweep has saved."""
        cells = read_cells(path)
        if not cells[0].keywords:
            raise InputError(f"{path} holds one comparison: open it with Comparison.load.")
        return cls(cells)

    @property
    def cells(self) -> list[Cell]:
        return self._cells

    def score(self, policy: str, to: str | None = None, metric: str = "reward") -> Estimate | None:
        """The geometric mean of one policy's ratios to another, with the paired interval.

        Args:
            policy: A label.
            to: Another label. By default it is the reference.
            metric: A key of the rows, such as `latency_ms`.

        Returns:
            An estimate with `value`, `low` and `high`, or None if a scenario has no ratio.
        """
        return score(self._cells, policy, to, metric)

    def __getitem__(self, name: str) -> Comparison:
        for cell in self._cells:
            if cell.name in (name, scenario.find_id(name)):
                return cast(Comparison, cell.comparison)
        raise KeyError(str(unknown("scenario", name, list(self))))

    def __iter__(self) -> Iterator[str]:
        return (cell.name for cell in self._cells)

    def __len__(self) -> int:
        return len(self._cells)


def tasks_of(env: Any) -> dict[str, Any] | None:
    """The scenarios by name, if `env` is "suite", names with commas between, a list or a dict. Else it is None."""
    if isinstance(env, str) and (env.lower() == SUITE or ("," in env and not Path(env).is_file())):
        env = [name.strip() for name in env.split(",")]
    if not isinstance(env, list | tuple | Mapping):
        return None
    if not env:
        raise InputError("env: the list of scenarios is empty.")
    if isinstance(env, Mapping):
        return {str(name): task for name, task in env.items()}
    tasks: dict[str, Any] = {}
    for entry in env:
        for task in scenario.SUITE if isinstance(entry, str) and entry.lower() == SUITE else [entry]:
            given = os.fspath(task) if isinstance(task, str | os.PathLike) else f"Scenario {len(tasks) + 1}"
            name = scenario.find_id(given) or given
            if name in tasks:
                raise InputError(f"The scenario {name} is given twice, and would count twice in the score.")
            tasks[name] = task
    return tasks
