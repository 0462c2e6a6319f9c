"""The plots of one comparison."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from islgym_experiments.reports.columns import described, figures, lead_of, marked
from islgym_experiments.reports.drawing import MARKERS, errors, finish, label_axis, legend_below, plain
from islgym_experiments.results.intervals import Estimate
from islgym_experiments.results.results import Results

FAR_BELOW = 3  # a policy is off the scale if it loses this many times what the best one gains
WIDTH = 7.0  # in inches


class GainScale:
    """How a lead over the reference is drawn: as a gain in per cent, or for a user's objective as a difference."""

    def __init__(self, results: Sequence[Results]) -> None:
        self.in_percent = lead_of(results) == "ratio_to_reference"
        self.name = described(lead_of(results), results)[0]
        self.unit = "%" if self.in_percent else ""

    def of(self, results: Results, label: str) -> Estimate:
        if not self.in_percent:
            return results.difference(label)
        ratio = results.ratio(label)
        ratios = ratio.model_dump(exclude_none=True) if ratio else {"value": math.nan}
        return Estimate(**{name: 100 * (each - 1) for name, each in ratios.items()})

    def between(self, rewards: Any, reference: Any) -> Any:
        if not self.in_percent:
            return rewards - reference
        return 100 * (rewards / np.where(reference > 0, reference, np.nan) - 1)


def gain_against_time(results: Results) -> Figure:
    """Each policy as a point: the best ones are high and to the left."""
    figure = Figure((WIDTH, 4), layout="constrained")
    axes = figure.subplots()
    gain = GainScale([results])
    labels, left_out = _on_scale(results)
    names = [name_of(results, label) for label in labels]
    handles: list[Any] = []
    for label in labels:
        lead = gain.of(results, label)
        at_ms = results.summary[label].decision_ms
        handles.append(axes.errorbar(at_ms, lead.value, errors([lead]), ls="", capsize=3, **style_of(results, label)))
    if results.bound:
        ahead = gain.between(results.bound.mean_mbps, results.summary[results.reference].reward.value)
        handles.append(axes.axhline(ahead, color="0.3", linestyle="--"))
        names.append("upper bound")
    axes.axhline(0, color="0.6", linewidth=0.8, zorder=0)
    times_ms = [results.summary[label].decision_ms for label in labels]
    axes.set(xscale="log", xlim=(min(times_ms) / 3, max(times_ms) * 3))
    label_axis(axes.xaxis, "Time per decision", "ms")
    label_axis(axes.yaxis, gain.name, gain.unit)
    finish(axes, results.environment, *left_out)
    legend_below(figure, handles, names)
    return figure


def gains(results: Results) -> Figure:
    """Each policy's lead over the reference: the mean with its interval, and behind it each episode of each run."""
    gain = GainScale([results])
    labels, left_out = _on_scale(results)
    figure = Figure((WIDTH, 1.4 + 0.4 * len(labels)), layout="constrained")
    axes = figure.subplots()
    reference = results.values(results.reference).mean(axis=0)
    for row, label in enumerate(labels):
        style = style_of(results, label)
        leads = gain.between(results.values(label), reference).ravel()
        axes.plot(leads, row + np.linspace(-0.25, 0.25, len(leads)), ".", color=style["color"], alpha=0.3, mew=0)
        lead = gain.of(results, label)
        axes.errorbar(lead.value, row, xerr=errors([lead]), capsize=4, **style)
    axes.set_yticks(range(len(labels)), [name_of(results, label) for label in labels])
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.axvline(0, color="0.6", linewidth=0.8, zorder=0)
    label_axis(axes.xaxis, gain.name, gain.unit)
    finish(axes, results.environment, *left_out)
    return figure


def traffic(results: Results, title: str) -> Figure:
    """The throughput over time, and beside it the distribution of latency."""
    figure = Figure((WIDTH + 2, 3.2), layout="constrained")
    over_time, latency = figure.subplots(1, 2)
    for label, profile in results.profiles.items():
        style = style_of(results, label) | {"markevery": 0.15, "markersize": 4}
        minutes = np.arange(len(profile.throughput_mbps)) * profile.epochs_apart * results.scenario["period_s"] / 60
        over_time.plot(minutes, profile.throughput_mbps, **style)
        count = len(profile.latency_ms)
        latency.plot(profile.latency_ms, 100 * (np.arange(count) + 0.5) / max(count, 1), **style)
    latency.set(xlim=(0, None), ylim=(0, 100))
    label_axis(over_time.xaxis, "Time", "min")
    label_axis(over_time.yaxis, "Throughput", "Mbit/s")
    label_axis(latency.xaxis, "Latency", "ms")
    label_axis(latency.yaxis, "Demand with a lower latency", "%")
    finish(over_time, title)
    finish(latency)
    legend_below(figure, list(over_time.lines), [name_of(results, label) for label in results.profiles])
    return figure


def style_of(results: Results, label: str) -> dict[str, Any]:
    """A policy's colour and marker, the same in all plots."""
    others = [each for each in results.summary if each != results.reference]
    rank = others.index(label) if label in others else -1
    return {"color": f"C{rank}" if rank >= 0 else "0.25", "marker": MARKERS[(rank + 1) % len(MARKERS)]}


def name_of(results: Results, label: str) -> str:
    return plain(marked(label, results))


def _on_scale(results: Results) -> tuple[list[str], list[str]]:
    """The policies to draw, and a line for each of those so far behind that they would squeeze the rest together."""
    gain = GainScale([results])
    leads = {label: gain.of(results, label).value for label in results.summary}
    best = max(leads.values())
    floor = min(-FAR_BELOW * best, -5) if gain.in_percent else -(FAR_BELOW**2) * best
    low = [label for label, lead in leads.items() if best > 0 and lead < floor]
    lines = [f"Below the scale: {label}, {figures(leads[label], 2)} {gain.unit}".strip() for label in low]
    return [label for label in leads if label not in low], lines
