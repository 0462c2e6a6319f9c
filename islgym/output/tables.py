"""The latest epoch's links for other tools: as the rows of a table, or as a graph."""

from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from islgym.envs import link_env
from islgym.physics import HORIZON, LIGHT_M_S, POSITION, beams_of_aims, best_aims, satellite_of, side_of
from islgym.simulation import Simulator, Snapshot
from islgym.support import Floats, Ints

if TYPE_CHECKING:
    import networkx as nx

COLUMNS = (
    *("epoch", "time_s", "time_utc", "satellite_a", "satellite_b", "name_a", "name_b", "side_a", "side_b"),
    *("beam_a", "beam_b", "beta_az_a", "beta_pol_a", "beta_az_b", "beta_pol_b"),
    *("distance_km", "delay_ms", "sinr_ab_db", "sinr_ba_db", "rate_ab_mbps", "rate_ba_mbps"),
)

Row = dict[str, Any]


def link_rows(simulator: Simulator, shot: Snapshot) -> list[Row]:
    """Those of COLUMNS that apply to the scenario, for each link. Satellite a is the lower-numbered one."""
    pairs, names = satellite_of(shot.ends), np.array(simulator.names, object)
    columns = _lengths(shot.skies[0], pairs)
    aims = best_aims(simulator.radio, shot.skies[0], shot.skies[1], shot.ends)
    for end, (own, way) in enumerate((("a", "ab"), ("b", "ba"))):
        columns[f"satellite_{own}"], columns[f"name_{own}"] = pairs[:, end], names[pairs[:, end]]
        columns[f"side_{own}"] = side_of(shot.ends[:, end])
        if simulator.radio.fixed_beams:
            columns[f"beam_{own}"] = beams_of_aims(simulator.radio, aims)[:, end]
        elif simulator.scenario.antenna == "steering":
            columns[f"beta_az_{own}"], columns[f"beta_pol_{own}"] = aims[:, end].T
        columns[f"sinr_{way}_db"] = 10 * np.log10(np.maximum(shot.sinr[:, end], np.finfo(float).tiny))
        columns[f"rate_{way}_mbps"] = shot.rate_mbps[:, end]
    return _rows(columns)


def when(simulator: Simulator, shot: Snapshot) -> Row:
    """The epoch's start. Only orbits from an element file have a calendar."""
    row: Row = {"epoch": shot.epoch, "time_s": shot.time_s}
    if (file_epoch := getattr(simulator.orbits, "epoch", None)) is not None:
        instant = file_epoch + timedelta(seconds=simulator.episode.placement.start_s + shot.time_s)
        row["time_utc"] = instant.isoformat(timespec="milliseconds")
    return row


def to_networkx(env: Any, rings: bool = False) -> "nx.Graph":
    """The links of `env`'s latest step, as a graph of satellite numbers.

    With `rings`, each working satellite is also joined to the next working one of its plane, if that is in sight and
    in range.
    """
    import networkx as nx

    plain = env.unwrapped.plain if hasattr(env, "possible_agents") else link_env(env)
    simulator, shot = plain.simulator, plain.snapshot()
    sky, graph = shot.skies[0], nx.Graph(**when(simulator, shot))
    nodes = {"name": np.array(simulator.names, object), "plane": simulator.plane, "working": sky[:, HORIZON] >= 0}
    nodes |= {f"{axis}_km": sky[:, POSITION + number] / 1e3 for number, axis in enumerate("xyz")}
    graph.add_nodes_from(enumerate(_rows(nodes)))
    links = link_rows(simulator, shot)
    graph.add_edges_from(((row["satellite_a"], row["satellite_b"], row) for row in links), kind="inter-plane")
    if rings:
        pairs = shot.rings
        graph.add_edges_from(zip(*pairs.T.tolist(), _rows(_lengths(sky, pairs)), strict=True), kind="intra-plane")
    return graph


def _lengths(sky: Floats, pairs: Ints) -> dict[str, Any]:
    first, second = sky[pairs.T, POSITION : POSITION + 3]
    distance_m = np.linalg.norm(first - second, axis=1)
    return {"distance_km": distance_m / 1e3, "delay_ms": 1e3 * distance_m / LIGHT_M_S}


def _rows(columns: dict[str, Any]) -> list[Row]:
    """With Python's own numbers, which every file format of NetworkX takes."""
    values = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in values]
