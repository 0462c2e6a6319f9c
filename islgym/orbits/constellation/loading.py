"""From an element file to a constellation: its shells and planes, and what was left out."""

from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

import numpy as np

from islgym.orbits.constellation.loose import loose_planes
from islgym.orbits.constellation.mean_orbits import MeanOrbits
from islgym.orbits.constellation.named_planes import column_of, named_planes
from islgym.orbits.constellation.planes import first_plane_of_star, mean_node_deg
from islgym.orbits.constellation.selection import START_SPAN, Dropped, Satellite, select, why_decayed
from islgym.orbits.constellation.shells import find_shells
from islgym.orbits.elements.formats import read_element_sets
from islgym.scenario import ElementOptions
from islgym.support import InputError, Ints, located, read_text, told_apart

MAX_FILE_BYTES = 128_000_000


@dataclass(frozen=True)
class Plane:
    node_deg: float
    satellites: tuple[Satellite, ...]
    """In order along the orbit."""


@dataclass(frozen=True)
class Shell:
    kind: str
    """A star has a seam between its first and last plane, a delta has none, and loose is what is in no shell."""
    planes: tuple[Plane, ...]

    @property
    def satellites(self) -> list[Satellite]:
        return [satellite for plane in self.planes for satellite in plane.satellites]


@dataclass(frozen=True)
class Constellation:
    format: str
    epoch: datetime
    objects: int
    shells: tuple[Shell, ...]
    dropped: tuple[Dropped, ...]

    @property
    def planes(self) -> list[Plane]:
        return [plane for shell in self.shells for plane in shell.planes]

    @property
    def satellites(self) -> list[Satellite]:
        return [satellite for shell in self.shells for satellite in shell.satellites]

    @property
    def names(self) -> tuple[str, ...]:
        """The satellites' names, with a count added to repeated ones so that each stands for one satellite."""
        return told_apart([satellite.elements.name for satellite in self.satellites])


def load_constellation(options: ElementOptions) -> Constellation:
    """Read `options.elements`. The result may have no satellites, if all are left out."""
    if options.elements is None:
        raise InputError("No element file was given: set `elements` to its path.")
    text = read_text(options.elements, MAX_FILE_BYTES)
    # Without the path and a scenario's other keywords, which change nothing here but would miss the cache.
    choices = ElementOptions(**options.model_dump(include=set(ElementOptions.model_fields) - {"elements"}))
    with located(options.elements):
        return _constellation(text, choices)


@lru_cache(maxsize=4)  # A vector environment builds many copies. Keyed by content, so an edited file is read anew.
def _constellation(text: str, options: ElementOptions) -> Constellation:
    format_name, sets = read_element_sets(text, column_of(options.planes_from), options.verify_checksums)
    epoch, satellites, dropped, kept = select(sets, options)
    orbits = MeanOrbits(*(np.array([getattr(one, name) for one in satellites]) for name in MeanOrbits._fields))
    if options.planes_from:
        working, spares, loose = named_planes([one.elements for one in satellites], orbits, options.planes_from)
    else:
        working, spares, loose = find_shells(orbits)
    why = "given no plane by planes_from" if options.planes_from else "outside the working planes"
    latest_start = options.start_time or epoch + START_SPAN
    for index in spares:
        spare = satellites[index]
        decay = why_decayed(spare.elements, latest_start)
        reason = "decayed" if decay else "spare"
        if reason in options.keep or spare.elements in kept:
            loose = np.append(loose, index)
        else:
            where = f"at {spare.altitude_km:.0f} km and {spare.inclination_deg:.2f}°"
            dropped.append(Dropped(spare.elements.name, reason, decay or f"{where}, {why}"))
    shells = sorted((_working_shell(_planes(planes, satellites)) for planes in working), key=_inclination_and_altitude)
    if len(loose):
        shells.append(Shell("loose", _planes(loose_planes(loose, orbits), satellites)))
    return Constellation(format_name, epoch, len(sets), tuple(shells), tuple(dropped))


def _planes(groups: list[Ints], satellites: list[Satellite]) -> tuple[Plane, ...]:
    planes = []
    for group in groups:
        members = sorted((satellites[index] for index in group), key=lambda one: one.along_orbit_deg)
        planes.append(Plane(mean_node_deg(np.array([one.node_deg for one in members])), tuple(members)))
    return tuple(sorted(planes, key=lambda plane: plane.node_deg))


def _working_shell(planes: tuple[Plane, ...]) -> Shell:
    first = first_plane_of_star(np.array([plane.node_deg for plane in planes]), planes[0].satellites[0].inclination_deg)
    return Shell("delta", planes) if first is None else Shell("star", planes[first:] + planes[:first])


def _inclination_and_altitude(shell: Shell) -> tuple[float, float]:
    inclination_deg, altitude_km = np.median([(one.inclination_deg, one.altitude_km) for one in shell.satellites], 0)
    return round(inclination_deg, 1), altitude_km
