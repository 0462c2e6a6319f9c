"""Routing against NetworkX, sharing against its definition, and traffic through the interfaces."""

from collections import defaultdict
from itertools import pairwise, permutations

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import islgym
import islgym_baselines
from islgym import InputError, Simulator
from islgym.episodes import MEASURES
from islgym.physics import POSITION

EARTH_M, LIGHT_M_S = 6371e3, 299_792_458.0
TRAFFIC = "islgym/Traffic-v0"
PLACES = np.random.default_rng(1).uniform((-60, -180, 0.1), (60, 180, 5), (13, 3))
CASES = [
    {},
    {"load_mbps": 50_000},
    {"outage_probability": 0.2, "min_elevation_deg": 20},
    {"antenna": "butler", "frequency_ghz": 2, "bandwidth_mhz": 20, "load_mbps": 3000, "ring_mbps": 40},
]


def write_sites(folder, places):
    rows = (f"site {number},{','.join(map(repr, place))}\n" for number, place in enumerate(np.array(places).tolist()))
    (folder / "sites.csv").write_text("name,latitude_deg,longitude_deg,weight\n" + "".join(rows))
    return folder / "sites.csv"


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    return write_sites(tmp_path_factory.mktemp("sites"), PLACES)


def routed(sites, keywords, seed, share=1.0):
    """A simulator in its second epoch, some of greedy's links, their routes, and the capacity of each arc."""
    simulator = Simulator(TRAFFIC, sites=sites, **{"setup_s": 0} | keywords)
    simulator.reset(seed, earth_angle_rad=1.0)
    simulator.step([])
    ends = simulator.greedy()
    ends = ends[np.random.default_rng(seed).random(len(ends)) <= share]
    capacity = {}
    for link, mbps in zip(ends // 2, simulator.rates(ends).rate_mbps.ravel()[ends], strict=True):
        capacity[*link], capacity[*link[::-1]] = mbps
    for ring in simulator.rings():
        capacity[*ring] = capacity[*ring[::-1]] = keywords.get("ring_mbps", 10_000)
    return simulator, ends, simulator.route(ends), capacity


@settings(max_examples=8)
@given(st.sampled_from(CASES), st.integers(0, 1000), st.sampled_from([1.0, 0.3, 0.0]))
def test_latencies_are_those_of_networkx(sites, keywords, seed, share):
    simulator, _, routes, capacity = routed(sites, keywords, seed, share)
    positions = simulator.ephemeris()[0]
    at, working = positions[:, POSITION : POSITION + 3], np.unique([*capacity, *simulator.links().ends // 2])
    north, east = np.radians(PLACES[:, 0]), np.radians(PLACES[:, 1]) + 1.0 + 7.292115e-5 * 30
    ups = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    graph = nx.DiGraph()
    for (u, v), mbps in capacity.items():
        graph.add_edge(u, v, weight=np.linalg.norm(at[u] - at[v]) / LIGHT_M_S + 0.012 / mbps)
    for site, up in enumerate(ups):
        graph.add_nodes_from([("from", site), ("to", site)])
        for u in working:
            slant_m = np.linalg.norm(ray := at[u] - EARTH_M * up)
            if np.degrees(np.arcsin(ray @ up / slant_m)) >= simulator.scenario.min_elevation_deg:
                graph.add_weighted_edges_from(
                    [(("from", site), u, slant_m / LIGHT_M_S), (u, ("to", site), slant_m / LIGHT_M_S)]
                )
    seconds = [nx.single_source_dijkstra_path_length(graph, ("from", site)) for site in range(len(ups))]
    latency_ms = routes.latency_ms
    for source, target in permutations(range(len(ups)), 2):
        expected_ms, path = 1e3 * seconds[source].get(("to", target), np.inf), routes.path(source, target)
        assert latency_ms[source, target] == pytest.approx(expected_ms, abs=1e-4)
        assert bool(path) == (expected_ms < np.inf)
        if path:
            assert 1e3 * nx.path_weight(graph, [("from", source), *path, ("to", target)], "weight") == pytest.approx(
                expected_ms, abs=1e-4
            )


@settings(max_examples=12)
@given(st.sampled_from(CASES), st.integers(0, 1000), st.sampled_from([1.0, 0.5]))
def test_sharing_is_max_min_fair_within_capacity_and_demand(sites, keywords, seed, share):
    """Fair means that each pair has all its demand, or crosses a full arc on which no pair has a higher share."""
    _, ends, routes, capacity = routed(sites, keywords, seed, share)
    delivered, demand = routes.delivered_mbps, routes.demand_mbps
    load, highest, arcs = defaultdict(float), defaultdict(float), {}
    for pair in permutations(range(len(demand)), 2):
        path = routes.path(*pair)
        assert 0 <= delivered[pair] <= demand[pair] * bool(path)
        if path:
            arcs[pair] = list(pairwise(path))
        for arc in arcs.get(pair, ()):
            load[arc] += delivered[pair]
            highest[arc] = max(highest[arc], delivered[pair] / demand[pair])
    assert all(load[arc] <= capacity[arc] * (1 + 1e-9) for arc in load)
    for pair, crossed in arcs.items():
        own = delivered[pair] / demand[pair]
        assert own == 1 or any(load[arc] > capacity[arc] * (1 - 1e-9) and own > highest[arc] - 1e-9 for arc in crossed)
    assert routes.throughput_mbps == pytest.approx(delivered.sum())
    for pairs, found in ((ends // 2, routes.load_mbps), (routes.rings, routes.ring_load_mbps)):
        assert found == pytest.approx(np.reshape([(load[u, v], load[v, u]) for u, v in pairs], (-1, 2)), abs=1e-6)
    total, measures = sum(demand[pair] for pair in arcs), routes.measures()
    assert measures["no_path_share"] == pytest.approx(1 - total / demand.sum(), abs=1e-9)
    assert measures["hops"] * total == pytest.approx(sum(demand[pair] * len(arcs[pair]) for pair in arcs))
    assert measures["latency_ms"] * total == pytest.approx(sum(demand[pair] * routes.latency_ms[pair] for pair in arcs))


@pytest.mark.parametrize("objective", ["throughput", "latency"])
def test_the_reward_is_the_mean_of_the_networks_during_and_after_set_up(sites, objective):
    env = islgym.make(TRAFFIC, sites=sites, objective=objective, demand_spread=0).unwrapped
    env.reset(seed=3)
    simulator, kept = env.simulator, env.simulator.greedy()
    env.step(np.ones(700))
    ends = simulator.greedy()
    kept = [link for link in ends.tolist() if link in kept.tolist()]
    assert 0 < len(kept) < len(ends)
    north, east = np.radians(PLACES[:, :2].T)
    cosine = np.outer(np.sin(north), np.sin(north)) + np.outer(np.cos(north), np.cos(north)) * np.cos(
        east - east[:, None]
    )
    ideal_ms = 1e3 * EARTH_M * np.arccos(np.minimum(cosine, 1)) / LIGHT_M_S
    demand = np.outer(PLACES[:, 2], PLACES[:, 2]) * (1 - np.eye(len(PLACES)))
    first, second = simulator.route(kept), simulator.route(ends)
    assert second.demand_mbps == pytest.approx(600_000 * demand / demand.sum())
    delivered = [routes.delivered_mbps.sum() for routes in (first, second)]
    inverse = [np.average(ideal_ms / np.maximum(each.latency_ms, 1), weights=demand) for each in (first, second)]
    _, reward, _, _, info = env.step(np.ones(700))
    assert reward == pytest.approx(np.dot([0.4, 0.6], delivered if objective == "throughput" else inverse))
    assert info["throughput_mbps"] == pytest.approx(np.dot([0.4, 0.6], delivered))
    assert info["stretch"] > 1 and info["hops"] > 1
    assert env.snapshot().state.traffic(env.snapshot().outcome) == {key: info[key] for key in MEASURES}


@pytest.mark.parametrize(
    ("places", "keywords"),
    [
        ([(10, 10, 1)], {}),
        ([(10, 10, 1), (10, 10, 1)], {}),
        ([(10, 10, 1), (40, 90, 0)], {}),
        ([(89, 10, 1), (-89, 10, 1)], {"inclination_deg": 20}),
        ([(0, 0, 1), (0, 180, 1)], {"max_range_km": 10}),
        (PLACES, {"outage_probability": 1}),
        (PLACES, {"antenna": "isotropic", "power_w": 1e-9}),
    ],
    ids=["one site", "one place", "one weight", "none in view", "no path", "all out", "almost no rate"],
)
@pytest.mark.parametrize("objective", ["throughput", "latency"])
def test_odd_cases_give_finite_numbers(tmp_path, places, keywords, objective):
    env = islgym.make(TRAFFIC, sites=write_sites(tmp_path, places), objective=objective, epochs=2, **keywords)
    for step in islgym.rollout(env, islgym_baselines.make("search", env, trials=2), 0):
        assert np.isfinite([step.reward, *(step.info[key] for key in MEASURES)]).all()
        assert step.observation in env.observation_space


def test_a_demand_file_takes_the_place_of_the_weights(sites, tmp_path):
    (tmp_path / "demand.csv").write_text("source,target,mbps\nsite 0,site 4,7\nsite 5,site 2,2.5\n")
    (tmp_path / "mine.toml").write_text('base = "Traffic-v0"\ndemand = "demand.csv"\n')
    simulator = Simulator(tmp_path / "mine.toml", sites=sites, min_elevation_deg=0)
    delivered = simulator.route(simulator.greedy()).delivered_mbps
    assert (delivered[0, 4], delivered[5, 2], delivered.sum()) == (7, 2.5, 9.5)


def test_each_episode_draws_its_own_demand_and_angle():
    first, again, other = (Simulator(TRAFFIC) for _ in range(3))
    other.reset(1)
    assert first.episode.earth_angle_rad == again.episode.earth_angle_rad != other.episode.earth_angle_rad
    rows = [each.route([]).demand_mbps[0, 1:] for each in (first, again, other)]
    assert np.array_equal(rows[0], rows[1])
    assert np.log(rows[0] / rows[2]).std() == pytest.approx(0.5 * 2**0.5, rel=0.2)
    with pytest.raises(InputError, match="earth_angle_rad"):
        islgym.make(TRAFFIC).reset(options={"earth_angle_rad": float("nan")})


def test_every_interface_earns_the_same(sites):
    keywords = {"sites": sites, "epochs": 2}
    plain = islgym.make(TRAFFIC, **keywords)
    expected = [step.reward for step in islgym.rollout(plain, islgym_baselines.make("greedy", plain), 5)]
    envs = gym.make_vec(TRAFFIC, 2, threads=2, **keywords)
    envs.reset(seed=4)
    assert [envs.step(np.ones((2, 700)))[1][1] for _ in range(2)] == expected
    sequential = islgym.LinkByLink(plain)
    steps = islgym.rollout(sequential, islgym_baselines.make("greedy", sequential), 5)
    assert sum(step.reward for step in steps) == pytest.approx(sum(expected))
    pytest.importorskip("pettingzoo")
    team = islgym.parallel_env(TRAFFIC, **keywords)
    views, greedy = team.reset(seed=5)[0], islgym_baselines.make("greedy", team)
    _, rewards, _, _, infos = team.step({agent: greedy.predict(view)[0] for agent, view in views.items()})
    assert rewards["satellite_3"] == infos["satellite_3"]["throughput_mbps"] == expected[0]


def test_the_features_tell_what_a_link_would_carry_and_how_long_it_lasts(sites):
    env = islgym.make(TRAFFIC, sites=sites).unwrapped
    env.reset(seed=0)
    observation = env.step(np.where(np.arange(700) % 3, 1.0, -1.0))[0]
    links = dict(zip(env.layout.link_features, observation["links"].T, strict=True))
    ends, simulator, unit_mbps = observation["link_ends"], env.simulator, env.layout.weight_unit_mbps
    standing = ends[links["up"] > 0]
    now = simulator.route(standing)
    addable = np.flatnonzero(~np.isin(ends, standing).any(axis=1) & (links["load"] > 0))[:3]
    busiest = np.argsort(-links["load"] * links["up"])[:3]
    assert len(addable) == 3
    for slot in [*addable, *busiest]:
        routes = now if links["up"][slot] else simulator.route([*standing, ends[slot]])
        pairs = [
            pair
            for pair in permutations(range(len(PLACES)), 2)
            if set(ends[slot] // 2) in map(set, pairwise(routes.path(*pair)))
        ]
        for name, table in (("load", now.demand_mbps), ("load_delivered", now.delivered_mbps)):
            assert links[name][slot] * unit_mbps == pytest.approx(sum(table[pair] for pair in pairs), rel=1e-4)
    lasts = np.cumprod([simulator.weights(ends, ahead) > 0 for ahead in range(1, 9)], axis=0)
    assert np.array_equal(links["lifetime"], lasts.mean(axis=0))
    under = observation["satellites"][:, env.layout.satellite_features.index("demand")]
    in_view = np.diff(now.ground.bounds) > 0
    assert under.sum() * unit_mbps == pytest.approx((now.demand_mbps + now.demand_mbps.T)[in_view].sum(), rel=1e-5)
