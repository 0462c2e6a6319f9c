"""An episode as CZML, the format in which Cesium plays a scene in time.

Cesium merges packets that share an id, so each is written as soon as it is known and nothing piles up.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from islgym.episodes import Episode
from islgym.output.frames import earth_angle_rad, instant, turned
from islgym.output.ground import placed_sites, site_demand_mbps
from islgym.output.loads import loads, shows_traffic
from islgym.physics import HORIZON
from islgym.simulation import Simulator, Snapshot
from islgym.sites import Sites
from islgym.traffic import EARTH_TURN_RAD_S

Packet = dict[str, Any]
Colour = tuple[int, int, int, int]

_SAMPLE_S = 60.0
_DEGREE = 5  # Cesium interpolates between positions with a polynomial of this degree
_SAMPLES_IN_PACKET = 64
_NAMED_SITES = 10
_LABEL = {
    "font": "bold 15px sans-serif",
    "style": "FILL_AND_OUTLINE",
    "outlineWidth": 3,
    "horizontalOrigin": "LEFT",
    "eyeOffset": {"cartesian": [0, 0, -1e6]},  # in front of the links
}
_WORKING = (255, 255, 255, 255)
_BROKEN = (110, 110, 110, 255)
_SITE = (40, 230, 200, 255)
_GATEWAY = (255, 110, 220, 255)
_LINK = (255, 170, 40, 255)
_RING = (70, 120, 255, 255)
_IDLE = (170, 110, 255, 255)
_LOADS = ((200, 215, 235, 90), (255, 240, 140, 200), (255, 200, 60, 230), (255, 130, 30, 255), (255, 40, 60, 255))


class _Link(NamedTuple):
    """A link that is up, and the epochs since which it has been so and has had its colour."""

    kind: str
    up_since: int
    colour: Colour
    coloured_since: int


def czml_packets(simulator: Simulator, shots: Iterable[Snapshot]) -> Iterator[Packet]:
    """The document of an episode's snapshots, from any one of them to the last."""
    shots = iter(shots)
    first = next(shots)
    scenario = simulator.scenario

    def during(epoch: int, until: int) -> str:
        return "/".join(_iso(simulator, number * scenario.period_s) for number in (epoch, until))

    def colouring(pair: tuple[int, int], link: _Link, until: int) -> Packet:
        colour = {"interval": during(link.coloured_since, until), "rgba": link.colour}
        return {"id": _id(pair, link), "polyline": {"material": {"solidColor": {"color": colour}}}}

    def closing(pair: tuple[int, int], link: _Link, until: int) -> Packet:
        packet = colouring(pair, link, until)
        packet["polyline"] |= {
            "positions": {"references": [f"satellite/{satellite}#position" for satellite in pair]},
            "arcType": "NONE",
            "width": 1.5 if link.kind == "ring" else 2.5,
        }
        name = " – ".join(simulator.names[satellite] for satellite in pair)
        return packet | {"name": name, "availability": during(link.up_since, until)}

    whole = during(first.epoch, scenario.epochs)
    clock = {"interval": whole, "currentTime": _iso(simulator, first.time_s), "multiplier": 30, "range": "LOOP_STOP"}
    yield {"id": "document", "name": "islgym", "version": "1.0", "clock": clock}
    for satellite, name in enumerate(simulator.names):
        point = {"pixelSize": 6 if len(simulator.names) < 500 else 3, "color": {"rgba": _WORKING}}
        yield {"id": f"satellite/{satellite}", "name": name, "availability": whole, "point": point}
    yield from _positions(simulator, first)
    if shows_traffic(simulator):
        yield from _ground(simulator.episode)
    up: dict[tuple[int, int], _Link] = {}
    for shot in chain([first], shots):
        now = shot.epoch
        before = up
        up = {}
        for pair, kind, colour in _links(simulator, shot):
            link = before.pop(pair, _Link(kind, now, colour, now))
            if link.colour != colour:
                yield colouring(pair, link, now)
                link = link._replace(colour=colour, coloured_since=now)
            up[pair] = link
        yield from (closing(pair, link, now) for pair, link in before.items())
        for satellite in np.flatnonzero(shot.ephemeris[0][:, HORIZON] < 0).tolist():
            grey = {"interval": during(now, now + 1), "rgba": _BROKEN}
            yield {"id": f"satellite/{satellite}", "point": {"color": grey}}
    yield from (closing(pair, link, scenario.epochs) for pair, link in up.items())


def _positions(simulator: Simulator, first: Snapshot) -> Iterator[Packet]:
    """Earth-fixed, since Cesium would turn inertial ones by the date, and a Walker shell has none."""
    span_s = simulator.scenario.epochs * simulator.scenario.period_s - first.time_s
    steps = max(math.ceil(span_s / _SAMPLE_S), _DEGREE)
    style = {"epoch": _iso(simulator, first.time_s), "referenceFrame": "FIXED"}
    style_of_curve = {"interpolationAlgorithm": "LAGRANGE", "interpolationDegree": _DEGREE}
    for begin in range(0, steps + 1, _SAMPLES_IN_PACKET):
        since_s = np.arange(begin, min(begin + _SAMPLES_IN_PACKET, steps + 1)) * span_s / steps
        inertial_m, _ = simulator.orbits.states(simulator.episode.placement, first.time_s + since_s)
        fixed_m = turned(
            inertial_m, -(earth_angle_rad(simulator.episode, first.time_s) + EARTH_TURN_RAD_S * since_s[:, None])
        ).round()
        for satellite, track_m in enumerate(fixed_m.swapaxes(0, 1)):
            samples = np.column_stack([since_s, track_m])[np.isfinite(track_m).all(axis=1)]
            if len(samples):
                position = style | style_of_curve | {"cartesian": samples.ravel().tolist()}
                yield {"id": f"satellite/{satellite}", "position": position}


def _ground(episode: Episode) -> Iterator[Packet]:
    sites = placed_sites(episode)
    demand_mbps = site_demand_mbps(episode)
    named = np.argsort(-demand_mbps, kind="stable")[:_NAMED_SITES]
    for site, mbps in enumerate(demand_mbps):
        size = round(4 + 10 * math.sqrt(mbps / (demand_mbps.max() or 1)))
        packet = _dot("site", sites, site, size, _SITE)
        if site in named:
            packet["label"] = _LABEL | {"text": sites.names[site], "pixelOffset": {"cartesian2": [size / 2 + 3, 0]}}
        yield packet
    if gateways := episode.gateways:
        yield from (_dot("gateway", gateways, number, 8, _GATEWAY) for number in range(len(gateways.names)))


def _dot(kind: str, sites: Sites, number: int, size: int, colour: Colour) -> Packet:
    place = [float(sites.longitude_deg[number]), float(sites.latitude_deg[number]), 20e3]  # or the ground cuts it
    return {
        "id": f"{kind}/{number}",
        "name": sites.names[number],
        "position": {"cartographicDegrees": place},
        "point": {"pixelSize": size, "color": {"rgba": colour}, "outlineWidth": 1},
    }


def _links(simulator: Simulator, shot: Snapshot) -> Iterator[tuple[tuple[int, int], str, Colour]]:
    kinds = ["link"] * len(shot.ends) + ["ring"] * len(shot.rings)
    if shows_traffic(simulator):
        steps = (loads(shot).share * len(_LOADS)).astype(int)
        colours = [_LOADS[min(step, len(_LOADS) - 1)] for step in steps]
    else:
        colours = [_RING if kind == "ring" else _LINK for kind in kinds]
    for link in np.flatnonzero(shot.idle):
        colours[link] = _IDLE
    pairs = np.vstack([shot.pairs, shot.rings]).tolist()
    return zip(map(tuple, pairs), kinds, colours, strict=True)


def _id(pair: tuple[int, int], link: _Link) -> str:
    return f"{link.kind}/{pair[0]}-{pair[1]}/{link.up_since}"


def _iso(simulator: Simulator, time_s: float) -> str:
    return instant(simulator.episode, time_s).isoformat().replace("+00:00", "Z")
