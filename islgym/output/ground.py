"""The ground as it can be shown. The Internet is a site without a place, so its gateways stand in for it."""

from typing import NamedTuple

import numpy as np

from islgym.episodes import Episode
from islgym.output.frames import directions, turned
from islgym.physics import POSITION
from islgym.simulation import Snapshot
from islgym.sites import Sites
from islgym.support import Floats
from islgym.traffic import Routes


class Place(NamedTuple):
    name: str
    latitude_deg: float
    longitude_deg: float


class Path(NamedTuple):
    """The way of least delay between two sites, which the first part of their demand takes."""

    satellites: list[int]  # none without a path
    latency_ms: float
    ends: list[Place]  # the sites. For the Internet it is the gateway in use, or nothing without a path.
    gateway: str  # its name, or empty


def placed_sites(episode: Episode) -> Sites:
    """All sites but the Internet."""
    count = len(episode.sites.names) - (episode.gateways is not None)
    return Sites._make(field[:count] for field in episode.sites)


def site_demand_mbps(episode: Episode) -> Floats:
    """What each of the placed sites asks to send and to receive when the episode begins."""
    mbps = episode.demand().mbps
    return np.asarray(mbps.sum(axis=0) + mbps.sum(axis=1))[: len(placed_sites(episode).names)]


def is_internet(episode: Episode, site: int) -> bool:
    return episode.gateways is not None and site == len(episode.sites.names) - 1


def gateway_of(shot: Snapshot, satellite: int) -> Place:
    """The nearest gateway, which sees the satellite if any does."""
    gateways = shot.episode.gateways
    assert gateways is not None
    towards = turned(directions(gateways.latitude_deg, gateways.longitude_deg), shot.state.ground.earth_angle_rad)
    return _place(gateways, int(np.argmax(towards @ shot.ephemeris[0, satellite, POSITION : POSITION + 3])))


def path_between(shot: Snapshot, routes: Routes, source: int, target: int) -> Path:
    satellites = routes.path(source, target)
    ends = []
    gateway = ""
    for site, hop in ((source, 0), (target, -1)):
        if not is_internet(shot.episode, site):
            ends.append(_place(shot.episode.sites, site))
        elif satellites:
            ends.append(gateway_of(shot, satellites[hop]))
            gateway = ends[-1].name
    return Path(satellites, 1e3 * float(routes.paths.to_site[target, source]), ends, gateway)


def _place(sites: Sites, number: int) -> Place:
    return Place(sites.names[number], float(sites.latitude_deg[number]), float(sites.longitude_deg[number]))
