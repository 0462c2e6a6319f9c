"""One epoch as the input folder of satgenpy, the network generator of the simulator Hypatia."""

import math
import re

import numpy as np

from islgym.orbits import EARTH_RADIUS_M
from islgym.output.frames import directions, earth_angle_rad, instant, turned
from islgym.output.ground import placed_sites
from islgym.output.tles import fit_tles
from islgym.physics import HORIZON, POSITION
from islgym.simulation import Simulator, Snapshot
from islgym.sites import Sites
from islgym.support import Floats, InputError, Ints

HYPATIA_FILES = ("tles.txt", "isls.txt", "ground_stations.txt", "gsl_interfaces_info.txt", "description.txt")
_EQUATOR_M = 6378135.0  # of WGS 72, on which Hypatia's ground stations stand
_FLATTENING = 1 / 298.26
_SAMPLE_S = 10  # between two looks at the links' lengths, in which they gain far less than the limit's margin
_MOST_SAMPLES = 10_000


def hypatia_files(simulator: Simulator, shot: Snapshot) -> dict[str, str]:
    """The text of each of HYPATIA_FILES. Hypatia's time 0 is the epoch's start.

    Hypatia knows no outages, so satellites that are out of order are left out, and the others close ranks.
    Nor does it know set-up, so links that are idle throughout the epoch are left out too. Gateways follow the
    sites among the ground stations.
    """
    working = shot.ephemeris[0][:, HORIZON] >= 0
    if not working.any():
        raise InputError(f"No satellite works in epoch {shot.epoch}, so there is nothing to hand to Hypatia.")
    pairs = np.vstack([shot.pairs[~shot.idle], shot.rings])
    renumbered = np.unique(np.sort((np.cumsum(working) - 1)[pairs], axis=1), axis=0)
    places = filter(None, (placed_sites(shot.episode), shot.episode.gateways))
    stations = [station for sites in places for station in _ground_stations(sites)]
    tles = _tles(simulator, shot, np.flatnonzero(working))
    longest_m = _longest_link_m(tles, renumbered, simulator.scenario.period_s)
    lines = (
        tles,
        [f"{first} {second}" for first, second in renumbered],
        [f"{number},{station}" for number, station in enumerate(stations)],
        [f"{node},1,1.0" for node in range(working.sum() + len(stations))],
        _description(simulator, shot.ephemeris[0, working, POSITION : POSITION + 3], longest_m),
    )
    return {name: "".join(f"{line}\n" for line in own) for name, own in zip(HYPATIA_FILES, lines, strict=True)}


def _tles(simulator: Simulator, shot: Snapshot, satellites: Ints) -> list[str]:
    from sgp4.conveniences import jday_datetime
    from sgp4.propagation import gstime

    start = instant(simulator.episode, shot.time_s)
    if start.year not in range(2000, 2057):
        raise InputError(f"Hypatia reads element sets of the years 2000 to 2056, and this epoch is in {start.year}.")
    # Hypatia takes the Earth's angle from the date. A Walker shell has its own, and is turned to make up for that.
    turn_rad = gstime(sum(jday_datetime(start))) - earth_angle_rad(simulator.episode, shot.time_s)
    states = simulator.orbits.states(simulator.episode.placement, np.array([shot.time_s]))
    position_m, velocity_m_s = (turned(vectors[0, satellites], turn_rad) for vectors in states)
    # Its packet simulator checks the product of these two, and nothing else reads them.
    sizes = np.unique(simulator.plane[satellites], return_counts=True)[1]
    lines = [f"{len(sizes)} {sizes[0]}" if (sizes == sizes[0]).all() else f"1 {len(satellites)}"]
    for number, tle in enumerate(fit_tles(position_m, velocity_m_s, start)):
        one_word = re.sub(r"[^!-~]+", "_", simulator.names[satellites[number]])
        lines += [f"{one_word} {number}", *tle]
    return lines


def _ground_stations(sites: Sites) -> list[str]:
    normal = directions(sites.latitude_deg, sites.longitude_deg)
    flat = (1 - _FLATTENING) ** 2
    place_m = _EQUATOR_M * normal * (1, 1, flat) / np.sqrt(1 - (1 - flat) * normal[:, 2:] ** 2)
    rows = zip(sites.names, sites.latitude_deg, sites.longitude_deg, place_m, strict=True)
    return [
        f"{name.replace(',', ';')},{north:.6f},{east:.6f},0.0,{x:.3f},{y:.3f},{z:.3f}"
        for name, north, east, (x, y, z) in rows
    ]


def _longest_link_m(tles: list[str], pairs: Ints, period_s: float) -> float:
    """At any time in the epoch, with the satellites where Hypatia will put them."""
    from sgp4.api import Satrec, SatrecArray

    records = [Satrec.twoline2rv(*lines) for lines in zip(tles[2::3], tles[3::3], strict=True)]
    satellites = SatrecArray(records)
    day = np.array([records[0].jdsatepoch])
    longest_km = 0.0
    for time_s in np.linspace(0, period_s, min(math.ceil(period_s / _SAMPLE_S), _MOST_SAMPLES) + 1):
        position_km = satellites.sgp4(day, np.array([records[0].jdsatepochF + time_s / 86_400]))[1][:, 0]
        lengths_km = np.linalg.norm(position_km[pairs[:, 0]] - position_km[pairs[:, 1]], axis=1)
        longest_km = np.nanmax(lengths_km, initial=longest_km)
    return 1e3 * longest_km


def _description(simulator: Simulator, position_m: Floats, longest_m: float) -> list[str]:
    """Hypatia limits a ground link's length, not its elevation, and stops at a link in space that is too long."""
    scenario = simulator.scenario
    radius_m = np.linalg.norm(position_m, axis=1)
    elevation = math.radians(scenario.min_elevation_deg)
    slant_m = np.sqrt(radius_m**2 - (EARTH_RADIUS_M * math.cos(elevation)) ** 2) - EARTH_RADIUS_M * math.sin(elevation)
    in_sight_m = 2 * math.sqrt(max(radius_m.max() ** 2 - (EARTH_RADIUS_M + 1e3 * scenario.clearance_km) ** 2, 0))
    allowed_m = min(in_sight_m, 1e3 * (scenario.max_range_km or math.inf))
    return [f"max_gsl_length_m={np.median(slant_m):.1f}", f"max_isl_length_m={1.001 * max(allowed_m, longest_m):.1f}"]
