"""A comparison's results, which are also its JSON file. Later releases may add fields, but only with defaults."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, Field, SkipValidation, computed_field, model_validator

from islgym.support import Floats, InputError, unknown
from islgym_experiments.results import intervals
from islgym_experiments.results.intervals import Estimate

FORMAT = 1
GREEDY = "greedy"
SAME_ORBITS = "With start_time all episodes fly the same orbits, so the intervals say nothing of other times."


class Measures(BaseModel, frozen=True):
    """What is measured beside the reward. Each is a mean over epochs, but for the percentile."""

    decision_ms: float
    links_made: float
    links_changed: float
    interference_loss: float  # the share of the interference-free sum that is lost
    p5_link_mbps: float  # over both directions of every link made, net of set-up time
    connected: float  # the share of epochs
    step_ms: float | None = None  # the environment's own time, which includes making the next observation
    # Only where traffic was routed:
    throughput_mbps: float | None = None
    delivered_share: float | None = None
    latency_ms: float | None = None
    stretch: float | None = None
    hops: float | None = None
    no_path_share: float | None = None
    # Only over the few epochs that were sampled for ideal routing:
    single_path_mbps: float | None = None  # by the scenario's own routing, however many paths that takes
    ideal_mbps: float | None = None


class _RowHead(BaseModel, frozen=True):
    """Apart from `Row` so that these fields come first, in the file as well."""

    policy: str
    run: int
    episode: int
    sum_mbps: float


class Row(Measures, _RowHead, frozen=True):
    """One run of a policy in one episode."""

    reward: float
    local_share: float | None = None  # of the delivered traffic, that crosses no link in space
    starved_share: float | None = None  # of the pairs with demand, that get under a tenth of it
    per_epoch: SkipValidation[dict[str, Sequence[float]]] = Field(default={}, exclude=True, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _sum_of_rates_by_default(cls, fields: Any) -> Any:
        return {"reward": fields.get("sum_mbps"), **fields} if isinstance(fields, dict) else fields


MEANS = (*Measures.model_fields, "local_share", "starved_share")  # what a summary averages over its rows


class _SummaryHead(BaseModel, frozen=True):
    runs: int
    reads_simulator: bool
    sum_mbps: Estimate
    ratio_to_greedy: Estimate | None  # of the rewards
    gap_closed: Estimate | None


class Summary(Measures, _SummaryHead, frozen=True):
    """A policy over all its runs and episodes."""

    reward: Estimate
    difference_to_greedy: Estimate  # of the rewards
    throughput_to_greedy: Estimate | None
    latency_to_greedy: Estimate | None
    single_path_to_greedy: Estimate | None
    ideal_to_greedy: Estimate | None
    ratio_to_reference: Estimate | None
    difference_to_reference: Estimate
    gap_closed_from_reference: Estimate | None
    local_share: float | None = None
    starved_share: float | None = None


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
    sum_mbps: list[float]

    @property
    def mean_mbps(self) -> float:
        return float(np.mean(self.sum_mbps))

    def ratio_to(self, rates_mbps: Floats) -> Estimate | None:
        return intervals.ratio(self.sum_mbps, rates_mbps)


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
    unmade_links: dict[
        str, dict[str, int]
    ] = {}  # of files, by label and reason, summed over all epochs that were played
    links_sha256: dict[str, dict[str, str]] = {}  # of the files of links that were saved, by label and file name

    @computed_field  # type: ignore[prop-decorator]
    @cached_property
    def summary(self) -> dict[str, Summary]:
        return {label: self._summarise(label) for label in self._rows_of}

    def ratio(self, policy: str, to: str | None = None, metric: str = "reward") -> Estimate | None:
        """One policy's mean over another's, by default the reference's, with the paired interval.

        None where a ratio would mean nothing: if the other earns nothing, or if a user's objective has given any
        policy zero or less in an episode.
        """
        values = self._paired(policy, to, metric)
        return None if metric == "reward" and self._signed else intervals.ratio(*values)

    def difference(self, policy: str, to: str | None = None, metric: str = "reward") -> Estimate:
        """One policy's mean less another's, by default the reference's, with the paired interval."""
        return intervals.difference(*self._paired(policy, to, metric))

    def values(self, policy: str, metric: str = "reward") -> Floats:
        """A metric of a policy, as (runs, episodes)."""
        if policy not in self._rows_of:
            raise unknown("policy", policy, self._rows_of)
        if metric not in Row.model_fields:
            raise unknown("metric", metric, ["reward", "sum_mbps", *MEANS])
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

    def _paired(self, policy: str, to: str | None, metric: str) -> tuple[Floats, Floats]:
        to = self.reference if to is None else to
        if policy == to:  # its runs differ from each other, but it does not differ from itself
            mean = self.values(policy, metric).mean(axis=0)
            return mean, mean
        return self.values(policy, metric), self.values(to, metric)

    def _summarise(self, label: str) -> Summary:
        def to_greedy(metric: str) -> Estimate | None:
            return self.ratio(label, GREEDY, metric) if self.has(metric) else None

        def gap_closed(start: str) -> Estimate | None:
            if self.bound is None:
                return None
            return intervals.gap_closed(*self._paired(label, start, "reward"), self.bound.sum_mbps)

        rewards = self.values(label)
        return Summary(
            runs=len(rewards),
            reads_simulator=label in self.simulator_readers,
            sum_mbps=intervals.mean(self.values(label, "sum_mbps")),
            ratio_to_greedy=self.ratio(label, GREEDY),
            gap_closed=gap_closed(GREEDY),
            reward=intervals.mean(rewards),
            difference_to_greedy=self.difference(label, GREEDY),
            throughput_to_greedy=to_greedy("throughput_mbps"),
            latency_to_greedy=to_greedy("latency_ms"),
            single_path_to_greedy=to_greedy("single_path_mbps"),
            ideal_to_greedy=to_greedy("ideal_mbps"),
            ratio_to_reference=self.ratio(label),
            difference_to_reference=self.difference(label),
            gap_closed_from_reference=gap_closed(self.reference),
            **{name: float(self.values(label, name).mean()) for name in MEANS if self.has(name)},
        )


class Cell(NamedTuple):
    """A point of a sweep's grid. A lone comparison is shown as one cell without keywords."""

    keywords: dict[str, Any]
    comparison: Results
