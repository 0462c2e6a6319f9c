"""Satellites, links, sites and a route on one Matplotlib axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from islgym.orbits import EARTH_RADIUS_M
from islgym.output.frames import directions, turned
from islgym.output.ground import Path
from islgym.output.pictures.views import View
from islgym.physics import HORIZON, PITCH, PLANE, POSITION, RADIUS
from islgym.sites import Sites
from islgym.support import Bools, Floats, Ints

# Cool and muted, which leaves the warm colours to the links. Neighbouring planes differ most.
PLANE_COLOURS = ("#1f5fa8", "#2a9d5c", "#3b3f4a", "#22a7c4", "#7a8f1e", "#7b86d9", "#0b6b66")
SHELL_COLOURS = ("#5d6470", "#1f5fa8", "#7a8f1e", "#22a7c4")
BROKEN = "#666666"
SITE = "#12a594"
SITE_NAME = "#075e57"
ROUTE = "#0b57e0"
IDLE = "#6a3fd1"
COLOURS = (*PLANE_COLOURS, *SHELL_COLOURS, BROKEN, SITE, SITE_NAME, ROUTE, IDLE)
_MAX_ORBITS = 200  # more would only fill the picture
_MAX_NAMES = 10
_LARGE_SITES = 30
_SIDES = (1, 0, "left", "center"), (-1, 0, "right", "center"), (0, -1, "center", "top"), (0, 1, "center", "bottom")
_TURN_RAD = np.linspace(0, 2 * np.pi, 241)


class Marks:
    """Draws positions (see `islgym.physics.geometry`), with marks that are the finer the more satellites there are.

    Given the Earth's angle, it draws in the frame that turns with the Earth.
    """

    def __init__(self, axes: Axes, view: View, positions: Floats, earth_angle_rad: float = 0.0) -> None:
        self._axes = axes
        self._view = view
        self._positions = positions
        self._position = turned(positions[:, POSITION : POSITION + 3], -earth_angle_rad) / EARTH_RADIUS_M
        self._normal = turned(positions[:, PITCH : PITCH + 3], -earth_angle_rad)
        self._working = positions[:, HORIZON] >= 0
        self._fineness = min((140 / len(positions)) ** 0.3, 1.2)
        view.draw_earth(axes, reach=positions[:, RADIUS].max() / EARTH_RADIUS_M)

    def draw_planes(self) -> None:
        """Orbits and satellites, in a colour for each plane."""
        plane = self._positions[:, PLANE].astype(int)
        colours = to_rgba_array(PLANE_COLOURS)[plane % len(PLANE_COLOURS)]
        leaders = np.flatnonzero(self._working)[np.unique(plane[self._working], return_index=True)[1]]
        if len(leaders) <= _MAX_ORBITS:
            start = self._position[leaders, None]
            quarter = np.cross(self._normal[leaders, None], start)
            orbits = np.cos(_TURN_RAD)[:, None] * start + np.sin(_TURN_RAD)[:, None] * quarter
            alpha = 0.6 * min(self._fineness, 1) ** 1.7
            self._draw_lines(orbits, colors=colours[leaders], linewidths=0.8 * self._fineness, alpha=alpha, zorder=2)
        self._draw_satellites(colours, area=28)

    def draw_shells(self, shell: Ints) -> None:
        """Satellites, in a colour for each shell."""
        self._draw_satellites(to_rgba_array(SHELL_COLOURS)[shell % len(SHELL_COLOURS)], area=10)

    def draw_worn(self, worn: Bools) -> None:
        """A ring round each of these satellites."""
        spots = self._view.project(self._position[worn & self._working])
        self._draw_dots(spots, 50 * self._fineness**2, "none", edgecolors="black", linewidths=0.6, zorder=4)

    def _draw_satellites(self, colours: Floats, area: float) -> None:
        """`area` is in square points at 140 satellites."""
        spots = self._view.project(self._position)
        area *= self._fineness**2
        working = self._working
        self._draw_dots(spots[working], area, colours[working], edgecolors="white", linewidths=area / 40, zorder=4)
        # A satellite whose orbit is lost has no place: its row holds it on the ground.
        broken = ~self._working & (self._positions[:, RADIUS] > EARTH_RADIUS_M)
        cross = 28 * self._fineness**2
        self._draw_dots(spots[broken], cross, BROKEN, marker="x", linewidths=self._fineness, zorder=4)

    def draw_links(self, pairs: Ints, colours: Any, width: Floats | float) -> None:
        """Straight lines between satellites, each above those before. `width` is in points at 140 satellites."""
        points = _straight(*self._position[pairs.T])
        self._draw_lines(points, colors=colours, linewidths=width * self._fineness, zorder=3, capstyle="round")

    def draw_idle_links(self, pairs: Ints) -> None:
        style = {"linewidths": 1.1 * self._fineness, "linestyles": (0, (2.5, 1.5)), "zorder": 3.5}
        self._draw_lines(_straight(*self._position[pairs.T]), colors=IDLE, **style)

    def draw_sites(self, sites: Sites, demand_mbps: Floats, named: bool) -> None:
        """Circles whose areas follow the demand. The largest may be named, where there is room."""
        largest_first = np.argsort(-demand_mbps, kind="stable")
        spots = self._view.project(directions(sites.latitude_deg, sites.longitude_deg))[largest_first]
        share = demand_mbps[largest_first] / (demand_mbps.sum() or 1)
        area = 3 + 110 * share / max(share[0], 0.05)
        self._draw_dots(spots, area, SITE, alpha=0.75, edgecolors="white", linewidths=0.4, zorder=5)
        large = spots[:_LARGE_SITES]
        boxes: list[Bbox] = []
        for rank in np.flatnonzero(np.isfinite(large[:, 0])) if named else ():
            name = self._write_name(sites.names[largest_first[rank]], spots[rank], SITE_NAME)
            covered, box = self._place(name, area[rank] ** 0.5 / 2, np.delete(large, rank, axis=0))
            if covered or box.count_overlaps(boxes) or len(boxes) == _MAX_NAMES:
                name.remove()
            else:
                boxes.append(box)

    def draw_gateways(self, gateways: Sites) -> None:
        spots = self._view.project(directions(gateways.latitude_deg, gateways.longitude_deg))
        self._draw_dots(spots, 26, "black", marker="^", edgecolors="white", linewidths=0.5, zorder=5.5)

    def draw_path(self, path: Path) -> None:
        """Its ends with their names, and the way between them if there is one."""
        ground = np.array([directions(end.latitude_deg, end.longitude_deg) for end in path.ends])
        stops = np.vstack([ground[0], self._position[path.satellites], ground[-1]])
        hops = _straight(stops[:-1], stops[1:])
        if path.satellites:
            self._draw_lines(hops, colors="white", linewidths=3.8, zorder=6, capstyle="round")
            self._draw_lines(hops[1:-1], colors=ROUTE, linewidths=2.2, zorder=6, capstyle="round")
            self._draw_lines(hops[[0, -1]], colors=ROUTE, linewidths=1.6, linestyles=(0, (1, 0.8)), zorder=6)
            self._draw_dots(self._view.project(stops[1:-1]), 14, "white", edgecolors=ROUTE, zorder=7)
        spots = self._view.project(ground)
        self._draw_dots(spots, 34, ROUTE, marker="s", edgecolors="white", linewidths=0.8, zorder=7)
        for end, spot in zip(path.ends, spots, strict=True):
            if np.isfinite(spot).all():
                name = self._write_name(end.name, spot, ROUTE, weight="bold", size=8.5)
                self._place(name, 4, self._view.project(hops).reshape(-1, 2))

    def _write_name(self, name: str, spot: Floats, colour: str, size: float = 7.5, **style: Any) -> Annotation:
        style |= {"path_effects": [withStroke(linewidth=2.2, foreground="white")], "zorder": 8, "parse_math": False}
        at = spot[0], spot[1]
        return self._axes.annotate(name[:30], at, (0, 0), textcoords="offset points", color=colour, size=size, **style)

    def _place(self, name: Annotation, gap_pt: float, others: Floats) -> tuple[int, Bbox]:
        """Put a name on the side of its spot where it covers the fewest other spots. Returns how many, and its box."""
        self._axes.apply_aspect()
        others = self._axes.transData.transform(others)

        def put(side: tuple[int, int, str, str]) -> tuple[int, Bbox]:
            name.set(position=(side[0] * (gap_pt + 1.5), side[1] * (gap_pt + 1.5)), ha=side[2], va=side[3])
            box = name.get_window_extent().padded(2)
            cut_off = self._axes.bbox.count_contains(box.corners()) < 4
            return box.count_contains(others) + cut_off * (len(others) + 1), box

        return put(min(_SIDES, key=lambda side: put(side)[0]))

    def _draw_dots(self, spots: Floats, area: Floats | float, colours: Any, **style: Any) -> None:
        self._axes.scatter(spots[:, 0], spots[:, 1], area, colours, **style)

    def _draw_lines(self, points: Floats, **style: Any) -> None:
        self._axes.add_collection(LineCollection(list(self._view.project_lines(points)), **style), autolim=False)


def _straight(first: Floats, second: Floats) -> Floats:
    """With enough points to end a line where the Earth hides it, and to bend it on a map."""
    return np.linspace(first, second, 32, axis=1)
