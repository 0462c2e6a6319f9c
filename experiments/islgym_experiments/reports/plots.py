"""The plots of one comparison."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from islgym_experiments.reports.columns import figures, marked, reference_of
from islgym_experiments.reports.drawing import any_alphabet, errors, finish, label_axis, plain
from islgym_experiments.results.intervals import Estimate
from islgym_experiments.results.results import Results, Summary

FAR_BELOW = 3  # a policy is off the scale if it loses this many times what the best one gains


class GainScale:
    """How a lead over the reference is drawn: as a gain in per cent, or for a user's objective as a difference."""

    def __init__(self, results: Sequence[Results]) -> None:
        self.in_percent = not any(each.objective.is_custom for each in results)
        self.name = f"{'Gain over' if self.in_percent else 'Difference to'} {reference_of(results)}"
        self.unit = "%" if self.in_percent else ""

    def of(self, summary: Summary) -> Estimate:
        if not self.in_percent:
            return summary.difference_to_reference
        if summary.ratio_to_reference is None:
            return Estimate(value=math.nan)
        ratios = summary.ratio_to_reference.model_dump(exclude_none=True)
        return Estimate(**{name: 100 * (ratio - 1) for name, ratio in ratios.items()})

    def between(self, rewards: Any, reference: Any) -> Any:
        if not self.in_percent:
            return rewards - reference
        return 100 * (rewards / np.where(reference > 0, reference, np.nan) - 1)


def reward_against_time(comparison: Results) -> Figure:
    """Each policy as a point: the best ones are high and to the left."""
    figure = Figure((8, 5), layout="constrained")
    axes = figure.subplots()
    gain = GainScale([comparison])
    reference = comparison.summary[comparison.reference].reward.value
    per_gain = reference / 100 if gain.in_percent else 1.0
    points = []
    for label, summary in _on_scale(figure, comparison).items():
        colour = colour_of(comparison, label)
        at = summary.decision_ms, summary.reward.value
        axes.errorbar(*at, per_gain * errors([gain.of(summary)]), fmt="o", color=colour, ecolor=(colour, 0.3))
        points.append((name_of(comparison, label), colour, at))
    axes.axhline(reference, color="0.6", linewidth=0.8, zorder=0)
    if comparison.bound:
        axes.axhline(comparison.bound.mean_mbps, color="0.3", linestyle="--", label="upper bound (mean)")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderpad=0, borderaxespad=0.3)
    if per_gain:
        to_and_fro = (lambda reward: (reward - reference) / per_gain, lambda ahead: reference + ahead * per_gain)
        label_axis(axes.secondary_yaxis("right", to_and_fro).yaxis, gain.name, gain.unit)
    times_ms = [time_ms for *_, (time_ms, _) in points]
    axes.set(xscale="log", xlim=(min(times_ms) / 4, max(times_ms) * 6))
    axes.margins(y=0.08)
    label_axis(axes.xaxis, "Time per decision", "ms")
    label_axis(axes.yaxis, comparison.objective.label, comparison.objective.unit)
    finish(axes, comparison.environment)
    _label_points(axes, points)
    return figure


def gains(comparison: Results) -> Figure:
    """Each policy's lead over the reference: the mean with its interval, and behind it each episode of each run."""
    gain = GainScale([comparison])
    reference = comparison.values(comparison.reference).mean(axis=0)
    figure, axes, shown = _episodes(comparison, lambda label: gain.between(comparison.values(label), reference))
    for row, (label, summary) in enumerate(shown.items()):
        lead = gain.of(summary)
        axes.errorbar(lead.value, row, xerr=errors([lead]), fmt="o", capsize=4, color=colour_of(comparison, label))
    axes.axvline(0, color="0.6", linewidth=0.8, zorder=0)
    label_axis(axes.xaxis, gain.name, gain.unit)
    return figure


def against_bounds(comparison: Results) -> Figure:
    """Each episode of each run as a share of that episode's own upper bound."""
    assert comparison.bound
    bounds = np.array([mbps or math.nan for mbps in comparison.bound.sum_mbps])
    figure, axes, _ = _episodes(comparison, lambda label: 100 * comparison.values(label) / bounds, alpha=0.6)
    axes.axvline(100, color="0.3", linestyle="--")
    label_axis(axes.xaxis, "Share of the episode's upper bound", "%")
    return figure


def colour_of(comparison: Results, label: str) -> str:
    others = [each for each in comparison.summary if each != comparison.reference]
    return f"C{others.index(label)}" if label in others else "0.25"


def name_of(comparison: Results, label: str) -> str:
    return plain(marked(label, comparison.summary[label]))


def _episodes(
    comparison: Results, values_of: Callable[[str], Any], alpha: float = 0.3
) -> tuple[Figure, Axes, dict[str, Summary]]:
    """A row for each policy, with a dot for each episode of each run."""
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    shown = _on_scale(figure, comparison)
    figure.set_size_inches(8, 1.4 + 0.4 * len(shown))
    for row, label in enumerate(shown):
        values = values_of(label).ravel()
        heights = row + np.linspace(-0.25, 0.25, len(values))
        axes.plot(values, heights, ".", color=colour_of(comparison, label), alpha=alpha, markeredgewidth=0)
    axes.set_yticks(range(len(shown)), [name_of(comparison, label) for label in shown])
    axes.set_ylim(len(shown) - 0.5, -0.5)
    finish(axes, comparison.environment)
    return figure, axes, shown


def _on_scale(figure: Figure, comparison: Results) -> dict[str, Summary]:
    """The policies to draw. Those so far behind that they would squeeze the rest into one line are only named."""
    gain = GainScale([comparison])
    leads = {label: gain.of(summary).value for label, summary in comparison.summary.items()}
    best = max(leads.values())
    floor = min(-FAR_BELOW * best, -5) if gain.in_percent else -(FAR_BELOW**2) * best
    low = [label for label, lead in leads.items() if best > 0 and lead < floor]
    if low:
        names = (f"{name_of(comparison, label)} {figures(leads[label], 2)} {gain.unit}".strip() for label in low)
        figure.supxlabel(f"Below the scale: {', '.join(names)}", fontsize="small", color="0.35", wrap=True)
    return {label: summary for label, summary in comparison.summary.items() if label not in low}


def _label_points(axes: Axes, points: list[tuple[str, str, tuple[float, float]]]) -> None:
    """Put each label at the nearest place beside its point that is inside the axes and free."""
    places = [(side, rise) for rise in (0, 11, -11, 22, -22, 33, -33) for side in (8, -8)]
    with any_alphabet():
        axes.figure.draw_without_rendering()  # type: ignore[union-attr]
        taken = [Bbox([axes.transData.transform(at)] * 2).padded(5) for _, _, at in points]
        for text, colour, at in points:
            note = axes.annotate(text, at, (0, 0), textcoords="offset points", va="center", color=colour)
            note.set(in_layout=False, path_effects=[withStroke(linewidth=3, foreground="white")])
            for side, rise in [*places, places[0]]:
                note.set(position=(side, rise), horizontalalignment="left" if side > 0 else "right")
                extent = note.get_window_extent()
                if axes.bbox.count_contains(extent.corners()) == 4 and not extent.count_overlaps(taken):
                    break
            taken.append(extent)
