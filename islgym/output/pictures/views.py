"""Two ways to lay the Earth and the space around it on a page. Points are (..., 3), in Earth radii."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Circle
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

from islgym.output.frames import directions, latitude_longitude_deg
from islgym.output.pictures.land import land
from islgym.support import Floats

_SEA, _LAND, _SHADOW = (np.array(to_rgb(colour)) for colour in ("#ffffff", "#e2e6e6", "#cfd9e4"))
_EDGE = "#a9b6c5"
_GRID = "#c3cdd9"


@dataclass(frozen=True)
class Globe:
    """The Earth from afar, above a latitude and a longitude. Without `has_land`, the points may be inertial."""

    latitude_deg: float = 32.0  # a pole is in view, and the seam of a star
    longitude_deg: float = 60.0
    has_land: bool = False

    size_in: ClassVar = (4.8, 4.48)
    margins_in: ClassVar = ((0.0, 0.0), (0.0, 0.0))  # left and below, right and above

    @property
    def camera(self) -> Floats:
        """Its columns point right, up, and towards the viewer."""
        towards, right = directions([self.latitude_deg, 0], [self.longitude_deg, self.longitude_deg + 90])
        return np.column_stack([right, np.cross(towards, right), towards])

    def project(self, points: Floats) -> Floats:
        """To the picture's (..., 2). What the Earth hides is NaN, which Matplotlib leaves out."""
        seen = points @ self.camera
        hidden = (seen[..., 2] < 0) & (np.hypot(seen[..., 0], seen[..., 1]) <= 1)
        return np.where(hidden[..., None], np.nan, seen[..., :2])

    def project_lines(self, points: Floats) -> Floats:
        return self.project(points)

    def draw_earth(self, axes: Axes, reach: float) -> None:
        """`reach` is the largest radius that has to fit."""
        limb = Circle((0, 0), 1, fill=False, edgecolor=_EDGE, linewidth=0.6)
        axes.add_patch(limb)
        axes.imshow(_disc(self), extent=(-1, 1, -1, 1), origin="lower").set_clip_path(limb)
        parallels = directions(np.arange(-60, 61, 30)[:, None], np.linspace(0, 360, 241))
        axes.add_collection(LineCollection(list(self.project(parallels)), colors=_GRID, lw=0.5, ls=":", zorder=1))
        axes.set(xlim=(-1.03 * reach, 1.03 * reach), ylim=(-1.03 * reach, 1.03 * reach), aspect="equal")
        axes.set_axis_off()


@dataclass(frozen=True)
class FlatMap:
    """Longitude across and latitude up. Everything is drawn at the point of the ground below it."""

    size_in: ClassVar = (9.6, 4.78)
    margins_in: ClassVar = ((0.36, 0.22), (0.12, 0.0))

    def project(self, points: Floats) -> Floats:
        return np.stack(latitude_longitude_deg(points)[::-1], axis=-1)

    def project_lines(self, points: Floats) -> Floats:
        """(lines, points, 2). A line that leaves by one edge runs on beyond it, breaks, and comes in by the other."""
        lines = self.project(points)
        lines[..., 0] = np.unwrap(lines[..., 0], period=360)
        overhang = np.round(lines[..., 0] / 360)
        again = lines.copy()
        again[..., 0] -= 360 * (overhang.max(axis=1) + overhang.min(axis=1))[:, None]
        again[~overhang.any(axis=1)] = np.nan
        return np.concatenate([lines, np.full((len(lines), 1, 2), np.nan), again], axis=1)

    def draw_earth(self, axes: Axes, reach: float) -> None:
        if (share := land()) is not None:
            axes.imshow(_ground_colours(share), extent=(-180, 180, -90, 90), origin="lower")
        axes.set(xlim=(-180, 180), ylim=(-90, 90), aspect="equal", axisbelow=True)
        for axis, ticks, sides in ((axes.xaxis, range(-120, 121, 60), "WE"), (axes.yaxis, range(-60, 61, 30), "SN")):
            axis.set_ticks(ticks, [f"{abs(tick)}°{sides[tick > 0] if tick else ''}" for tick in ticks])
        axes.tick_params(length=0, pad=2, labelsize=7, labelcolor="#555555")
        axes.grid(color=_GRID, linewidth=0.5, linestyle=":")
        axes.spines[:].set(color=_EDGE, linewidth=0.6)


View = Globe | FlatMap


@lru_cache(maxsize=2)  # the frames of an episode share it
def _disc(globe: Globe) -> NDArray[np.uint8]:
    """The Earth's face, lit from the upper left."""
    share = land() if globe.has_land else None
    x, y = np.meshgrid(*[np.linspace(-1, 1, 128 if share is None else 800)] * 2)
    z = np.sqrt(np.maximum(1 - x**2 - y**2, 0))
    shade = np.clip((1.1 - 0.8 * z + 0.4 * x - 0.45 * y) / 1.6, 0, 1)[..., None] ** 1.5
    if share is None:
        return np.asarray(np.round(255 * (1 + shade * (_SHADOW - 1))), np.uint8)
    north, east = latitude_longitude_deg(np.stack([x, y, z], axis=-1) @ globe.camera.T)
    cells = np.array([north + 90, east + 180]) * len(share) / 180 - 0.5
    ground = _ground_colours(map_coordinates(share, cells, order=1, mode="nearest"))
    return np.asarray(np.round(ground * (1 + 0.6 * shade * (_SHADOW - 1))), np.uint8)


def _ground_colours(land_share: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return np.linspace(255 * _SEA, 255 * _LAND, 256).round().astype(np.uint8)[land_share]
