"""The plots of a sweep or a suite. They run along the first keyword, and the other keywords make the panels."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from islgym_experiments.reports import drawing
from islgym_experiments.reports.columns import objective_of
from islgym_experiments.reports.plots import GainScale, name_of, style_of
from islgym_experiments.results import intervals
from islgym_experiments.results.intervals import Estimate
from islgym_experiments.results.results import Cell, Results

MOST_PANELS = 24
# By the ending of a keyword's name.
UNITS = {"mbps": "Mbit/s", "km": "km", "s": "s", "deg": "°", "db": "dB", "ghz": "GHz", "mhz": "MHz", "w": "W", "k": "K"}


def gains(cells: Sequence[Cell]) -> Figure:
    gain = GainScale([cell.comparison for cell in cells])
    return _over_grid(cells, gain.of, lambda _: (gain.name, gain.unit))


def rewards(cells: Sequence[Cell]) -> Figure:
    def axis(results: list[Results]) -> tuple[str, str]:
        objective = objective_of(results)
        return objective.label, objective.unit

    return _over_grid(cells, lambda results, label: results.summary[label].reward, axis)


def latencies(cells: Sequence[Cell]) -> Figure:
    def latency(results: Results, label: str) -> Estimate:
        if results.has("latency_ms") and (values := results.values(label, "latency_ms")).all():
            return intervals.mean(values)
        return Estimate(value=math.nan)  # without a path there is no latency

    return _over_grid(cells, latency, lambda _: ("Latency", "ms"))


def _over_grid(
    cells: Sequence[Cell],
    estimate: Callable[[Results, str], Estimate],
    name_and_unit: Callable[[list[Results]], tuple[str, str]],
) -> Figure:
    along, *others = cells[0].keywords
    first = cells[0].comparison
    panels: dict[tuple[str, ...], list[Cell]] = {}
    for cell in cells:
        panels.setdefault(tuple(f"{key} = {_as_text(cell.keywords[key])}" for key in others), []).append(cell)
    shown = list(panels.items())[:MOST_PANELS]
    columns = min(len(shown), 2 if len(shown) == 4 else 3)
    rows = math.ceil(len(shown) / columns)
    figure = Figure((max(7, 3.6 * columns), 0.5 + 3.2 * rows), layout="constrained")
    if len(shown) < len(panels):
        figure.suptitle(f"The first {len(shown)} of {len(panels):,} panels", fontsize="medium")
    axes = None
    for number, (title, panel) in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, number, sharey=None if "objective" in others else axes)
        _draw_panel(axes, panel, along, estimate, letters=int(10 * figure.get_figwidth() / columns))
        drawing.finish(axes, *title, longest=34)
    for number, (axes, (_, panel)) in enumerate(zip(figure.axes, shown, strict=True)):
        _scale_heights(axes)
        drawing.label_axis(axes.yaxis, *name_and_unit([cell.comparison for cell in panel]))
        axes.yaxis.label.set_visible(number % columns == 0 or "objective" in others)
    drawing.legend_below(figure, list(figure.axes[0].containers), [name_of(first, label) for label in first.summary])
    return figure


def _draw_panel(
    axes: Axes, panel: list[Cell], along: str, estimate: Callable[[Results, str], Estimate], letters: int
) -> None:
    """Numbers stand at their values and are joined. Anything else has no order, and stands side by side."""
    numeric = all(type(cell.keywords[along]) in (int, float) for cell in panel)
    if numeric:
        panel = sorted(panel, key=lambda cell: cell.keywords[along])
    values = [cell.keywords[along] for cell in panel]
    first = panel[0].comparison
    for rank, label in enumerate(first.summary):
        estimates: list[Any] = [estimate(cell.comparison, label) for cell in panel]
        places = values if numeric else np.arange(len(panel)) + 0.5 * ((rank + 0.5) / len(first.summary) - 0.5)
        heights = [each.value for each in estimates]
        style = style_of(first, label)
        style.update(linestyle="-" if numeric else "", markersize=5, capsize=4)
        axes.errorbar(places, heights, drawing.errors(estimates), ecolor=(style["color"], 0.45), elinewidth=1, **style)
    if numeric:
        _numeric_axis(axes, along, values, letters)
        return
    ticks = range(0, len(panel), math.ceil(len(panel) / 12))
    names = [drawing.plain(_as_text(values[tick]).removeprefix("islgym/"), 24) for tick in ticks]
    slanted: dict[str, Any] = {"rotation": 35, "ha": "right"} if len(names) * max(map(len, names)) > letters else {}
    axes.set_xticks(ticks, names, **slanted)
    axes.set(xlabel=along, xlim=(-0.5, len(panel) - 0.5))


def _numeric_axis(axes: Axes, keyword: str, values: list[float], letters: int) -> None:
    """With ticks at the swept values, but for those whose labels would touch. `letters` fit along the axis."""
    logarithmic = drawing.spans_a_decade(values)
    if logarithmic:
        axes.set_xscale("log")
    name, _, ending = keyword.rpartition("_")
    drawing.label_axis(axes.xaxis, *((name, UNITS[ending]) if name and ending in UNITS else (keyword, "")))
    places = np.log(values) if logarithmic else np.array(values, float)
    places = 0.75 * letters * (places - places[0]) / (np.ptp(places) or 1)
    ticks = []
    free_from = -math.inf
    for value, place in zip(values, places, strict=True):
        half_width = (len(axes.xaxis.get_major_formatter()(value)) + 1) / 2
        if place - half_width >= free_from:
            ticks.append(value)
            free_from = place + half_width
    axes.set_xticks(ticks)


def _scale_heights(axes: Axes) -> None:
    """Judged by the means of all panels that share the axis, since an interval may reach below zero."""
    panels = axes.get_shared_y_axes().get_siblings(axes)
    means = np.concatenate([np.asarray(bars[0].get_ydata(), float) for each in panels for bars in each.containers])
    if np.isfinite(means).any() and drawing.spans_a_decade(means[np.isfinite(means)]):
        axes.set_yscale("log")


def _as_text(value: object) -> str:
    return drawing.number(value) if isinstance(value, float) else "none" if value is None else str(value)
