import networkx as nx
import numpy as np
import pytest

import islgym
import islgym_baselines


def played(**keywords):
    env = islgym.make("islgym/Small-v0", epochs=2, **keywords)
    *_, last = islgym.rollout(env, islgym_baselines.make("greedy", env), seed=0)
    return env, last


def test_the_graph_holds_the_latest_steps_links(tmp_path):
    env, step = played(frequency_ghz=2)
    graph = islgym.to_networkx(env)
    angle_rad = env.unwrapped.snapshot().state.ground.earth_angle_rad
    assert graph.graph == {"epoch": 1, "time_s": 30, "frame": "ECI", "earth_angle_rad": pytest.approx(angle_rad)}
    assert (len(graph), graph.number_of_edges()) == (40, step.info["links_made"])
    assert (graph.nodes[12]["name"], graph.nodes[12]["plane"]) == ("P1-S2", 1)
    for _, _, link in graph.edges(data=True):
        a, b = (link["satellite_a"], link["side_a"]), (link["satellite_b"], link["side_b"])
        assert (step.info["partner"][a], step.info["partner"][b]) == (b[0], a[0])
        assert (link["rate_ab_mbps"], link["rate_ba_mbps"]) == (step.info["rate_mbps"][a], step.info["rate_mbps"][b])
        first, second = ([graph.nodes[end[0]][f"{axis}_km"] for axis in "xyz"] for end in (a, b))
        assert link["distance_km"] == pytest.approx(np.linalg.norm(np.subtract(first, second)))
    nx.write_graphml(islgym.to_networkx(env, rings=True), tmp_path / "epoch.graphml")


def test_rings_join_neighbours_in_each_plane():
    env, step = played()
    graph = islgym.to_networkx(env, rings=True)
    assert graph.number_of_edges() == step.info["links_made"] + 40
    assert graph.edges[0, 9]["kind"] == "intra-plane"
    assert graph.edges[0, 9]["distance_km"] == pytest.approx(2 * 6971 * np.sin(np.pi / 10))
    assert nx.is_connected(graph)


@pytest.mark.parametrize("keywords", [{"sats_per_plane": 1}, {"sats_per_plane": 5}, {"outage_probability": 1}])
def test_rings_need_working_neighbours_in_sight(keywords):
    env, step = played(**keywords)
    assert islgym.to_networkx(env, rings=True).number_of_edges() == step.info["links_made"]


def test_a_satellite_is_above_its_latitude_and_longitude(tmp_path):
    node = islgym.to_networkx(played()[0]).nodes[7]
    (tmp_path / "sites.csv").write_text(f"name,lat,lon\nBelow,{node['latitude_deg']},{node['longitude_deg']}")
    (site_m,) = played(sites=tmp_path / "sites.csv")[0].unwrapped.snapshot().state.ground.position_m
    assert node["altitude_km"] == pytest.approx(600)
    np.testing.assert_allclose(site_m / 6371e3, [node[f"{axis}_km"] / 6971 for axis in "xyz"], atol=1e-12)


def test_loads_follow_the_paths_in_each_direction():
    env, _ = played(objective="throughput", load_mbps=500)
    graph, shot = islgym.to_networkx(env, rings=True), env.unwrapped.snapshot()
    routes, carried = shot.state.network(shot.outcome), np.zeros((40, 40))
    for pair, mbps in np.ndenumerate(routes.delivered_mbps):
        path = np.array(routes.path(*pair), int)
        carried[path[:-1], path[1:]] += mbps
    spare = []
    for _, _, link in graph.edges(data=True):
        a, b = link["satellite_a"], link["satellite_b"]
        assert a < b
        assert [link["load_ab_mbps"], link["load_ba_mbps"]] == pytest.approx([carried[a, b], carried[b, a]], abs=1e-9)
        spare += [link[f"capacity_{way}_mbps"] - link[f"load_{way}_mbps"] for way in ("ab", "ba")]
    assert min(spare) == pytest.approx(0, abs=1e-9)


def test_a_multi_agent_environment_converts_too():
    env = islgym.parallel_env("islgym/Small-v0")
    env.reset(seed=0)
    rewards = env.step({agent: env.action_space(agent).high for agent in env.agents})[1]
    graph = islgym.to_networkx(env)
    assert graph.size("rate_ab_mbps") + graph.size("rate_ba_mbps") == pytest.approx(sum(rewards.values()))


@pytest.mark.parametrize("keywords", [{}, {"antenna": "laser", "terminals": 3, "ground_mbps": 50}])
def test_paths_between_sites_are_those_of_the_routing(keywords, tmp_path):
    env, _ = played(**keywords)
    graph, shot = islgym.to_networkx(env, rings=True, sites=True), env.unwrapped.snapshot()
    routes, names = shot.state.network(shot.outcome), env.unwrapped.simulator.sites.names
    source = max(names, key=graph.degree)

    def delay_ms(sender, _, link):
        way = "ab" if sender == link.get("satellite_a") else "ba"
        sending_ms = 12 / link[f"capacity_{way}_mbps"] * (link["kind"] != "ground")
        return link["delay_ms"] + sending_ms if sender == source or sender not in names else None

    delays = nx.single_source_dijkstra_path_length(graph, source, weight=delay_ms)
    found = [delays.get(name, np.inf) for name in names]
    np.testing.assert_allclose(found, routes.latency_ms[graph.nodes[source]["site"]], rtol=1e-6)
    assert np.isfinite(found).sum() > 1
    assert graph.nodes[source]["demand_mbps"] == pytest.approx(routes.demand_mbps[names.index(source)].sum())
    for *ends, link in graph.edges(data=True):
        first, second = ([graph.nodes[end][f"{axis}_km"] for axis in "xyz"] for end in ends)
        assert link["distance_km"] == pytest.approx(np.linalg.norm(np.subtract(first, second)))
        assert link["capacity_ab_mbps"] > 0
        assert link["kind"] != "ground" or link["capacity_ba_mbps"] == keywords.get("ground_mbps", np.inf)
    nx.write_graphml(graph, tmp_path / "epoch.graphml")


def test_an_objective_gets_the_graph_of_its_outcome():
    graphs = []

    def edges(outcome):
        graphs.append(islgym.to_networkx(outcome, rings=True, sites=True))
        return graphs[-1].number_of_edges()

    env, _ = played(objective=edges, setup_s=10)
    assert nx.utils.graphs_equal(graphs[-1], islgym.to_networkx(env, rings=True, sites=True))
    assert {wait_s for _, _, wait_s in graphs[-1].edges(data="wait_s")} == {0, 10}
