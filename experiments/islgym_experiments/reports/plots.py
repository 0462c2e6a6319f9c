"""The figures of a comparison and of a sweep."""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import StrMethodFormatter
from matplotlib.transforms import Bbox

from islgym_experiments.reports.columns import figures, marked, objective_of, with_unit
from islgym_experiments.reports.labels import shortened
from islgym_experiments.results.intervals import Estimate
from islgym_experiments.results.results import GREEDY, Cell, Results, Summary

LONGEST_LABEL = 40
LONGEST_TITLE = 56
FAR_BELOW = 3  # a policy is off the scale if it loses this many times what the best one gains
MOST_PANELS = 24


class GainScale:
    """How a lead over greedy is drawn: as a gain in per cent, or for a user's objective as a difference."""

    def __init__(self, results: Sequence[Results]) -> None:
        self.in_percent = not any(each.objective.is_custom for each in results)
        self.name = "Gain over greedy" if self.in_percent else "Difference to greedy"
        self.axis = f"{self.name} (%)" if self.in_percent else self.name

    def of(self, summary: Summary) -> float:
        if not self.in_percent:
            return summary.difference_to_greedy.value
        return 100 * (summary.ratio_to_greedy.value - 1) if summary.ratio_to_greedy else math.nan

    def errors(self, summary: Summary) -> Any:
        return 100 * _errors(summary.ratio_to_greedy) if self.in_percent else _errors(summary.difference_to_greedy)

    def between(self, rewards: Any, greedy: Any) -> Any:
        return 100 * (rewards / np.where(greedy > 0, greedy, np.nan) - 1) if self.in_percent else rewards - greedy


def reward_against_time(comparison: Results) -> Figure:
    """Each policy as a point: the best ones are high and to the left."""
    figure = Figure((8, 5), layout="constrained")
    lead = GainScale([comparison])
    axes = figure.subplots()
    greedy = comparison.summary[GREEDY].reward.value
    per_lead = greedy / 100 if lead.in_percent else 1.0
    shown = _on_scale(figure, comparison)
    points = {}
    for label, summary in shown.items():
        colour = _colour(comparison, label)
        points[label] = summary.decision_ms, summary.reward.value
        axes.errorbar(*points[label], per_lead * lead.errors(summary), fmt="o", color=colour, ecolor=(colour, 0.3))
    axes.axhline(greedy, color="0.6", linewidth=0.8, zorder=0)
    if comparison.bound:
        axes.axhline(comparison.bound.mean_mbps, color="0.3", linestyle="--", label="upper bound (mean)")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderpad=0, borderaxespad=0.3)
    if per_lead:
        to_and_fro = (lambda reward: (reward - greedy) / per_lead, lambda ahead: greedy + ahead * per_lead)
        axes.secondary_yaxis("right", to_and_fro).set_ylabel(lead.axis)
    axes.set(xscale="log", xlabel="Time per decision (ms)", ylabel=reward_axis([comparison]))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    times_ms = [time_ms for time_ms, _ in points.values()]
    axes.set_xlim(min(times_ms) / 4, max(times_ms) * 6)
    axes.ticklabel_format(axis="y", useOffset=False, style="plain")
    axes.margins(y=0.08)
    _finish(axes, comparison.environment)
    _label_points(axes, [(_short(label, shown[label]), _colour(comparison, label), at) for label, at in points.items()])
    return figure


def leads(comparison: Results) -> Figure:
    """Each policy's lead over greedy: the mean with its interval, and behind it each episode of each run."""
    lead = GainScale([comparison])
    greedy = comparison.values(GREEDY)
    figure, axes, shown = _episodes(comparison, lambda label: lead.between(comparison.values(label), greedy))
    for row, (label, summary) in enumerate(shown.items()):
        colour = _colour(comparison, label)
        axes.errorbar(lead.of(summary), row, xerr=lead.errors(summary), fmt="o", capsize=4, color=colour)
    axes.axvline(0, color="0.6", linewidth=0.8, zorder=0)
    axes.set_xlabel(lead.axis)
    return figure


def against_bounds(comparison: Results) -> Figure:
    """Each episode of each run as a share of that episode's own upper bound."""
    assert comparison.bound
    bounds = np.array([mbps or math.nan for mbps in comparison.bound.sum_mbps])
    figure, axes, _ = _episodes(comparison, lambda label: 100 * comparison.values(label) / bounds, alpha=0.6)
    axes.axvline(100, color="0.3", linestyle="--")
    axes.ticklabel_format(axis="x", useOffset=False, style="plain")
    axes.set_xlabel("Share of the episode's upper bound (%)")
    return figure


def over_grid(cells: Sequence[Cell], relative: bool) -> Figure:
    """The reward, or the lead over greedy, along the grid's first keyword. The other keywords make the panels."""
    along, *others = cells[0].keywords
    results = [cell.comparison for cell in cells]
    lead = GainScale(results)
    first = results[0]
    axes = None
    panels: dict[str, list[Cell]] = {}
    for cell in cells:
        panels.setdefault(", ".join(f"{key}={cell.keywords[key]}" for key in others), []).append(cell)
    count = min(len(panels), MOST_PANELS)
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure((max(7, 3.4 * columns), 0.8 + 3.2 * rows), layout="constrained")
    if count < len(panels):
        figure.suptitle(f"The first {count} of {len(panels):,} panels", fontsize="medium")
    for number, (title, panel) in enumerate(list(panels.items())[:count], 1):
        axes = figure.add_subplot(rows, columns, number, sharey=None if "objective" in others else axes)
        for rank, label in enumerate(first.summary):
            summaries = [cell.comparison.summary[label] for cell in panel]
            heights = [lead.of(summary) if relative else summary.reward.value for summary in summaries]
            errors = np.hstack([lead.errors(summary) if relative else _errors(summary.reward) for summary in summaries])
            # Side by side, so that none is hidden. On the steep lines of rates, a shift would look like a difference.
            places = np.arange(len(panel)) + 0.2 * relative * ((rank + 0.5) / len(first.summary) - 0.5)
            axes.errorbar(places, heights, errors, fmt="o-", capsize=3, color=_colour(first, label))
        ticks = range(0, len(panel), math.ceil(len(panel) / 12))
        axes.set_xticks(ticks, [_plain(panel[tick].keywords[along]) for tick in ticks])
        height = lead.axis if relative else reward_axis(results)
        axes.set(xlabel=along, ylabel=height if (number - 1) % columns == 0 else "")
        _finish(axes, title)
    rewards = [each.summary[GREEDY].reward.value for each in results]
    if not relative and lead.in_percent and max(rewards) > 20 * min(rewards) > 0:
        figure.axes[0].set_yscale("log")
    names = [_short(*policy) for policy in first.summary.items()]
    handles: list[Any] = figure.axes[0].containers
    figure.legend(handles, names, loc="outside lower center", ncols=3, frameon=False)
    return figure


def reward_axis(results: Sequence[Results]) -> str:
    objective = objective_of(results)
    return _plain(with_unit(objective.label, objective))


def as_png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    with _any_alphabet():
        figure.savefig(picture, format="png", dpi=130)
    return picture.getvalue()


def _episodes(
    comparison: Results, values_of: Callable[[str], Any], alpha: float = 0.3
) -> tuple[Figure, Axes, dict[str, Summary]]:
    """A row for each policy, with a dot for each episode of each run."""
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    shown = _on_scale(figure, comparison)
    figure.set_size_inches(8, 1.4 + 0.4 * len(shown))
    for row, label in enumerate(shown):
        each = values_of(label).ravel()
        colour = _colour(comparison, label)
        axes.plot(each, row + np.linspace(-0.25, 0.25, len(each)), ".", color=colour, alpha=alpha, markeredgewidth=0)
    axes.set_yticks(range(len(shown)), [_short(*policy) for policy in shown.items()])
    axes.set_ylim(len(shown) - 0.5, -0.5)
    _finish(axes, comparison.environment)
    return figure, axes, shown


def _on_scale(figure: Figure, comparison: Results) -> dict[str, Summary]:
    """The policies to draw. Those so far below greedy that they would squeeze the rest into one line are named."""
    lead = GainScale([comparison])
    policies = comparison.summary
    best = max(map(lead.of, policies.values()))
    floor = min(-FAR_BELOW * best, -5) if lead.in_percent else -(FAR_BELOW**2) * best
    low = {label: summary for label, summary in policies.items() if best > 0 and lead.of(summary) < floor}
    if low:
        unit = " %" * lead.in_percent
        names = (f"{_short(label, one)} {figures(lead.of(one), 2)}{unit}" for label, one in low.items())
        figure.supxlabel(f"Below the scale: {', '.join(names)}", fontsize="small", color="0.35", wrap=True)
    return {label: summary for label, summary in policies.items() if label not in low}


def _label_points(axes: Axes, points: list[tuple[str, str, tuple[float, float]]]) -> None:
    """Put each label at the nearest place beside its point that is inside the axes and free."""
    places = [(side, rise) for rise in (0, 11, -11, 22, -22, 33, -33) for side in (8, -8)]
    with _any_alphabet():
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


def _finish(axes: Axes, title: str) -> None:
    axes.set_title(_plain(title, LONGEST_TITLE), loc="left", fontsize="medium")
    axes.grid(color="0.93")
    axes.set_axisbelow(True)


def _errors(estimate: Estimate | None) -> Any:
    """An interval as Matplotlib's lengths below and above."""
    if estimate is None or estimate.low is None or estimate.high is None:
        return np.zeros((2, 1))
    return np.array([[estimate.value - estimate.low], [estimate.high - estimate.value]])


def _colour(comparison: Results, label: str) -> str:
    return "0.25" if label == GREEDY else f"C{list(comparison.summary).index(label) - 1}"


def _short(label: str, summary: Summary) -> str:
    return _plain(marked(label, summary))


def _plain(name: object, longest: int = LONGEST_LABEL) -> str:
    """Shortened in the middle, and with no dollar sign that Matplotlib would take for mathematics."""
    return shortened(name, longest).replace("$", r"\$")


def _any_alphabet() -> AbstractContextManager[None]:
    """A letter that the font lacks is drawn as a box, which needs no warning."""
    return warnings.catch_warnings(action="ignore", category=UserWarning)
