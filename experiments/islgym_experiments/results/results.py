"""A comparison's results, which are also its JSON file. Later releases may add fields, but only with defaults."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, Field, computed_field, model_validator

from islgym.support import Floats, InputError, unknown
from islgym_experiments.results import intervals
from islgym_experiments.results.intervals import Estimate
from islgym_experiments.results.measures import OF_PATHS, Measures, Profile, Row, Summary

FORMAT = 2
GREEDY = "greedy"
TASK = "scenario"  # the one keyword of each cell of a suite
SAME_ORBITS = "With start_time all episodes fly the same orbits, so the intervals say nothing of other times."


class ObjectiveInfo(BaseModel, frozen=True):
    """What the objective calls itself. The default is that of results which name none."""

    name: str = "sum-rate"
    label: str = "Sum of rates"
    unit: str = "Mbit/s"

    @property
    def is_custom(self) -> bool:
        return ":" in self.name


class Bound(BaseModel, frozen=True):
    """The mean reward that no policy can beat in each episode, and how that was found."""

    kind: str
    reward: list[float]

    @property
    def mean_mbps(self) -> float:
        return float(np.mean(self.reward))


class LinkSample(BaseModel, frozen=True):
    """A policy's links in one epoch of the first episode, for a picture. They are the links' ends, in pairs.

    They are held as text because a JSON file would give each number of a list a line.
    """

    epoch: int = Field(ge=0, le=1000)
    ends_before: str
    ends: str
    ends_earlier: list[str] = []  # of the epochs before those two, as far back as set-up reaches


class PolicySource(BaseModel, frozen=True):
    """How one run of a policy was specified, and the hashes of the weights, files or source that this names."""

    spec: str
    sha256: dict[str, str]


class Results(BaseModel, frozen=True):
    """The numbers of a comparison. `Comparison` adds printing, saving and loading."""

    format: int = FORMAT
    islgym_version: str
    environment: str
    scenario: dict[str, Any]
    episodes: int
    simulator_readers: list[str]
    bound: Bound | None
    rows: list[Row]
    objective: ObjectiveInfo = ObjectiveInfo()
    files_sha256: dict[str, str] = {}  # of the scenario's files as they were played, by keyword
    ideal_routing: int = 0  # the epochs of each episode that were routed ideally
    remarks: list[str] = []  # what was warned of
    samples: dict[str, LinkSample] = {}
    reference: str = GREEDY  # the label of the policy that gains are given over
    policies: dict[str, list[PolicySource]] = {}
    code_sha256: dict[str, str] = {}  # of the modules of the user's objective, features and networks
    command: str | None = None
    versions: dict[str, str] = {}
    unmade_links: dict[str, dict[str, int]] = {}  # of files, by label and reason, summed over all epochs
    links_sha256: dict[str, dict[str, str]] = {}  # of the files of links that were saved, by label and file name
    profiles: dict[str, Profile] = {}  # by label, where traffic was routed

    @model_validator(mode="before")
    @classmethod
    def _with_profiles(cls, fields: Any) -> Any:
        """Each policy's mean of the profiles of rows that have just been played."""
        played: dict[str, list[Profile]] = {}
        for row in fields.get("rows", ()):
            if isinstance(row, Row) and row.profile:
                played.setdefault(row.policy, []).append(row.profile)
        return {"profiles": {label: _mean_profile(profiles) for label, profiles in played.items()}, **fields}

    @computed_field  # type: ignore[prop-decorator]
    @cached_property
    def summary(self) -> dict[str, Summary]:
        return {label: self._summarise(label) for label in self._rows_of}

    def ratio(self, policy: str, to: str | None = None, metric: str = "reward") -> Estimate | None:
        """One policy's mean over another's, by default the reference's, with the paired interval.

        Args:
            policy: A label.
            to: Another label.
            metric: A key of the rows, such as `latency_ms`.

        Returns:
            An estimate with `value`, `low` and `high`. It is None where a ratio would mean nothing: if the other
            earns nothing, if a user's objective has given any policy zero or less in an episode, or for a latency if
            nothing had a path in some episode.
        """
        values = self.paired(policy, to, metric)
        if metric in OF_PATHS and not all(each.all() for each in self.paired(policy, to, "latency_ms")):
            return None
        return None if metric == "reward" and self._signed else intervals.ratio(*values)

    def difference(self, policy: str, to: str | None = None, metric: str = "reward") -> Estimate:
        """One policy's mean less another's, by default the reference's, with the paired interval.

        It takes what `ratio` takes, and returns an estimate in the metric's unit.
        """
        return intervals.difference(*self.paired(policy, to, metric))

    def values(self, policy: str, metric: str = "reward") -> Floats:
        """A metric of the policy with this label in each episode, as an array of (runs, episodes)."""
        if policy not in self._rows_of:
            raise unknown("policy", policy, self._rows_of)
        if metric not in (metrics := ["reward", "sum_mbps", *Measures.model_fields]):
            raise unknown("metric", metric, metrics)
        if not self.has(metric):
            raise InputError(f"{metric} was not measured in this comparison.")
        return np.reshape([getattr(row, metric) for row in self._rows_of[policy]], (-1, self.episodes))

    def has(self, metric: str) -> bool:
        return getattr(self.rows[0], metric) is not None

    @cached_property
    def _rows_of(self) -> dict[str, list[Row]]:
        rows: dict[str, list[Row]] = {}
        for row in self.rows:
            rows.setdefault(row.policy, []).append(row)
        return rows

    @cached_property
    def _signed(self) -> bool:
        return self.objective.is_custom and any(row.reward <= 0 for row in self.rows)

    def paired(self, policy: str, to: str | None, metric: str) -> tuple[Floats, Floats]:
        """The values of two policies, to be set against each other."""
        to = self.reference if to is None else to
        if policy == to:  # its runs differ from each other, but it does not differ from itself
            mean = self.values(policy, metric).mean(axis=0)
            return mean, mean
        return self.values(policy, metric), self.values(to, metric)

    def _summarise(self, label: str) -> Summary:
        fields: dict[str, Any] = {}
        for name in filter(self.has, Measures.model_fields):
            values = self.values(label, name)
            if name in OF_PATHS:
                values = values[self.values(label, "latency_ms") > 0]
            fields[name] = float(values.mean()) if values.size else None
        for name, other, gap in (
            ("reference", self.reference, "gap_closed_from_reference"),
            (GREEDY, GREEDY, "gap_closed"),
        ):
            if other not in self._rows_of:
                continue
            fields[f"ratio_to_{name}"] = self.ratio(label, other)
            fields[f"difference_to_{name}"] = self.difference(label, other)
            for metric in filter(self.has, ("throughput_mbps", "latency_ms", "single_path_mbps", "ideal_mbps")):
                fields[f"{metric.rpartition('_')[0]}_to_{name}"] = self.ratio(label, other, metric)
            if self.bound:
                fields[gap] = intervals.gap_closed(*self.paired(label, other, "reward"), self.bound.reward)
        if fields.get("links_dropped"):  # by Little's law, to which the links that outlast an episode add no bias
            fields["link_lifetime_s"] = self.scenario["period_s"] * fields["links_made"] / fields["links_dropped"]
        rewards = self.values(label)
        gap_mbps = self.bound.mean_mbps - rewards.mean() if self.bound else 0
        if self.objective.name == "throughput" and fields.get("single_path_mbps") and gap_mbps > 1e-6 * rewards.mean():
            routing_mbps = rewards.mean() * (fields["ideal_mbps"] / fields["single_path_mbps"] - 1)
            fields["routing_gap_share"] = float(np.clip(routing_mbps / gap_mbps, 0, 1))  # it comes from a sample
            fields["topology_gap_share"] = 1 - fields["routing_gap_share"]
        return Summary(
            runs=len(rewards),
            reads_simulator=label in self.simulator_readers,
            reward=intervals.mean(rewards),
            sum_mbps=intervals.mean(self.values(label, "sum_mbps")),
            **fields,
        )


class Cell(NamedTuple):
    """A point of a sweep's grid, or a task of a suite. A lone comparison is shown as one cell without keywords."""

    keywords: dict[str, Any]
    comparison: Results

    @property
    def name(self) -> str:
        return str(self.keywords.get(TASK) or ", ".join(f"{key}={value}" for key, value in self.keywords.items()))


def is_suite(cells: Sequence[Cell]) -> bool:
    return TASK in cells[0].keywords


def score(cells: Sequence[Cell], policy: str, to: str | None = None, metric: str = "reward") -> Estimate | None:
    """The geometric mean of the cells' ratios, or None if any of them has none."""
    if any(cell.comparison.ratio(policy, to, metric) is None for cell in cells):
        return None
    pairs = [map(np.atleast_2d, cell.comparison.paired(policy, to, metric)) for cell in cells]
    return intervals.geometric_mean_ratio(*zip(*pairs, strict=True))


def _mean_profile(profiles: list[Profile]) -> Profile:
    latencies_ms = [profile.latency_ms for profile in profiles if profile.latency_ms]
    return Profile(
        epochs_apart=profiles[0].epochs_apart,
        throughput_mbps=np.mean([profile.throughput_mbps for profile in profiles], axis=0).tolist(),
        latency_ms=np.mean(latencies_ms, axis=0).tolist() if latencies_ms else [],
    )
