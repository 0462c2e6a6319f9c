"""A comparison's results, which are also its JSON file. Later releases may add fields, but only with defaults."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, computed_field

from islgym.support import Floats, InputError, read_text, unknown
from islgym_experiments import intervals
from islgym_experiments.comparing.metrics import Metrics
from islgym_experiments.intervals import Estimate

FORMAT = 1
GREEDY = "greedy"
MAX_FILE_BYTES = 1_000_000_000
SAME_ORBITS = "With start_time all episodes fly the same orbits, so the intervals say nothing of other times."


class Row(BaseModel, frozen=True):
    """One run of a policy in one episode. See `Metrics`."""

    policy: str
    run: int
    episode: int
    sum_mbps: float
    decision_ms: float
    links_made: float
    links_changed: float
    interference_loss: float
    p5_link_mbps: float
    connected: float


class Summary(BaseModel, frozen=True):
    """A policy over all its runs and episodes."""

    runs: int
    reads_simulator: bool
    sum_mbps: Estimate
    ratio_to_greedy: Estimate | None
    gap_closed: Estimate | None
    decision_ms: float
    links_made: float
    links_changed: float
    interference_loss: float
    p5_link_mbps: float
    connected: float


class Bound(BaseModel, frozen=True):
    """What no policy can beat in each episode, and how that was found."""

    kind: str
    sum_mbps: list[float]

    @property
    def mean_mbps(self) -> float:
        return float(np.mean(self.sum_mbps))

    def ratio_to(self, rates_mbps: Floats) -> Estimate | None:
        return intervals.ratio(self.sum_mbps, rates_mbps)


class Comparison(BaseModel, frozen=True):
    """What `compare` found. Print it for the table.

    Attributes:
        summary: Each policy's means and intervals, by its label.
        rows: The metrics of each policy, run and episode.
        scenario: Every keyword.
        bound: The upper bound, if it was asked for.
    """

    format: int = FORMAT
    islgym_version: str
    environment: str
    scenario: dict[str, Any]
    episodes: int
    simulator_readers: list[str]
    bound: Bound | None
    rows: list[Row]

    @computed_field  # type: ignore[prop-decorator]
    @cached_property
    def summary(self) -> dict[str, Summary]:
        return {label: self._summarise(label) for label in dict.fromkeys(row.policy for row in self.rows)}

    def ratio(self, policy: str, to: str = GREEDY) -> Estimate | None:
        """One policy's mean sum of rates over another's, with the paired interval. None if the other earns nothing."""
        return intervals.ratio(self.values(policy), self.values(to))

    def values(self, policy: str, metric: str = "sum_mbps") -> Floats:
        """A metric of a policy, as (runs, episodes)."""
        values = [getattr(row, metric) for row in self.rows if row.policy == policy]
        if not values:
            raise unknown("policy", policy, self.summary)
        return np.reshape(values, (-1, self.episodes))

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write a .json, .csv, .md, .html or .png file."""
        from islgym_experiments.reports.saving import save

        save([Cell({}, self)], Path(path), overwrite)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a .json file that this release or an earlier one has saved."""
        text = read_text(Path(path), MAX_FILE_BYTES)
        try:
            fields = json.loads(text)
            if fields["format"] <= FORMAT:
                comparison = cls.model_validate(fields)
                comparison.summary[GREEDY]  # rows that do not fit together fail here
                return comparison
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{path} is damaged, or is not the result of a comparison.") from None
        raise InputError(f"{path} has format {fields['format']}, and this islgym reads up to {FORMAT}: upgrade it.")

    def __str__(self) -> str:
        from islgym_experiments.reports.tables import Table

        return Table([Cell({}, self)]).as_text()

    __repr__ = __str__  # a notebook would show every row

    def _summarise(self, label: str) -> Summary:
        rates, greedy = self.values(label), self.values(GREEDY)
        gap_closed = None
        if self.bound and not np.allclose(self.bound.sum_mbps, greedy, rtol=1e-9, atol=0):
            gap_closed = intervals.ratio(rates - greedy, self.bound.sum_mbps - greedy)
        return Summary(
            runs=len(rates),
            reads_simulator=label in self.simulator_readers,
            sum_mbps=intervals.mean(rates),
            ratio_to_greedy=self.ratio(label),
            gap_closed=gap_closed,
            **{name: float(self.values(label, name).mean()) for name in Metrics._fields if name != "sum_mbps"},
        )


class Cell(NamedTuple):
    """A point of a sweep's grid. A lone comparison is shown as one cell without keywords."""

    keywords: dict[str, Any]
    comparison: Comparison
