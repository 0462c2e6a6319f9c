"""A figure of one epoch: a globe for each matching, with titles and one scale of rates."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import NDArray

from islgym.network import match
from islgym.output.pictures.globe import Globe
from islgym.physics import candidates
from islgym.simulation import Simulator, Snapshot

Pixels = NDArray[np.uint8]

PANEL_IN, HEIGHT_IN, DPI = 4.8, 5.6, 120  # even numbers of pixels, as video codecs need
_RATE_COLOURS = ListedColormap(colormaps["inferno_r"](np.linspace(0.13, 0.75, 256)))


def draw(simulator: Simulator, panels: Sequence[tuple[str, Snapshot]]) -> Figure:
    """Named matchings of one epoch, side by side. Links that not all of them make are marked."""
    figure = Figure((PANEL_IN * len(panels), HEIGHT_IN), DPI, facecolor="white")
    scale = ScalarMappable(_rate_range(simulator), _RATE_COLOURS)
    shared = set.intersection(*({(a, b) for a, b in shot.ends.tolist()} for _, shot in panels))
    width = 1 / len(panels)
    for column, (name, shot) in enumerate(panels):
        globe = Globe(figure.add_axes((column * width, 0.11, width, 0.8)), shot.skies[0])
        colours = scale.to_rgba(np.maximum(shot.rate_mbps.mean(axis=1), np.finfo(float).tiny))
        summary = f"{len(shot.ends):,} links"
        if len(panels) == 1:
            globe.draw_links(shot.ends, colours, width=2.2)
        else:
            own = np.array([(a, b) not in shared for a, b in shot.ends.tolist()], bool)
            globe.draw_links(shot.ends[~own], colours[~own] * (1, 1, 1, 0.6), width=1.2)
            globe.draw_links(shot.ends[own], "black", width=3.8)
            globe.draw_links(shot.ends[own], colours[own], width=2.4)
            summary += f", {own.sum():,} only here (outlined)"
        centre, title = (column + 0.5) * width, f"{_figures(shot.rate_mbps.sum())} Mbit/s"
        figure.text(centre, 0.962, f"{name}: {title}" if name else title, ha="center", size=12, parse_math=False)
        figure.text(centre, 0.927, f"t = {shot.time_s:,.10g} s, {summary}", ha="center", size=9, color="#555555")
    _draw_scale(figure, scale, 0.6 * width)
    return figure


def pixels(figure: Figure) -> Pixels:
    """A figure as (height, width, 3) bytes."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


def _rate_range(simulator: Simulator) -> LogNorm:
    """Around greedy's links in the episode's first epoch, so that a colour means the same in every frame."""
    start, end = simulator.episode.skies(0)
    ends, weight = candidates(simulator.radio, start, end)
    one_way_mbps = weight[match(ends, weight, weight, 2 * len(start))] / 2
    low, high = np.percentile(one_way_mbps, [10, 95]) if len(one_way_mbps) else (1.0, 10.0)
    return LogNorm(min(low, high / 10), high)


def _draw_scale(figure: Figure, scale: ScalarMappable, width: float) -> None:
    axes = figure.add_axes((0.5 - width / 2, 0.078, width, 0.016))
    bar = figure.colorbar(scale, axes, orientation="horizontal", extend="both", format="{x:g}")
    low, high = scale.get_clim()
    bar.locator = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.tick_params(labelsize=8, width=0.5)
    axes.spines["outline"].set_linewidth(0.4)
    bar.set_label("Rate of a link, each way (Mbit/s)", size=9, labelpad=2)


def _figures(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
