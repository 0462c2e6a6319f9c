"""The figures of a comparison and of a sweep."""

import io
import math
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import StrMethodFormatter
from matplotlib.transforms import Bbox

from islgym_experiments.comparing.results import GREEDY, Cell, Comparison, Summary
from islgym_experiments.intervals import Estimate
from islgym_experiments.reports.labels import printable
from islgym_experiments.reports.tables import marked

GAIN = "Gain over greedy (%)"
RATE = "Sum of rates (Mbit/s)"
LONGEST_LABEL, LONGEST_TITLE = 40, 56
FAR_BELOW = 3  # a policy is off the scale if it loses this many times what the best one gains


def rate_against_time(comparison: Comparison) -> Figure:
    """Each policy as a point: the best ones are high and to the left."""
    figure = Figure((8, 5), layout="constrained")
    axes = figure.subplots()
    greedy_mbps = comparison.summary[GREEDY].sum_mbps.value
    shown, off_scale = _on_scale(comparison)
    points = {}
    for label, summary in shown.items():
        rate_mbps = summary.sum_mbps.value
        errors = greedy_mbps * _errors(summary.ratio_to_greedy)
        colour = _colour(comparison, label)
        axes.errorbar(summary.decision_ms, rate_mbps, errors, fmt="o", color=colour, ecolor=(colour, 0.3))
        points[label] = summary.decision_ms, rate_mbps
    axes.axhline(greedy_mbps, color="0.6", linewidth=0.8, zorder=0)
    if comparison.bound:
        axes.axhline(comparison.bound.mean_mbps, color="0.3", linestyle="--", label="upper bound (mean)")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderpad=0, borderaxespad=0.3)
    if greedy_mbps:
        to_and_fro = (lambda mbps: 100 * (mbps / greedy_mbps - 1), lambda gain: greedy_mbps * (1 + gain / 100))
        axes.secondary_yaxis("right", to_and_fro).set_ylabel(GAIN)
    axes.set(xscale="log", xlabel="Time per decision (ms)", ylabel=RATE)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    times_ms = [time_ms for time_ms, _ in points.values()]
    axes.set_xlim(min(times_ms) / 4, max(times_ms) * 6)
    axes.ticklabel_format(axis="y", useOffset=False, style="plain")
    axes.margins(y=0.08)
    _finish(axes, comparison.environment)
    _note_off_scale(figure, off_scale)
    _label_points(axes, [(_short(label, shown[label]), _colour(comparison, label), at) for label, at in points.items()])
    return figure


def gains(comparison: Comparison) -> Figure:
    """Each policy's gain over greedy: the mean with its interval, and behind it each episode of each run."""
    shown, off_scale = _on_scale(comparison)
    figure = Figure((8, 1.4 + 0.4 * len(shown)), layout="constrained")
    axes = figure.subplots()
    greedy = comparison.values(GREEDY)
    for row, (label, summary) in enumerate(shown.items()):
        each = 100 * (comparison.values(label) / np.where(greedy > 0, greedy, np.nan) - 1).ravel()
        colour, ratio = _colour(comparison, label), summary.ratio_to_greedy
        axes.plot(each, row + np.linspace(-0.25, 0.25, len(each)), ".", color=colour, alpha=0.3, markeredgewidth=0)
        axes.errorbar(_gain(ratio), row, xerr=100 * _errors(ratio), fmt="o", capsize=4, color=colour)
    axes.axvline(0, color="0.6", linewidth=0.8, zorder=0)
    if comparison.bound:
        axes.axvline(_gain(comparison.bound.ratio_to(greedy)), color="0.3", linestyle="--", label="upper bound (mean)")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderpad=0, borderaxespad=0.3)
    axes.set_yticks(range(len(shown)), [_short(*policy) for policy in shown.items()])
    axes.set(xlabel=GAIN, ylim=(len(shown) - 0.5, -0.5))
    _finish(axes, comparison.environment)
    _note_off_scale(figure, off_scale)
    return figure


def over_grid(cells: Sequence[Cell], relative: bool) -> Figure:
    """The rate, or the gain over greedy, along the grid's first keyword. The other keywords make the panels."""
    along, *others = cells[0].keywords
    panels: dict[str, list[Cell]] = {}
    for cell in cells:
        panels.setdefault(", ".join(f"{key}={cell.keywords[key]}" for key in others), []).append(cell)
    columns = min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = Figure((max(7, 3.4 * columns), 0.8 + 3.2 * rows), layout="constrained")
    first, axes = cells[0].comparison, None
    for number, (title, panel) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, number, sharey=axes)
        for rank, label in enumerate(first.summary):
            summaries = [cell.comparison.summary[label] for cell in panel]
            estimates = [summary.ratio_to_greedy if relative else summary.sum_mbps for summary in summaries]
            heights = [*map(_gain, estimates)] if relative else [summary.sum_mbps.value for summary in summaries]
            errors = np.hstack([*map(_errors, estimates)]) * (100 if relative else 1)
            # Side by side, so that none is hidden. On the steep lines of rates, a shift would look like a difference.
            places = np.arange(len(panel)) + 0.2 * relative * ((rank + 0.5) / len(first.summary) - 0.5)
            axes.errorbar(places, heights, errors, fmt="o-", capsize=3, color=_colour(first, label))
        axes.set_xticks(range(len(panel)), [_plain(cell.keywords[along]) for cell in panel])
        axes.set(xlabel=along, ylabel=(GAIN if relative else RATE) if (number - 1) % columns == 0 else "")
        _finish(axes, title)
    rates_mbps = [cell.comparison.summary[GREEDY].sum_mbps.value for cell in cells]
    if not relative and max(rates_mbps) > 20 * min(rates_mbps) > 0:
        figure.axes[0].set_yscale("log")
    names = [_short(*policy) for policy in first.summary.items()]
    handles: list[Any] = figure.axes[0].containers
    figure.legend(handles, names, loc="outside lower center", ncols=3, frameon=False)
    return figure


def as_png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    with _any_alphabet():
        figure.savefig(picture, format="png", dpi=130)
    return picture.getvalue()


def _on_scale(comparison: Comparison) -> tuple[dict[str, Summary], dict[str, Summary]]:
    """The policies to draw, and those so far below greedy that they would squeeze the rest into one line."""
    best = max(_gain(summary.ratio_to_greedy) for summary in comparison.summary.values())
    floor = min(-FAR_BELOW * best, -5) if best > 0 else -math.inf
    low = {label: summary for label, summary in comparison.summary.items() if _gain(summary.ratio_to_greedy) < floor}
    return {label: summary for label, summary in comparison.summary.items() if label not in low}, low


def _note_off_scale(figure: Figure, policies: dict[str, Summary]) -> None:
    if policies:
        names = (f"{_short(label, one)} {_gain(one.ratio_to_greedy):+.0f} %" for label, one in policies.items())
        figure.supxlabel(f"Below the scale: {', '.join(names)}", fontsize="small", color="0.35", wrap=True)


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


def _gain(ratio: Estimate | None) -> float:
    return 100 * (ratio.value - 1) if ratio else math.nan


def _errors(estimate: Estimate | None) -> Any:
    """An interval as Matplotlib's lengths below and above."""
    if estimate is None or estimate.low is None or estimate.high is None:
        return np.zeros((2, 1))
    return np.array([[estimate.value - estimate.low], [estimate.high - estimate.value]])


def _colour(comparison: Comparison, label: str) -> str:
    return "0.25" if label == GREEDY else f"C{list(comparison.summary).index(label) - 1}"


def _short(label: str, summary: Summary) -> str:
    return _plain(marked(label, summary))


def _plain(name: object, longest: int = LONGEST_LABEL) -> str:
    """Shortened in the middle, and with no dollar sign that Matplotlib would take for mathematics."""
    text = printable(name)
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"
    return text.replace("$", r"\$")


def _any_alphabet() -> AbstractContextManager[None]:
    """A letter that the font lacks is drawn as a box, which needs no warning."""
    return warnings.catch_warnings(action="ignore", category=UserWarning)
