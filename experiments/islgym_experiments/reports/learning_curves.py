"""The learning curves of several methods, each with a band over its seeds."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from islgym.support import Floats, InputError
from islgym_agents.runs.history import HEADLINES, History
from islgym_experiments.reports.drawing import MARKERS, finish, label_axis, legend_below, plain

SHORTFALL = 0.8  # a seed that ends before this share of the longest is warned of


def learning_curves(methods: dict[str, list[Path]], tag: str | None, effort: str) -> Figure:
    histories = {label: [History(run) for run in runs] for label, runs in methods.items()}
    if tag is None:
        ratio, difference = HEADLINES
        tag = ratio if all(ratio in run.tags for runs in histories.values() for run in runs) else difference
    figure = Figure((6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    names = []
    for number, (label, runs) in enumerate(histories.items()):
        x, values = _aligned(label, [run.curve(tag, effort) for run in runs])
        colour = f"C{number}"
        marker = MARKERS[number % len(MARKERS)]
        axes.plot(x, values.mean(axis=0), color=colour, marker=marker, markersize=4, markevery=max(len(x) // 8, 1))
        axes.fill_between(x, values.min(axis=0), values.max(axis=0), color=colour, alpha=0.2, linewidth=0)
        names.append(plain(label) + f" ({len(runs)} seeds)" * (len(runs) > 1))
    if effort == "time":
        label_axis(axes.xaxis, "Processor time", "s")
    else:
        axes.set_xlabel("Steps" if effort == "steps" else "Matchings evaluated")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    label_axis(axes.yaxis, *((tag.removesuffix("_mbps"), "Mbit/s") if tag.endswith("_mbps") else (tag, "")))
    several = any(len(runs) > 1 for runs in methods.values())
    finish(axes, "The mean and the range of the seeds" * several)
    legend_below(figure, list(axes.lines), names)
    return figure


def _aligned(label: str, curves: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The (seeds, points) values on one axis, as far as all seeds reach: a mean of fewer would jump."""
    start = max(x[0] for x, _ in curves)
    ends = [x[-1] for x, _ in curves]
    if start > min(ends):
        raise InputError(f"The runs of {label!r} have no stretch of the x axis in common.")
    if min(ends) < SHORTFALL * max(ends):
        warnings.warn(f"The curve of {label!r} ends with its shortest run, well before the longest.", stacklevel=1)
    shared = np.unique(np.concatenate([x for x, _ in curves]).clip(start, min(ends)))
    return shared, np.array([np.interp(shared, *curve) for curve in curves])
