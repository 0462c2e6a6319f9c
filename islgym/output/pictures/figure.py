"""A figure of one epoch: a globe or a map for each matching, with titles and one scale of colours."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, LogNorm, Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import NDArray

from islgym.matching import greedy_links
from islgym.output.frames import directions, earth_angle_rad, latitude_longitude_deg
from islgym.output.ground import is_internet, path_between, placed_sites, site_demand_mbps
from islgym.output.loads import loads, shows_traffic
from islgym.output.pictures.marks import COLOURS, Marks
from islgym.output.pictures.views import FlatMap, Globe, View
from islgym.simulation import Simulator, Snapshot

Pixels = NDArray[np.uint8]
Route = tuple[int, int]  # from one site to another

DPI = 120  # with the sizes of the views, it gives even numbers of pixels, as video codecs need
_TITLE_IN = 0.5
_SCALE_IN = 0.62
_RATE_COLOURS = ListedColormap(colormaps["inferno_r"](np.linspace(0.13, 0.75, 256)))
_LOAD_COLOURS = LinearSegmentedColormap.from_list("load", ["#b4bcc8", "#f2c14e", "#f08a24", "#d63a3a", "#7a0f45"])


def draw(
    simulator: Simulator, panels: Sequence[tuple[str, Snapshot]], flat: bool = False, route: Route | None = None
) -> Figure:
    """Named matchings of one epoch: globes side by side, or maps one above the other.

    With traffic or a route, links are coloured by their loads, and otherwise by their rates.
    """
    traffic = shows_traffic(simulator) or route is not None
    view: View = FlatMap() if flat else _globe_over_sites(simulator, route) if traffic else Globe()
    angle_rad = earth_angle_rad(simulator.episode, panels[0][1].time_s) if flat or traffic else 0.0
    scale = ScalarMappable(*((Normalize(0, 1), _LOAD_COLOURS) if traffic else (_rate_range(simulator), _RATE_COLOURS)))
    shared = set.intersection(*({(a, b) for a, b in shot.ends.tolist()} for _, shot in panels))

    width_in, view_in = view.size_in
    columns = 1 if flat else len(panels)
    rows = len(panels) // columns
    size_in = np.array([columns * width_in, rows * (_TITLE_IN + view_in) + _SCALE_IN])
    figure = Figure(tuple(size_in), DPI, facecolor="white")
    for number, (name, shot) in enumerate(panels):
        left_in = number % columns * width_in
        top_in = size_in[1] - number // columns * (_TITLE_IN + view_in)
        corner_in = np.array([left_in, top_in - _TITLE_IN - view_in]) + view.margins_in[0]
        box = np.array([corner_in, np.subtract(view.size_in, np.sum(view.margins_in, axis=0))]) / size_in
        marks = Marks(figure.add_axes(tuple(box.ravel())), view, shot.ephemeris[0], angle_rad)
        if traffic:
            title, facts = _draw_loads(marks, scale, simulator, shot, route)
        else:
            title, facts = _draw_rates(marks, scale, shot, shared if len(panels) > 1 else None)
        if simulator.scenario.failed_terminals:
            marks.draw_worn(shot.episode.capacity < simulator.radio.terminals)
        links = f"{len(shot.ends):,} links"
        if shot.idle.any():
            marks.draw_idle_links(shot.pairs[shot.idle])
            links += f" ({shot.idle.sum():,} in set-up)"
        summary = ", ".join([f"t = {shot.time_s:,.10g} s", links, *facts])
        x = (left_in + width_in / 2) / size_in[0]
        y = (top_in - np.array([0.21, 0.41])) / size_in[1]
        figure.text(x, y[0], f"{name}: {title}" if name else title, ha="center", size=12, parse_math=False)
        size = min(9, 128 * width_in / len(summary))  # so that a long line fits
        figure.text(x, y[1], summary, ha="center", size=size, color="#555555", parse_math=False)
    _draw_scale(figure, scale, traffic)
    return figure


def pixels(figure: Figure) -> Pixels:
    """A figure as (height, width, 3) bytes."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


def inks() -> Pixels:
    """The (n, 3) colours that any picture may use, although another of the same episode does not."""
    steps = np.linspace(0, 1, 40)
    rgba = np.vstack([_RATE_COLOURS(steps), _LOAD_COLOURS(steps), to_rgba_array([*COLOURS, "white", "black"])])
    return np.asarray(np.round(255 * rgba[:, :3]), np.uint8)


def _draw_rates(
    marks: Marks, scale: ScalarMappable, shot: Snapshot, shared: set[tuple[int, int]] | None
) -> tuple[str, list[str]]:
    """Links that are not among `shared` are outlined. Returns the title, and facts to go under it."""
    up = ~shot.idle
    pairs = shot.pairs[up]
    title = _rate(shot.rate_mbps.sum())
    colours = scale.to_rgba(np.maximum(shot.rate_mbps[up].mean(axis=1), np.finfo(float).tiny))
    marks.draw_planes()
    if shared is None:
        marks.draw_links(pairs, colours, width=2.2)
        return title, []
    own = np.array([(a, b) not in shared for a, b in shot.ends[up].tolist()], bool)
    marks.draw_links(pairs[~own], colours[~own] * (1, 1, 1, 0.6), width=1.2)
    marks.draw_links(pairs[own], "black", width=3.8)
    marks.draw_links(pairs[own], colours[own], width=2.4)
    return title, [f"{own.sum():,} only here (outlined)"]


def _draw_loads(
    marks: Marks, scale: ScalarMappable, simulator: Simulator, shot: Snapshot, route: Route | None
) -> tuple[str, list[str]]:
    """Fuller links are wider and lie on top. Returns the title, and facts to go under it."""
    found = loads(shot)
    measures = shot.state.traffic(shot.outcome)
    order = np.argsort(found.share)
    order = order[~np.isin(order, np.flatnonzero(shot.idle))]
    marks.draw_links(found.pairs[order], scale.to_rgba(found.share[order]), width=0.6 + 1.4 * found.share[order])
    marks.draw_shells(simulator.orbits.shell)
    title = f"{_rate(measures['throughput_mbps'])} delivered"
    facts = [f"{100 * measures['delivered_share']:.0f} % of the demand"]
    if measures["latency_ms"]:
        facts.append(f"mean latency {measures['latency_ms']:.1f} ms")
        if simulator.objective.name == "latency":
            title = facts.pop()
    if route:
        path = path_between(shot, found.routes, *route)
        marks.draw_path(path)
        count = len(path.satellites)
        over = f"{count} satellites" if count > 1 else "one satellite"
        facts = [f"route of {path.latency_ms:.1f} ms over {over}" if count else "no route"]
    marks.draw_sites(placed_sites(shot.episode), site_demand_mbps(shot.episode), named=not route)
    if shot.episode.gateways:
        marks.draw_gateways(shot.episode.gateways)
    return title, facts


def _globe_over_sites(simulator: Simulator, route: Route | None) -> Globe:
    """Above the middle of the route's sites, or else of the demand."""
    episode = simulator.episode
    sites = placed_sites(episode)
    places = directions(sites.latitude_deg, sites.longitude_deg)
    if route:
        middle = places[[site for site in route if not is_internet(episode, site)]].sum(axis=0)
    else:
        middle = site_demand_mbps(episode) @ places
    north, east = latitude_longitude_deg(middle)
    return Globe(float(north if route else np.clip(north, -30, 30)), float(east), has_land=True)


def _rate_range(simulator: Simulator) -> LogNorm:
    """Around greedy's links in the episode's first epoch, so that a colour means the same in every frame."""
    start, finish = simulator.episode.ephemeris(0)
    one_way_mbps = greedy_links(simulator.radio, start, finish, simulator.episode.capacity).weight_mbps / 2
    low, high = np.percentile(one_way_mbps, [10, 95]) if len(one_way_mbps) else (1.0, 10.0)
    return LogNorm(min(low, high / 10), high)


def _draw_scale(figure: Figure, scale: ScalarMappable, of_loads: bool) -> None:
    width, height = np.array([2.88, 0.09]) / figure.get_size_inches()
    axes = figure.add_axes((0.5 - width / 2, 0.44 / figure.get_figheight(), width, height))
    if of_loads:
        bar = figure.colorbar(scale, axes, orientation="horizontal")
        bar.set_ticks([0, 0.25, 0.5, 0.75, 1], labels=["0", "25", "50", "75", "100"])
    else:
        bar = figure.colorbar(scale, axes, orientation="horizontal", extend="both", format="{x:g}")
        low, high = scale.get_clim()
        bar.locator = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.tick_params(labelsize=8, width=0.5)
    axes.spines["outline"].set_linewidth(0.4)
    label = "Load of a link, in its fuller direction (%)" if of_loads else "Rate of a link, each way (Mbit/s)"
    bar.set_label(label, size=9, labelpad=2)


def _rate(mbps: float) -> str:
    value, unit = (mbps / 1e6, "T") if mbps >= 1e6 else (mbps / 1e3, "G") if mbps >= 1e4 else (mbps, "M")
    return f"{value:,.0f} {unit}bit/s" if value >= 1000 else f"{value:.4g} {unit}bit/s"
