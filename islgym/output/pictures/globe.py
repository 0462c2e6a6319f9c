"""The Earth, orbits, satellites and links on one Matplotlib axes, seen from afar. Lengths are in Earth radii."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgba_array
from matplotlib.patches import Circle

from islgym.orbits import EARTH_RADIUS_M
from islgym.physics import HORIZON, PITCH, PLANE, POSITION, RADIUS
from islgym.support import Floats, Ints

_ELEVATION_RAD, _AZIMUTH_RAD = np.radians([32.0, 60.0])  # a pole is in view, and the seam of a star
_TOWARDS = np.array([np.cos(_AZIMUTH_RAD), np.sin(_AZIMUTH_RAD), np.tan(_ELEVATION_RAD)]) * np.cos(_ELEVATION_RAD)
_RIGHT = np.array([-np.sin(_AZIMUTH_RAD), np.cos(_AZIMUTH_RAD), 0.0])
_CAMERA = np.column_stack([_RIGHT, np.cross(_TOWARDS, _RIGHT), _TOWARDS])

# Cool and muted, which leaves the warm colours to the links. Neighbouring planes differ most.
_PLANE_COLOURS = to_rgba_array(["#1f5fa8", "#2a9d5c", "#3b3f4a", "#22a7c4", "#7a8f1e", "#7b86d9", "#0b6b66"])
_EARTH_COLOURS = LinearSegmentedColormap.from_list("earth", ["#cfd9e4", "#eef2f7", "#ffffff"])
_MAX_ORBITS = 200  # more would only fill the picture
_TURN_RAD = np.linspace(0, 2 * np.pi, 241)


class Globe:
    """Draws a sky (see `islgym.physics.geometry`), with marks that are the finer the more satellites there are."""

    def __init__(self, axes: Axes, sky: Floats) -> None:
        self._axes = axes
        self._position = sky[:, POSITION : POSITION + 3] / EARTH_RADIUS_M
        self._fineness = min((140 / len(sky)) ** 0.3, 1.2)
        reach = 1.03 * sky[:, RADIUS].max() / EARTH_RADIUS_M
        self._draw_earth()
        self._draw_constellation(sky)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        axes.set_axis_off()

    def draw_links(self, ends: Ints, colours: Any, width: float) -> None:
        """Straight lines, each above those drawn before. `width` is in points at 140 satellites."""
        first, second = self._position[ends.T // 2]
        points = np.linspace(first, second, 24, axis=1)  # enough to end a line where the Earth hides it
        self._draw_lines(points, colors=colours, linewidths=width * self._fineness, zorder=3, capstyle="round")

    def _draw_earth(self) -> None:
        x, y = np.meshgrid(*[np.linspace(-1, 1, 128)] * 2)
        light = 0.8 * np.sqrt(np.maximum(1 - x**2 - y**2, 0)) - 0.4 * x + 0.45 * y
        limb = Circle((0, 0), 1, fill=False, edgecolor="#a9b6c5", linewidth=0.6)
        self._axes.add_patch(limb)
        shading = self._axes.imshow(light, _EARTH_COLOURS, extent=(-1, 1, -1, 1), origin="lower", vmin=-0.5, vmax=1.1)
        shading.set_clip_path(limb)
        latitude = np.radians([-60, -30, 0, 30, 60])[:, None, None]
        x_axis, y_axis, z_axis = np.eye(3)[:, None]
        parallels = np.cos(latitude) * _circles(x_axis, y_axis) + np.sin(latitude) * z_axis
        self._draw_lines(parallels, colors="#c3cdd9", linewidths=0.5, linestyles=":", zorder=1)

    def _draw_constellation(self, sky: Floats) -> None:
        working = sky[:, HORIZON] >= 0
        colours = _PLANE_COLOURS[sky[:, PLANE].astype(int) % len(_PLANE_COLOURS)]
        leaders = np.flatnonzero(working)[np.unique(sky[working, PLANE], return_index=True)[1]]
        if len(leaders) <= _MAX_ORBITS:
            start = self._position[leaders]
            orbits = _circles(start, np.cross(sky[leaders, PITCH : PITCH + 3], start))
            width, alpha = 0.8 * self._fineness, 0.6 * min(self._fineness, 1) ** 1.7
            self._draw_lines(orbits, colors=colours[leaders], linewidths=width, alpha=alpha, zorder=2)
        (x, y), area = _project(self._position).T, 28 * self._fineness**2
        self._axes.scatter(
            x[working], y[working], area, colours[working], edgecolors="white", linewidths=area / 40, zorder=4
        )
        # A satellite whose orbit is lost has no place: the sky holds it on the ground.
        broken = ~working & (sky[:, RADIUS] > EARTH_RADIUS_M)
        self._axes.scatter(x[broken], y[broken], area, "#666666", marker="x", linewidths=self._fineness, zorder=4)

    def _draw_lines(self, points: Floats, **style: Any) -> None:
        self._axes.add_collection(LineCollection(list(_project(points)), **style), autolim=False)


def _circles(start: Floats, quarter: Floats) -> Floats:
    """(n, points, 3) circles about the Earth's centre, from each one's (n, 3) points at 0° and at 90°."""
    return np.asarray(np.cos(_TURN_RAD)[:, None] * start[:, None] + np.sin(_TURN_RAD)[:, None] * quarter[:, None])


def _project(points: Floats) -> Floats:
    """From (..., 3) to the picture's (..., 2). What the Earth hides is NaN, which Matplotlib leaves out."""
    seen = points @ _CAMERA
    hidden = (seen[..., 2] < 0) & (np.hypot(seen[..., 0], seen[..., 1]) <= 1)
    return np.where(hidden[..., None], np.nan, seen[..., :2])
