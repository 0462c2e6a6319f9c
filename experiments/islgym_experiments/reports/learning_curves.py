"""The learning curves of several methods, each with a band over its seeds, and baselines as level lines."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from islgym.support import Floats, InputError
from islgym_agents.runs.history import HEADLINES, RETURNS, History
from islgym_experiments.reports.drawing import MARKERS, finish, label_axis, legend_below, plain
from islgym_experiments.reports.overlay import of_reward, scalars
from islgym_experiments.results.results import Results

SHORTFALL = 0.8  # a seed that ends before this share of the longest is warned of
DASHES = ("--", "-.", ":", (0, (8, 2)))


def shared_tag(tags: Sequence[str], runs: Iterable[History]) -> str | None:
    """The first of these that all runs have, leaving out the runs that have none."""
    logged = [run.tags for run in runs if set(tags) & set(run.tags)]
    return next((tag for tag in tags if logged and all(tag in each for each in logged)), None)


def learning_curves(
    methods: dict[str, list[History]],
    tag: str | None,
    effort: str,
    played: Results | None = None,
    baselines: Sequence[str] = (),
) -> Figure:
    """Without a `tag`, the gain over the reference. `played` has it and the `baselines` on the runs' scenario."""
    everyone = [run for runs in methods.values() for run in runs]
    if tag is None and played and not shared_tag(HEADLINES, everyone):
        tag = f"validation/{'minus' if played.objective.is_custom else 'over'}_reference"
    tag = tag or shared_tag(HEADLINES, everyone) or shared_tag(RETURNS, everyone) or RETURNS[-1]
    way, _, rival = tag.partition("/")[2].partition("_")
    scale = 100 if way == "over" else 1
    zero = 100 if way == "over" else 0
    figure = Figure((6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    names = []
    for number, (label, runs) in enumerate(methods.items()):
        x, values = _aligned(label, [_curve(run, tag, effort, played) for run in runs])
        values = scale * values - zero
        colour = f"C{number}"
        marker = MARKERS[number % len(MARKERS)]
        axes.plot(x, values.mean(axis=0), color=colour, marker=marker, markersize=4, markevery=max(len(x) // 8, 1))
        axes.fill_between(x, values.min(axis=0), values.max(axis=0), color=colour, alpha=0.2, linewidth=0)
        source = "" if tag in runs[0].tags else f", from {shared_tag(RETURNS, runs)}"
        names.append(plain(label) + f" ({len(runs)} seeds)" * (len(runs) > 1) + source)
    for number, label in enumerate(baselines):
        assert played
        if (level := scalars(played, label).get(tag)) is None:
            raise InputError(f"A baseline has no value of {tag}, so it cannot be drawn as a line.")
        axes.axhline(scale * level - zero, color="0.25", linewidth=1, linestyle=DASHES[number % len(DASHES)])
        names.append(plain(label))
    legend_below(figure, list(axes.lines), names)
    if effort == "time":
        label_axis(axes.xaxis, "Processor time", "s")
    else:
        axes.set_xlabel("Steps" if effort == "steps" else "Matchings evaluated")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    name, unit = (tag.removesuffix("_mbps"), "Mbit/s") if tag.endswith("_mbps") else (tag, "")
    if way in ("over", "minus"):
        axes.axhline(0, color="0.6", linewidth=0.8, zorder=0)
        rival = played.reference if played and rival == "reference" else rival
        name = f"{'Gain over' if way == 'over' else 'Difference to'} {rival}"
        name += "" if tag.startswith("validation/") else f", from {tag}"
        unit = "%" * (way == "over")
    label_axis(axes.yaxis, name, unit)
    finish(axes, "The mean and the range of the seeds" * any(len(runs) > 1 for runs in methods.values()))
    return figure


def _curve(run: History, tag: str, effort: str, played: Results | None) -> tuple[Floats, Floats]:
    """A run that lacks the tag may have logged returns, from which it follows."""
    logged = shared_tag(RETURNS, [run])
    if tag in run.tags or not logged or not played or of_reward(played, 1).get(tag) is None:
        return run.curve(tag, effort)
    x, returns = run.curve(logged, effort)
    return x, np.array([of_reward(played, total / played.scenario["epochs"])[tag] for total in returns])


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
