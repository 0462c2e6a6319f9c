"""Routing in parts and limits on the ground against a slow transcription, and the drift of demand."""

import threading
from collections import defaultdict
from itertools import pairwise, permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import islgym
from islgym import Simulator
from islgym.envs.batch import Batch
from islgym.episodes import Epoch
from islgym.physics import POSITION
from islgym.scenario import PRESETS
from islgym.support.lanes import LANES
from islgym.traffic import DOWN, UP, routing, tie_break_s

MESH = "islgym/Mesh-v0"
LIGHT_M_S = 299_792_458.0
CASES = st.fixed_dictionaries(
    {
        "terminals": st.sampled_from([4, None, 1, 3, 6]),
        "paths": st.sampled_from([4, 1, 2, 7]),
        "ground_mbps": st.sampled_from([30_000, None, 8000]),
        "outage_probability": st.sampled_from([0, 0.2]),
    }
)


def random_links(simulator, seed):
    """Between planes only, since two paths within a plane can be exactly equally long."""
    ends = np.random.default_rng(seed).permutation(simulator.links().ends)
    per_satellite = 1 if simulator.scenario.terminals else 2
    residual, made = defaultdict(lambda: simulator.scenario.terminals or 1), []
    for a, b in ends.tolist():
        if residual[a] and residual[b] and simulator.plane[a // per_satellite] != simulator.plane[b // per_satellite]:
            residual[a] -= 1
            residual[b] -= 1
            made.append((a, b))
    return np.array(made), np.array(made) // per_satellite


def steps_of(simulator, pairs, ground):
    """Each step that a path can take, with its delay and the thing that it fills."""
    at = simulator.ephemeris()[0][:, POSITION : POSITION + 3]
    steps = {}
    for links, backwards_s in ((pairs, 0), (simulator.rings(), 1e-9)):
        for u, v in links.tolist():
            delay_s = np.linalg.norm(at[u] - at[v]) / LIGHT_M_S + 1.2e-6
            steps[u, v] = delay_s, (u, v)
            steps[v, u] = delay_s + backwards_s, (v, u)
    for u, site in np.argwhere(np.isfinite(ground.uplink_s)).tolist():
        steps[f"from {site}", u] = ground.uplink_s[u, site], ("up", u)
        steps[u, f"to {site}"] = ground.uplink_s[u, site], ("down", u)
    return steps


def fair_shares(crossed, asked, residual):
    """Progressive filling: all rise together until something is full, and those that cross it stop."""
    shares, rising, level = {}, set(crossed), 0.0
    while rising:
        wanted = defaultdict(float)
        for pair in rising:
            for resource in crossed[pair]:
                wanted[resource] += asked[pair]
        full = min(wanted, key=lambda resource: residual[resource] / wanted[resource])
        rise = min(residual[full] / wanted[full], 1 - level)
        level += rise
        for resource, mbps in wanted.items():
            residual[resource] -= rise * mbps
        stopped = {pair for pair in rising if full in crossed[pair] or level > 1 - 1e-15}
        shares |= dict.fromkeys(stopped, level)
        rising -= stopped
    return shares


def routed_slowly(scenario, steps, demand_mbps):
    """What each pair gets, what each thing carries, and the pair, latency and hops of each part that has a path."""
    capacity = {
        resource: (scenario.ground_mbps or 1e30) if resource[0] in ("up", "down") else 10_000
        for _, resource in steps.values()
    }
    residual, carried, delivered, found = dict(capacity), defaultdict(float), np.zeros_like(demand_mbps), []
    for _ in range(scenario.paths):
        graph = nx.DiGraph()
        graph.add_nodes_from(f"from {site}" for site in range(len(demand_mbps)))
        for step, (delay_s, resource) in steps.items():
            if (free := residual[resource] / capacity[resource]) > 1e-6:
                graph.add_edge(*step, weight=delay_s / free)
        paths = [nx.single_source_dijkstra_path(graph, f"from {site}") for site in range(len(demand_mbps))]
        crossed = {}
        for pair in permutations(range(len(demand_mbps)), 2):
            if path := paths[pair[0]].get(f"to {pair[1]}"):
                delays_s, crossed[pair] = zip(*(steps[step] for step in pairwise(path)), strict=True)
                found.append((pair, 1e3 * sum(delays_s), len(path) - 3))
        for pair, share in fair_shares(crossed, demand_mbps / scenario.paths, residual).items():
            delivered[pair] += (mbps := share * demand_mbps[pair] / scenario.paths)
            for resource in crossed[pair]:
                carried[resource] += mbps
    return delivered, carried, found


@settings(max_examples=12)
@given(CASES, st.integers(0, 1000))
def test_routing_in_parts_is_its_definition(mesh, keywords, seed):
    simulator = Simulator(MESH, **mesh | keywords)
    simulator.reset(seed)
    ends, pairs = random_links(simulator, seed)
    routes = simulator.route(ends)
    demand_mbps = routes.demand_mbps
    steps = steps_of(simulator, pairs, routes.ground)
    delivered, carried, found = routed_slowly(simulator.scenario, steps, demand_mbps)
    assert routes.delivered_mbps == pytest.approx(delivered, rel=1e-6, abs=1e-3)
    assert routes.load_mbps == pytest.approx(np.array([(carried[u, v], carried[v, u]) for u, v in pairs]), abs=1e-2)
    routed, latency_ms, hops = zip(*found, strict=True)
    weights = [demand_mbps[pair] for pair in routed]
    measures = routes.measures()
    assert measures["latency_ms"] == pytest.approx(np.average(latency_ms, weights=weights), rel=1e-6)
    assert measures["hops"] == pytest.approx(np.average(hops, weights=weights))
    reached_mbps = sum(demand_mbps[pair] for pair in set(routed))
    assert measures["no_path_share"] == pytest.approx(1 - reached_mbps / demand_mbps.sum(), abs=1e-9)
    of_first = [ms for pair, ms, _ in found if pair == routed[0]]
    assert routes.latency_ms[routed[0]] == pytest.approx(np.mean(of_first), rel=1e-6)


@given(CASES, st.integers(0, 1000))
def test_flow_is_conserved_and_nothing_is_over_capacity(mesh, keywords, seed):
    env = islgym.make(MESH, **mesh | keywords, traffic_features=False).unwrapped
    env.reset(seed=seed)
    reward = env.step(np.random.default_rng(seed).uniform(-0.2, 1, env.action_space.shape))[1]
    shot = env.snapshot()
    routes = shot.state.network(shot.outcome)
    pairs, load_mbps = np.vstack([shot.pairs, routes.rings]), np.vstack([routes.load_mbps, routes.ring_load_mbps])
    up_mbps, down_mbps = routes.carried_mbps[:, UP], routes.carried_mbps[:, DOWN]
    sent, received = (np.bincount(at.ravel(), load_mbps.ravel(), 48) for at in (pairs, pairs[:, ::-1]))
    assert up_mbps + received == pytest.approx(down_mbps + sent, abs=1e-5)
    assert reward == pytest.approx(up_mbps.sum()) == routes.delivered_mbps.sum()
    assert load_mbps.min() > -1e-6 and load_mbps.max() <= 10_000 * (1 + 1e-9)
    assert max(up_mbps.max(), down_mbps.max()) <= (keywords["ground_mbps"] or np.inf) * (1 + 1e-9)
    assert (routes.delivered_mbps <= routes.demand_mbps * (1 + 1e-9)).all()


@pytest.mark.parametrize("phasing", [0, 3])
def test_a_millimetre_of_altitude_does_not_choose_between_equal_routes(phasing):
    """Each satellite is linked to its first and second neighbours in the plane, and 1 + 2 slots are as far as 2 + 1."""
    own = np.arange(192)
    ahead = [own // 24 * 24 + (own + slots) % 24 for slots in (1, 2)]
    pairs = np.vstack([np.column_stack([own, other]) for other in ahead])
    throughputs_mbps = []
    for altitude_km in (1200, 1200.000001, 1200.000002):
        simulator = Simulator(MESH, planes=8, sats_per_plane=24, phasing=phasing, altitude_km=altitude_km)
        simulator.reset(0)
        throughputs_mbps.append(simulator.route(pairs).throughput_mbps)
    assert throughputs_mbps == pytest.approx([throughputs_mbps[0]] * 3, rel=1e-9)


def test_only_the_released_networks_leave_ties_to_rounding():
    about_traffic = [name for name, keywords in PRESETS.items() if "objective" in keywords]
    released = [name for name in about_traffic if not tie_break_s(islgym.load_scenario(name))]
    assert released == ["islgym/Traffic-v0", "islgym/StarlinkTraffic-v0", MESH]
    assert tie_break_s(islgym.load_scenario(MESH, max_range_km=6000)) > 0


def test_sites_without_demand_change_nothing(tmp_path):
    places = np.random.default_rng(0).uniform((-50, -180), (50, 180), (560, 2)).tolist()
    found = []
    for numbers in (range(560), range(0, 560, 31)):
        rows = (f"site {n},{places[n][0]},{places[n][1]},{int(n % 31 == 0)}\n" for n in numbers)
        (tmp_path / "sites.csv").write_text("name,lat,lon,weight\n" + "".join(rows))
        simulator = Simulator(MESH, sites=tmp_path / "sites.csv", demand_spread=0)
        found.append(simulator.route(random_links(simulator, 0)[0]).measures())
    assert found[0] == pytest.approx(found[1])


def log_weights(simulator, epochs):
    """Of all sites but the first, in each epoch and up to a constant."""
    rows = []
    for _ in range(epochs):
        demand_mbps = simulator.route([]).demand_mbps
        assert demand_mbps.sum() == pytest.approx(simulator.scenario.load_mbps)
        rows.append(np.log(demand_mbps[0, 1:] / simulator.sites.weight[1:]))
        simulator.step([])
    return rows - np.mean(rows, axis=1, keepdims=True)


def test_demand_drifts_with_its_memory_and_keeps_its_spread():
    z = log_weights(Simulator(MESH, demand_memory_s=60, paths=1), 60) / 0.5
    assert z.std() == pytest.approx(1, abs=0.05)
    for lag in (1, 3):
        assert np.corrcoef(z[lag:].ravel(), z[:-lag].ravel())[0, 1] == pytest.approx(np.exp(-lag / 2), abs=0.05)


def test_drift_shifts_no_other_draw_and_does_not_depend_on_what_was_asked(mesh):
    fixed, drifting, unasked = (
        Simulator(MESH, **mesh, outage_probability=0.2, demand_memory_s=memory_s) for memory_s in (None, 60, 60)
    )
    still, moving = log_weights(fixed, 5), log_weights(drifting, 5)
    np.testing.assert_array_equal(still, np.tile(moving[0], (5, 1)))
    np.testing.assert_array_equal(fixed.ephemeris(), drifting.ephemeris())
    assert fixed.episode.earth_angle_rad == drifting.episode.earth_angle_rad
    for _ in range(4):
        unasked.step([])
    np.testing.assert_array_equal(log_weights(unasked, 1)[0], moving[4])


def test_no_policy_is_shown_future_draws(mesh):
    fixed, drifting = (islgym.make(MESH, **mesh, demand_memory_s=memory_s).unwrapped for memory_s in (None, 30))
    np.testing.assert_equal(fixed.reset(seed=0)[0], drifting.reset(seed=0)[0])
    now, later = (drifting.simulator.foreseen(ahead).ground.demand.mbps for ahead in (0, 3))
    np.testing.assert_array_equal(now, later)


def test_a_large_grid_has_the_shortest_paths():
    """Its satellites are swept plane by plane."""
    simulator = Simulator(MESH, planes=22, sats_per_plane=20, heaviest_sites=6, paths=1)
    own = np.arange(440)
    ahead = np.column_stack([own, own // 20 * 20 + (own + 1) % 20])
    east = np.column_stack([own, own + 20])[:420:3]
    pairs = np.vstack([ahead, east])
    routes = simulator.route(pairs)
    graph = nx.DiGraph()
    for step, (delay_s, _) in steps_of(simulator, pairs, routes.ground).items():
        graph.add_edge(*step, weight=1e3 * delay_s)
    for source, target in permutations(range(6), 2):
        shortest_ms = nx.dijkstra_path_length(graph, f"from {source}", f"to {target}")
        assert routes.latency_ms[source, target] == pytest.approx(shortest_ms, rel=1e-6)


def test_sources_beyond_the_first_sweep_get_their_paths_too(tmp_path):
    rng, count = np.random.default_rng(0), routing.VECTORS * LANES + 40
    rows = [f"site {i},{rng.uniform(-50, 50)},{rng.uniform(-180, 180)},1\n" for i in range(count)]
    latencies_ms = []
    for some in (rows, rows[-50:]):
        (tmp_path / "sites.csv").write_text("name,latitude_deg,longitude_deg,weight\n" + "".join(some))
        simulator = Simulator(MESH, sites=tmp_path / "sites.csv", paths=1)
        latencies_ms.append(simulator.route(simulator.greedy()).latency_ms[-50:, -50:])
    np.testing.assert_array_equal(*latencies_ms)
    assert np.isfinite(latencies_ms).mean() > 0.9


def test_a_step_on_two_threads_gives_what_one_gives(mesh):
    batches = [Batch(islgym.load_scenario(MESH, **mesh, link_values=True), 1, threads) for threads in (1, 2)]
    for batch in batches:
        batch.observe()
    for scores in np.random.default_rng(0).random((3, *batches[0].weight_mbps.shape)):
        np.testing.assert_equal(*(batch.step_and_observe(scores) for batch in batches))


@pytest.mark.parametrize("name", [MESH, "islgym/MeshWorn-v0", "islgym/Traffic-v0"])
def test_the_features_use_the_network_that_the_second_thread_routed(name, monkeypatch):
    env = islgym.make(name, paths=2, heaviest_sites=10, threads=2)
    env.reset(seed=0)
    threads, route = [], Epoch.route
    monkeypatch.setattr(Epoch, "route", lambda *given: threads.append(threading.current_thread()) or route(*given))
    for scores in np.random.default_rng(0).random((3, *env.action_space.shape)):
        env.step(scores)
    assert threads and threading.current_thread() not in threads
