"""What all plots share: units, intervals, users' text and files."""

import io
import math
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from islgym.support import write_whole
from islgym_experiments.reports.labels import shortened
from islgym_experiments.results.intervals import Estimate

LONGEST_LABEL = 40
LONGEST_TITLE = 56
MARKERS = "os^Dv<>P"  # so that lines differ in grey print too
_RATES = {"kbit/s": 1e-3, "Mbit/s": 1.0, "Gbit/s": 1e3, "Tbit/s": 1e6}


def label_axis(axis: Axis, name: str, unit: str) -> None:
    """Label an axis whose data is drawn, with plain numbers. A rate gets the prefix that suits its size."""
    low, high = axis.get_view_interval()
    typical = max(abs(low), abs(high)) / 3
    if axis.get_scale() == "log":
        typical = math.sqrt(low * high)
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
        axis.set_minor_formatter(NullFormatter())
    size = 1.0
    if unit == "Mbit/s":
        unit = next((each for each in reversed(_RATES) if _RATES[each] <= typical), "kbit/s")
        size = _RATES[unit]
    axis.set_major_formatter(lambda value, _: number(value / size))
    axis.set_label_text(plain(f"{name} ({unit})" if unit else name, LONGEST_TITLE))


def number(value: float) -> str:
    return f"{round(value, 12) + 0.0:,.10g}".replace("-", "−")


def spans_a_decade(values: Any) -> bool:
    """Whether they belong on a logarithmic axis."""
    return bool(np.max(values) >= 10 * np.min(values) > 0)


def errors(estimates: list[Estimate | None]) -> Any:
    """Intervals as Matplotlib's (2, n) lengths below and above."""
    lengths = np.zeros((2, len(estimates)))
    for column, each in enumerate(estimates):
        if each and each.low is not None and each.high is not None:
            lengths[:, column] = each.value - each.low, each.high - each.value
    return lengths


def finish(axes: Axes, *title: str, longest: int = LONGEST_TITLE) -> None:
    """Add the grid, and the lines of the title."""
    axes.set_title("\n".join(plain(line, longest) for line in title), loc="left", fontsize="medium")
    axes.grid(color="0.93")
    axes.set_axisbelow(True)


def legend_below(figure: Figure, handles: list[Any], names: list[str]) -> None:
    """In as many columns as fit. The figure grows, so that the legend takes no room from the plot."""
    width, height = figure.get_size_inches()
    columns = max(int(width / (0.8 + 0.09 * max(map(len, names)))), 1)
    figure.set_size_inches(width, height + 0.22 * math.ceil(len(names) / columns))
    legend = figure.legend(handles, ["-"] * len(names), loc="outside lower center", ncols=columns, frameon=False)
    for text, name in zip(legend.get_texts(), names, strict=True):  # Matplotlib may drop one that starts with _
        text.set_text(name)


def plain(name: object, longest: int = LONGEST_LABEL) -> str:
    """Shortened in the middle, and with no dollar sign that Matplotlib would take for mathematics."""
    return shortened(name, longest).replace("$", r"\$")


def as_bytes(figure: Figure, kind: str = "png", dpi: int = 130) -> bytes:
    file = io.BytesIO()
    # A letter that the font lacks is drawn as a box. Publishers refuse the default fonts, which are of Type 3.
    with warnings.catch_warnings(action="ignore", category=UserWarning), matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(file, format=kind, dpi=dpi)
    return file.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    """For print, in the format that the name ends in."""
    write_whole(path, as_bytes(figure, path.suffix.lower()[1:], dpi=200))
