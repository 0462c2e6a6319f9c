"""Which columns the tables show, and their rounded text. Their headings and meanings are those of `Summary`."""

import math
from collections.abc import Sequence

from islgym_experiments.reports.labels import printable, shortened
from islgym_experiments.results.intervals import Estimate
from islgym_experiments.results.measures import Summary
from islgym_experiments.results.results import ObjectiveInfo, Results

READS_SIMULATOR = "†"
# By the start of a key, where it is not three.
_FIGURES = {"decision": 2, "latency": 4, "throughput": 5, "single_path": 5, "ideal": 5, "reward": 5, "sum": 5}


def reference_of(results: Sequence[Results]) -> str:
    """Its label, short enough for a heading. All cells have the same."""
    return shortened(results[0].reference, 24)


def objective_of(results: Sequence[Results]) -> ObjectiveInfo:
    """The objective of all of them, or a nameless one if it varies."""
    objectives = {each.objective for each in results}
    return objectives.pop() if len(objectives) == 1 else ObjectiveInfo(name="", label="Reward", unit="")


def lead_of(results: Sequence[Results]) -> str:
    """The key of the lead over the reference. A user's reward may have no natural zero, and so gets no ratio."""
    return "difference_to_reference" if any(each.objective.is_custom for each in results) else "ratio_to_reference"


def groups_of(results: Sequence[Results]) -> dict[str, list[str]]:
    """The keys of each table's columns, by its title. A column without any value is left out."""
    objective = objective_of(results).name
    headline = ["reward", lead_of(results), "gap_closed_from_reference", "decision_ms"]
    links = ["sum_mbps"] * (objective != "sum-rate") + ["links_changed"]
    if any(each.scenario.get("antenna") != "laser" for each in results):  # lasers do not interfere
        links += ["interference_loss", "p5_link_mbps"]
    groups = {"": [*headline, *links, "connected"]}
    if any(each.has("throughput_mbps") for each in results):
        throughput = ["throughput_mbps", "throughput_to_reference"] * (objective != "throughput")
        shares = ["delivered_share", "lost_at_ground_share", "lost_in_links_share", "no_path_share"]
        ideal = ["single_path_mbps", "single_path_to_reference", "ideal_mbps", "ideal_to_reference"]
        kept = ["acquisitions_per_day", "link_lifetime_s", "link_km", "p95_link_km", "connected"]
        groups = {
            "": headline,
            "Demand": [*throughput, *shares, "local_share", "starved_share"],
            "Latency": ["latency_ms", "latency_to_reference", "p50_latency_ms", "p95_latency_ms"],
            "Links": ["links_made", *(key for key in links if key != "sum_mbps"), *kept],
            "Ideal routing": [*ideal, "routing_gap_share", "topology_gap_share"],
        }
    summaries = [summary for each in results for summary in each.summary.values()]
    filled = {key for summary in summaries for key, value in summary if value is not None}
    shown = {title: [key for key in keys if key in filled] for title, keys in groups.items()}
    return {title: keys for title, keys in shown.items() if keys}


def described(key: str, results: Sequence[Results]) -> tuple[str, str]:
    """A column's heading and its meaning."""
    objective = objective_of(results)
    same = {"sum-rate": "sum_mbps", "throughput": "throughput_mbps"}
    field = Summary.model_fields[same.get(objective.name, key) if key == "reward" else key]
    heading = str(field.title)
    if heading == "Reward":
        heading = printable(f"{objective.label} ({objective.unit})" if objective.unit else objective.label)
    reference = reference_of(results)
    return heading.replace("the reference", reference), str(field.description).replace("the reference", reference)


def text_of(key: str, results: Results, label: str) -> str:
    value = getattr(results.summary[label], key)
    if value is None or (key.endswith("_reference") and label == results.reference):
        return ""
    if key.startswith("gap_closed"):
        return "none" if value.value < -1 else _percent(value, ".0f")  # thousands of per cent would widen the column
    if key.endswith("_reference"):
        return as_difference(value) if key.startswith("difference") else as_gain(value)
    if key == "interference_loss":
        return f"{figures(100 * value, 2)} %"
    if key.endswith("_share") or key == "connected":
        return f"{100 * value:.1f} %"
    if key.startswith("links_"):
        return f"{value:,.1f}"
    count = next((count for start, count in _FIGURES.items() if key.startswith(start)), 3)
    return figures(value.value if isinstance(value, Estimate) else value, count)


def marked(label: str, *results: Results) -> str:
    """A policy's label, with its number of runs and whether it reads the simulator."""
    runs = results[0].summary[label].runs
    reads = any(each.summary[label].reads_simulator for each in results)
    return printable(label) + f" ({runs} runs)" * (runs > 1) + f" {READS_SIMULATOR}" * reads


def as_gain(ratio: Estimate | None) -> str:
    """A ratio as the per cent by which it exceeds 1, with its interval."""
    return _percent(ratio, "+.2f", less=1)


def as_score(score: Estimate | None) -> str:
    return _with_interval([f"{number:.3f}" for number in _numbers(score)]) if score else "n/a"


def as_difference(difference: Estimate) -> str:
    """With its interval, and all to the same decimal place."""
    decimals = _decimals(max(map(abs, _numbers(difference))), 3)
    return _with_interval([f"{number:+,.{decimals}f}" for number in _numbers(difference)])


def figures(value: float, count: int) -> str:
    """At least so many significant figures, and never an exponent."""
    return f"{value:,.{_decimals(value, count)}f}"


def _decimals(value: float, count: int) -> int:
    return min(max(count - 1 - math.floor(math.log10(abs(value))), 0), 12) if value else 0


def _percent(estimate: Estimate | None, spec: str, less: float = 0) -> str:
    if estimate is None:
        return "n/a"
    return _with_interval([format(100 * (number - less), spec) for number in _numbers(estimate)], " %")


def _numbers(estimate: Estimate) -> list[float]:
    return list(estimate.model_dump(exclude_none=True).values())


def _with_interval(numbers: list[str], unit: str = "") -> str:
    value, *ends = numbers
    return f"{value}{unit} [{', '.join(ends)}]" if ends else value + unit
