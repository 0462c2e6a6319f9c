"""The columns of a comparison's tables: each one's heading, meaning and rounded text."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from islgym_experiments.reports.labels import printable, shortened
from islgym_experiments.results.intervals import Estimate
from islgym_experiments.results.results import Bound, ObjectiveInfo, Results, Summary

READS_SIMULATOR = "†"


class Column(NamedTuple):
    heading: str
    meaning: str
    text: Callable[[Results, str], str]  # of the policy with that label
    relative: bool = False  # to the reference, whose own cell then stays empty
    of_bound: Callable[[Results, Bound], str] = lambda *_: ""


def reference_of(results: Sequence[Results]) -> str:
    """Its label, short enough for a heading. All cells of a sweep have the same."""
    return shortened(results[0].reference, 24)


def objective_of(results: Sequence[Results]) -> ObjectiveInfo:
    """The objective of all of them, or a nameless one if a sweep varies it."""
    objectives = {each.objective for each in results}
    return objectives.pop() if len(objectives) == 1 else ObjectiveInfo(name="", label="Reward", unit="")


def reward_columns(results: Sequence[Results]) -> list[Column]:
    objective = objective_of(results)
    reference = reference_of(results)
    name = "Rate" if objective == ObjectiveInfo() else objective.label
    what = {
        "sum-rate": "The sum of the rates of all links, in both directions",
        "throughput": "The demand that the network delivers",
        "latency": "The time of light along the ground between two sites, over their latency (higher is better)",
    }.get(objective.name, f"The value of the objective {objective.name}".rstrip())
    heading = printable(f"{name} ({objective.unit})" if objective.unit else name)
    reward = _mean(heading, f"{what}, as a mean over epochs.", "reward", _figures(5))
    columns = [reward._replace(of_bound=lambda _, bound: figures(bound.mean_mbps, 5))]
    custom = any(each.objective.is_custom for each in results)
    if custom:
        meaning = f"The mean reward less that of {reference}, on the same episodes."
        columns += [Column(f"Difference to {reference}", meaning, _difference, relative=True)]
    if not custom or any(each.ratio(each.reference) for each in results):
        meaning = f"How much more the policy earned than {reference}, on the same episodes."
        gain = _gain(f"Gain over {reference}", meaning, "reward")
        columns += [gain._replace(of_bound=lambda each, bound: as_gain(bound.ratio_to(each.values(each.reference))))]
    if any(each.bound for each in results):
        meaning = f"How much of the way from {reference} to the upper bound the policy went. None can pass the bound."
        columns += [Column("Gap closed", meaning, _gap, relative=True)]
    return columns


def detail_columns(results: Sequence[Results]) -> list[Column]:
    columns = []
    if objective_of(results) != ObjectiveInfo():
        meaning = "The sum of the rates of all links, in both directions."
        columns += [_mean("Rate (Mbit/s)", meaning, "sum_mbps", _figures(5))]
    columns += [_mean("Decision (ms)", "The mean time to choose an epoch's links.", "decision_ms", _figures(2))]
    if any(each.has("throughput_mbps") for each in results):
        columns += [_mean("Links made", "The links that the policy holds in an epoch.", "links_made", _count)]
    meaning = "New links in an epoch. In an episode's first epoch all links are new."
    columns += [_mean("Link changes", meaning, "links_changed", _count)]
    if any(each.scenario.get("antenna") != "laser" for each in results):  # lasers do not interfere, and have one rate
        meaning = "The share of the sum of rates that the links lose by disturbing each other."
        columns += [
            _mean("Interference loss", meaning, "interference_loss", lambda loss: f"{figures(100 * loss, 2)} %")
        ]
        meaning = "One link in twenty is slower than this. Each direction counts as a link."
        columns += [_mean("5th pct. link (Mbit/s)", meaning, "p5_link_mbps", _figures(3))]
    meaning = "The share of epochs in which the links, with any rings in the planes, join all working satellites."
    return [*columns, _mean("Connected", meaning, "connected", _share)]


def traffic_columns(results: Sequence[Results]) -> list[Column]:
    if not any(each.has("throughput_mbps") for each in results):
        return []
    against = f"Against that of {reference_of(results)}."
    columns = []
    if objective_of(results).name != "throughput":
        meaning = "The demand between sites on the ground that is delivered."
        columns += [_mean("Throughput (Mbit/s)", meaning, "throughput_mbps", _figures(5))]
        columns += [_gain("Throughput gain", against, "throughput_mbps")]
    columns += [_mean("Delivered", "The share of the demand that is delivered.", "delivered_share", _share)]
    if any(each.has("local_share") for each in results):
        meaning = "The share of the delivered traffic that crosses no link in space: both sites see one satellite."
        columns += [_mean("Local traffic", meaning, "local_share", _share)]
        meaning = "The share of the pairs of sites with demand that get under a tenth of it."
        columns += [_mean("Starved pairs", meaning, "starved_share", _share)]
    return [
        *columns,
        _mean("Latency (ms)", "The mean one-way delay of the demand that has a path.", "latency_ms", _figures(4)),
        _gain("Latency change", f"{against} Lower is better.", "latency_ms"),
        _mean("No path", "The share of the demand that has no path.", "no_path_share", _share),
    ]


def ideal_columns(results: Sequence[Results]) -> list[Column]:
    if not any(each.ideal_routing for each in results):
        return []
    against = f"Against the links of {reference_of(results)}"
    routed = "The throughput by the scenario's own routing, in the epochs that were sampled for ideal routing."
    ideal = "The most that the same links could deliver in those epochs, with traffic split over any paths."
    return [
        _mean("As routed (Mbit/s)", routed, "single_path_mbps", _figures(5)),
        _gain("Routed gain", f"{against}, in those epochs.", "single_path_mbps"),
        _mean("Ideal routing (Mbit/s)", ideal, "ideal_mbps", _figures(5)),
        _gain(
            "Ideal gain", f"{against}, routed ideally too. A gain that is lost here was none in capacity.", "ideal_mbps"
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


def _mean(heading: str, meaning: str, metric: str, rounded: Callable[[float], str]) -> Column:
    def text(results: Results, label: str) -> str:
        return rounded(float(results.values(label, metric).mean())) if results.has(metric) else ""

    return Column(heading, meaning, text)


def _gain(heading: str, meaning: str, metric: str) -> Column:
    def text(results: Results, label: str) -> str:
        return as_gain(results.ratio(label, metric=metric)) if results.has(metric) else ""

    return Column(heading, meaning, text, relative=True)


def _difference(results: Results, label: str) -> str:
    return as_difference(results.difference(label))


def _gap(results: Results, label: str) -> str:
    closed = results.summary[label].gap_closed_from_reference
    if closed and closed.value < -1:
        return "none"  # thousands of per cent below zero would only widen the column
    return _percent(closed, ".0f")


def _figures(count: int) -> Callable[[float], str]:
    return lambda value: figures(value, count)


def _count(value: float) -> str:
    return f"{value:,.1f}"


def _share(share: float) -> str:
    return f"{100 * share:.1f} %"


def _percent(estimate: Estimate | None, spec: str, less: float = 0) -> str:
    if estimate is None:
        return "n/a"
    value, *ends = (format(100 * (number - less), spec) for number in estimate.model_dump(exclude_none=True).values())
    return f"{value} % [{', '.join(ends)}]" if ends else f"{value} %"
