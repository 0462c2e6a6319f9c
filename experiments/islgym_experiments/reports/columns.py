"""The columns of a comparison's tables: each one's heading, meaning and rounded text."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from islgym_experiments.reports.labels import printable
from islgym_experiments.results.intervals import Estimate
from islgym_experiments.results.results import ObjectiveInfo, Results, Summary

READS_SIMULATOR = "†"
GAIN = "Gain over greedy"


class Column(NamedTuple):
    heading: str
    meaning: str
    text: Callable[[Summary], str]
    against_greedy: bool = False  # then greedy's own cell stays empty


def objective_of(results: Sequence[Results]) -> ObjectiveInfo:
    """The objective of all of them, or a nameless one if a sweep varies it."""
    objectives = {each.objective for each in results}
    return objectives.pop() if len(objectives) == 1 else ObjectiveInfo(name="", label="Reward", unit="")


def with_unit(words: str, objective: ObjectiveInfo) -> str:
    return printable(f"{words} ({objective.unit})" if objective.unit else words)


def reward_columns(results: Sequence[Results]) -> list[Column]:
    objective = objective_of(results)
    summaries = [summary for each in results for summary in each.summary.values()]
    heading = with_unit("Rate" if objective == ObjectiveInfo() else objective.label, objective)
    what = {
        "sum-rate": "The sum of the rates of all links, in both directions",
        "throughput": "The demand that the network delivers",
        "latency": "The time of light along the ground between two sites, over their latency (higher is better)",
    }.get(objective.name, f"The value of the objective {objective.name}".rstrip())
    columns = [Column(heading, f"{what}, as a mean over epochs.", lambda one: figures(one.reward.value, 5))]
    users = any(each.objective.is_custom for each in results)
    if users:
        meaning = "The mean reward less greedy's, on the same episodes."
        columns += [Column("Difference to greedy", meaning, lambda one: as_difference(one.difference_to_greedy), True)]
    if not users or any(summary.ratio_to_greedy for summary in summaries):
        meaning = "How much more the policy earned than greedy, the paper's algorithm, on the same episodes."
        columns += [Column(GAIN, meaning, lambda one: as_gain(one.ratio_to_greedy), True)]
    if any(each.bound for each in results):
        meaning = "How much of the way from greedy to the upper bound the policy went. No policy can pass the bound."
        columns += [Column("Gap closed", meaning, _gap, True)]
    return columns


def detail_columns(results: Sequence[Results]) -> list[Column]:
    rate = Column(
        "Rate (Mbit/s)",
        "The sum of the rates of all links, in both directions.",
        lambda one: figures(one.sum_mbps.value, 5),
    )
    return [
        *([] if objective_of(results) == ObjectiveInfo() else [rate]),
        Column("Decision (ms)", "The mean time to choose an epoch's links.", lambda one: figures(one.decision_ms, 2)),
        Column(
            "Link changes",
            "New links in an epoch. In an episode's first epoch all links are new.",
            lambda one: f"{one.links_changed:,.1f}",
        ),
        Column(
            "Interference loss",
            "The share of the sum of rates that the links lose by disturbing each other.",
            lambda one: f"{figures(100 * one.interference_loss, 2)} %",
        ),
        Column(
            "5th pct. link (Mbit/s)",
            "One link in twenty is slower than this. Each direction counts as a link.",
            lambda one: figures(one.p5_link_mbps, 3),
        ),
        Column(
            "Connected",
            "The share of epochs in which these links, with those inside the planes, join all working satellites.",
            lambda one: _share(one.connected),
        ),
    ]


def traffic_columns(results: Sequence[Results]) -> list[Column]:
    columns = []
    if any(each.has("throughput_mbps") for each in results):
        throughput = [
            Column(
                "Throughput (Mbit/s)",
                "The demand between sites on the ground that is delivered, with each pair on its one quickest path.",
                lambda one: figures(one.throughput_mbps, 5),
            ),
            Column("Throughput gain", "Against greedy's.", lambda one: as_gain(one.throughput_to_greedy), True),
        ]
        columns += [
            *([] if objective_of(results).name == "throughput" else throughput),
            Column("Delivered", "The share of the demand that is delivered.", lambda one: _share(one.delivered_share)),
            Column(
                "Latency (ms)",
                "The mean one-way delay of the demand that has a path.",
                lambda one: figures(one.latency_ms, 4),
            ),
            Column(
                "Latency change", "Against greedy's. Lower is better.", lambda one: as_gain(one.latency_to_greedy), True
            ),
            Column("No path", "The share of the demand that has no path.", lambda one: _share(one.no_path_share)),
        ]
    return columns


def ideal_columns(results: Sequence[Results]) -> list[Column]:
    if not any(each.ideal_routing for each in results):
        return []
    return [
        Column(
            "Single path (Mbit/s)",
            "The throughput in the epochs that were sampled for ideal routing.",
            lambda one: figures(one.single_path_mbps, 5),
        ),
        Column("Single-path gain", "Against greedy's.", lambda one: as_gain(one.single_path_to_greedy), True),
        Column(
            "Ideal routing (Mbit/s)",
            "The most that the same links could deliver in those epochs, with traffic split over any paths.",
            lambda one: figures(one.ideal_mbps, 5),
        ),
        Column(
            "Ideal gain",
            "Against greedy's links, also routed ideally. A gain that is lost here only made up for the routing.",
            lambda one: as_gain(one.ideal_to_greedy),
            True,
        ),
    ]


def marked(label: str, summary: Summary) -> str:
    """A policy's label, with its number of runs and whether it reads the simulator."""
    runs = f" ({summary.runs} runs)" if summary.runs > 1 else ""
    return printable(label) + runs + f" {READS_SIMULATOR}" * summary.reads_simulator


def as_gain(ratio: Estimate | None) -> str:
    """A ratio as the per cent by which it exceeds 1, with its interval."""
    return _percent(ratio, "+.2f", less=1)


def as_difference(difference: Estimate) -> str:
    """With its interval, and all to the same decimal place."""
    numbers = list(difference.model_dump(exclude_none=True).values())
    value, *ends = (f"{number:+,.{_decimals(max(map(abs, numbers)), 3)}f}" for number in numbers)
    return f"{value} [{', '.join(ends)}]" if ends else value


def figures(value: float | None, count: int) -> str:
    """At least so many significant figures, and never an exponent."""
    return "" if value is None else f"{value:,.{_decimals(value, count)}f}"


def _decimals(value: float, count: int) -> int:
    return min(max(count - 1 - math.floor(math.log10(abs(value))), 0), 12) if value else 0


def _share(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.1f} %"


def _gap(summary: Summary) -> str:
    if summary.gap_closed and summary.gap_closed.value < -1:
        return "none"  # thousands of per cent below zero would only widen the column
    return _percent(summary.gap_closed, ".0f")


def _percent(estimate: Estimate | None, spec: str, less: float = 0) -> str:
    if estimate is None:
        return "n/a"
    value, *ends = (format(100 * (number - less), spec) for number in estimate.model_dump(exclude_none=True).values())
    return f"{value} % [{', '.join(ends)}]" if ends else f"{value} %"
