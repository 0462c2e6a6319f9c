"""Signs that a scenario is not what its author thinks."""

from collections.abc import Iterator

import numpy as np

from islgym.episodes import Episode
from islgym.orbits import EARTH_RADIUS_M
from islgym.physics import HORIZON, PITCH, PLANE, RADIUS
from islgym.support import Floats
from islgym.traffic import ring_pairs

NAMED_SITES = 8


def input_warnings(episode: Episode, about_traffic: bool) -> Iterator[str]:
    scenario = episode.scenario
    if not (about_traffic or scenario.sites or scenario.demand):
        return
    positions = episode.ephemeris_at(np.zeros(1))[0]
    if len(episode.sites.names) == 1:
        yield "There is only one site, so there is no traffic."
    reach_deg = _highest_latitude_served_deg(positions, scenario.min_elevation_deg)
    places = filter(None, (episode.sites, episode.gateways))
    if unseen := [each.names[row] for each in places for row in np.flatnonzero(abs(each.latitude_deg) > reach_deg)]:
        more = f" and {len(unseen) - NAMED_SITES:,} more" if len(unseen) > NAMED_SITES else ""
        yield (
            f"No satellite ever sees {', '.join(unseen[:NAMED_SITES])}{more}: with min_elevation_deg="
            f"{scenario.min_elevation_deg:g}, the constellation serves latitudes up to {reach_deg:.1f}°."
        )
    sizes = np.unique(positions[positions[:, HORIZON] >= 0, PLANE], return_counts=True)[1]
    held = len(ring_pairs(episode.radio, positions))
    whole = sizes[sizes > 1].sum()
    if not scenario.terminals and 2 * held < whole:
        yield (
            f"The rings have only {held:,} of their {whole:,} links: neighbours in a plane are out of sight, or beyond "
            "max_range_km or clearance_km."
        )


def _highest_latitude_served_deg(positions: Floats, min_elevation_deg: float) -> float:
    """The highest that a satellite flies over, and the radius of its footprint."""
    working = positions[positions[:, HORIZON] >= 0]
    elevation = np.radians(min_elevation_deg)
    footprint = np.arccos(EARTH_RADIUS_M / working[:, RADIUS] * np.cos(elevation)) - elevation
    inclination = np.arccos(np.minimum(np.abs(working[:, PITCH + 2]), 1))
    return float(np.degrees(inclination + footprint).max(initial=0))
