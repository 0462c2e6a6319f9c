"""Exports and pictures of meshes with shells, dead terminals, a falling rate and gateways."""

import json

import networkx as nx
import numpy as np
import pytest

import islgym
import islgym_baselines
from islgym.output import czml_packets, link_rows, route_rows
from islgym.output.frames import directions
from islgym.output.pictures.figure import draw, pixels

SHELLS = [
    {"planes": 4, "sats_per_plane": 8, "altitude_km": 1500, "inclination_deg": 88, "pattern": "star", "phasing": 1},
    {"planes": 6, "sats_per_plane": 8, "altitude_km": 1900, "phasing": 1},
]


@pytest.fixture(scope="module")
def env():
    keywords = {"shells": SHELLS, "failed_terminals": 0.2, "full_rate_km": 3000, "internet_share": 0.5, "epochs": 1}
    env = islgym.make("MeshSmall-v0", **keywords).unwrapped
    list(islgym.rollout(env, islgym_baselines.make("grid", env), 0))
    return env


@pytest.fixture(scope="module")
def graph(env):
    return islgym.to_networkx(env, sites=True)


def test_the_graph_has_shells_terminals_and_an_internet_without_a_place(env, graph, tmp_path):
    assert [graph.nodes[n]["shell"] for n in range(80)] == [0] * 32 + [1] * 48
    left = [graph.nodes[n]["terminals"] for n in range(80)]
    assert min(left) < max(left) == 4
    assert all(graph.subgraph(range(80)).degree[n] <= left[n] for n in range(80))
    assert set(graph.nodes["Internet"]) == {"name", "site", "demand_mbps"}
    gateways = env.simulator.episode.gateways
    for satellite, link in graph["Internet"].items():
        node = graph.nodes[satellite]
        above = (6371 + node["altitude_km"]) * directions(node["latitude_deg"], node["longitude_deg"])
        at = gateways.number(link["gateway"])
        below = 6371 * directions(gateways.latitude_deg[at], gateways.longitude_deg[at])
        assert np.linalg.norm(above - below) == pytest.approx(link["distance_km"])
    nx.write_graphml(graph, tmp_path / "a.graphml")


def test_a_long_link_has_its_lower_capacity(env):
    rows = link_rows(env.snapshot(), traffic=True)
    assert min(row["capacity_ab_mbps"] for row in rows) < 5000
    for row in rows:
        assert row["load_ab_mbps"] - 1e-6 <= row["capacity_ab_mbps"] <= 1e4 * (3000 / row["distance_km"]) ** 2 + 1e-6


def test_a_routes_latency_is_that_of_its_path_to_its_gateway(env, graph):
    names = env.simulator.sites.names
    pairs = [pair for site in range(1, 24) for pair in ((site, 24), (24, site), (0, site))]
    rows = list(route_rows(env.snapshot(), pairs))
    for row, (source, target) in zip(rows, pairs, strict=True):
        stops = [names[source], *map(int, row["path"].split()), names[target]]
        assert row["latency_ms"] == pytest.approx(nx.path_weight(graph, stops, "delay_ms"), abs=0.1)  # and sending
        hops = [graph.edges[hop] for hop in nx.utils.pairwise(stops)]
        assert row["gateway"] == "".join(hop.get("gateway", "") for hop in hops)
    assert max(row["mean_latency_ms"] - row["latency_ms"] for row in rows) > 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("flat", [False, True])
def test_a_picture_has_the_gateways_and_the_route_to_the_one_in_use(env, flat):
    shot = env.snapshot()
    row = max(route_rows(shot, [(site, 24) for site in range(24)]), key=lambda row: row["mean_latency_ms"])
    figure = draw(env.simulator, [("", shot)], flat, (env.simulator.sites.number(row["source"]), 24))
    assert f"route of {row['latency_ms']:.1f} ms" in figure.texts[1].get_text()
    assert [name.get_text() for name in figure.axes[0].texts] == [row["source"], row["gateway"]]
    (gateways,) = (marks for marks in figure.axes[0].collections if marks.zorder == 5.5)
    assert len(gateways.get_offsets()) == 12
    assert pixels(figure).std() > 10


def test_cesium_gets_the_gateways_in_place_of_the_internet(env):
    packets = json.loads(json.dumps(list(czml_packets(env.simulator, [env.snapshot()])), allow_nan=False))
    ground = [packet["name"] for packet in packets if packet["id"].startswith(("site", "gateway"))]
    assert ground == [*env.simulator.sites.names[:-1], *env.simulator.episode.gateways.names]
