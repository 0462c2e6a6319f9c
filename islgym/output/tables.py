"""The latest epoch's links for other tools: as the rows of a table, or as a graph."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from islgym.orbits import EARTH_RADIUS_M
from islgym.output.frames import earth_angle_rad, instant, latitude_longitude_deg, turned
from islgym.output.ground import gateway_of, is_internet, path_between, placed_sites
from islgym.output.loads import loads
from islgym.physics import HORIZON, LIGHT_M_S, POSITION, RADIUS, beams_of_aims, best_aims, side_of
from islgym.simulation import Snapshot
from islgym.support import Floats, Ints

if TYPE_CHECKING:
    import networkx as nx

COLUMNS = (
    *("epoch", "time_s", "time_utc", "satellite_a", "satellite_b", "name_a", "name_b", "side_a", "side_b"),
    *("beam_a", "beam_b", "beta_az_a", "beta_pol_a", "beta_az_b", "beta_pol_b"),
    *("distance_km", "delay_ms", "sinr_ab_db", "sinr_ba_db", "rate_ab_mbps", "rate_ba_mbps"),
    *("capacity_ab_mbps", "capacity_ba_mbps", "load_ab_mbps", "load_ba_mbps", "kind", "wait_s"),
)
ROUTE_COLUMNS = (
    *("epoch", "time_s", "time_utc", "source", "target"),
    *("latency_ms", "demand_mbps", "delivered_mbps", "path", "gateway", "mean_latency_ms"),
)

Row = dict[str, Any]


def link_rows(shot: Snapshot, rings: bool = False, traffic: bool = False) -> list[Row]:
    """Those of COLUMNS that apply, for each link and then each ring's. Satellite a is the lower-numbered one."""
    pairs = np.vstack([shot.pairs, shot.rings]) if rings else shot.pairs
    by_end = {"satellite_{end}": pairs, "name_{end}": np.array(shot.episode.orbits.names, object)[pairs]}
    if traffic:
        found = loads(shot)
        by_end |= {"capacity_{way}_mbps": found.capacity_mbps, "load_{way}_mbps": found.load_mbps}
    order = np.argsort(pairs, axis=1)
    by_end = {name: np.take_along_axis(values[: len(pairs)], order, axis=1) for name, values in by_end.items()}
    first_plane, second_plane = shot.episode.orbits.plane[pairs.T]
    kind = np.where(first_plane == second_plane, "intra-plane", "inter-plane")
    wait_s = np.pad(shot.wait_s, (0, len(pairs) - len(shot.ends)))
    rows = _rows(_by_column(by_end) | _lengths(shot.ephemeris[0], pairs) | {"kind": kind, "wait_s": wait_s})
    for row, of_antennas in zip(rows, _rows(_by_column(_antennas(shot))), strict=False):
        row |= of_antennas
    return rows


def route_rows(shot: Snapshot, pairs: Sequence[tuple[int, int]]) -> Iterator[Row]:
    """Those of ROUTE_COLUMNS that apply, for each pair of sites."""
    routes = loads(shot).routes
    mean_latency_ms = routes.latency_ms
    demand_mbps = routes.demand_mbps
    delivered_mbps = routes.delivered_mbps
    for pair in pairs:
        row: Row = {"source": shot.episode.sites.names[pair[0]], "target": shot.episode.sites.names[pair[1]]}
        row |= {"demand_mbps": float(demand_mbps[pair]), "delivered_mbps": float(delivered_mbps[pair])}
        path = path_between(shot, routes, *pair)
        if path.satellites:
            row |= {"latency_ms": path.latency_ms, "path": " ".join(map(str, path.satellites))}
            row |= {"gateway": path.gateway, "mean_latency_ms": float(mean_latency_ms[pair])}
        yield row


def when(shot: Snapshot) -> Row:
    """The epoch's start. Only orbits from an element file have a calendar."""
    row: Row = {"epoch": shot.epoch, "time_s": shot.time_s}
    if shot.episode.scenario.elements is not None:
        row["time_utc"] = instant(shot.episode, shot.time_s).isoformat(timespec="milliseconds")
    return row


def network_graph(shot: Snapshot, rings: bool, sites: bool, traffic: bool) -> "nx.Graph":
    import networkx as nx

    positions = shot.ephemeris[0]
    angle_rad = earth_angle_rad(shot.episode, shot.time_s)
    frame = "ECI" if shot.episode.scenario.elements is None else "TEME"
    graph = nx.Graph(**when(shot), frame=frame, earth_angle_rad=angle_rad)
    position_m = positions[:, POSITION : POSITION + 3]
    nodes = {
        "name": np.array(shot.episode.orbits.names, object),
        "plane": shot.episode.orbits.plane,
        "shell": shot.episode.orbits.shell,
        "working": positions[:, HORIZON] >= 0,
    }
    if shot.episode.radio.terminals:
        nodes["terminals"] = shot.episode.capacity
    nodes |= dict(zip(("x_km", "y_km", "z_km"), position_m.T / 1e3, strict=True))
    nodes["latitude_deg"], nodes["longitude_deg"] = latitude_longitude_deg(turned(position_m, -angle_rad))
    nodes["altitude_km"] = (positions[:, RADIUS] - EARTH_RADIUS_M) / 1e3
    graph.add_nodes_from(enumerate(_rows(nodes)))
    for row in link_rows(shot, rings, traffic or sites):
        graph.add_edge(row["satellite_a"], row["satellite_b"], **row)
    if sites:
        _add_sites(graph, shot)
    return graph


def _add_sites(graph: "nx.Graph", shot: Snapshot) -> None:
    """Each under its name, with a link to every satellite that it sees."""
    sites = shot.episode.sites
    ground = shot.state.ground
    nodes = {"name": np.array(sites.names, object), "site": np.arange(len(sites.names))}
    nodes["demand_mbps"] = ground.demand.mbps.sum(axis=1)
    graph.add_nodes_from(zip(sites.names, _rows(nodes), strict=True))
    places = dict(zip(("x_km", "y_km", "z_km"), ground.position_m.T / 1e3, strict=True))
    places |= {"latitude_deg": sites.latitude_deg, "longitude_deg": sites.longitude_deg}
    graph.add_nodes_from(zip(placed_sites(shot.episode).names, _rows(places), strict=False))
    mbps = shot.episode.scenario.ground_mbps or math.inf
    for satellite, site in np.argwhere(np.isfinite(ground.uplink_s)).tolist():
        delay_s = float(ground.uplink_s[satellite, site])
        link = {"kind": "ground", "distance_km": delay_s * LIGHT_M_S / 1e3, "delay_ms": 1e3 * delay_s, "wait_s": 0.0}
        if is_internet(shot.episode, site):
            link["gateway"] = gateway_of(shot, satellite).name
        graph.add_edge(sites.names[site], satellite, **link, capacity_ab_mbps=mbps, capacity_ba_mbps=mbps)


def _antennas(shot: Snapshot) -> dict[str, Any]:
    """The (links, 2) values that the rings' links lack."""
    if shot.episode.radio.terminals:
        return {"rate_{way}_mbps": shot.rate_mbps}
    by_end: dict[str, Any] = {"side_{end}": side_of(shot.ends), "rate_{way}_mbps": shot.rate_mbps}
    aims = best_aims(shot.episode.radio, shot.ephemeris[0], shot.ephemeris[1], shot.ends)
    if shot.episode.radio.fixed_beams:
        by_end["beam_{end}"] = beams_of_aims(shot.episode.radio, aims)
    elif shot.episode.scenario.antenna == "steering":
        by_end |= {"beta_az_{end}": aims[..., 0], "beta_pol_{end}": aims[..., 1]}
    if shot.episode.scenario.antenna != "laser":
        by_end["sinr_{way}_db"] = 10 * np.log10(np.maximum(shot.sinr, np.finfo(float).tiny))
    return by_end


def _by_column(by_end: dict[str, Any]) -> dict[str, Any]:
    return {
        name.format(end=way[0], way=way): values[:, column]
        for name, values in by_end.items()
        for column, way in enumerate(("ab", "ba"))
    }


def _lengths(positions: Floats, pairs: Ints) -> dict[str, Any]:
    first, second = positions[pairs.T, POSITION : POSITION + 3]
    distance_m = np.linalg.norm(first - second, axis=1)
    return {"distance_km": distance_m / 1e3, "delay_ms": 1e3 * distance_m / LIGHT_M_S}


def _rows(columns: dict[str, Any]) -> list[Row]:
    """With Python's own numbers, which every file format of NetworkX takes."""
    values = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in values]
