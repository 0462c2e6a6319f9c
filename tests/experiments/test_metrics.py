import tracemalloc
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import islgym
import islgym_baselines
from islgym_experiments import compare
from islgym_experiments.comparing import metrics
from islgym_experiments.comparing.options import Options


def greedy_on(**keywords):
    env = islgym.make("Small-v0", split="test", **keywords)
    return env, islgym_baselines.make("greedy", env)


def test_metrics_match_a_plain_count():
    env, greedy = greedy_on(frequency_ghz=2, setup_s=10)
    steps = list(islgym.rollout(env, greedy, 0))
    links = [{(u, side, v) for (u, side), v in np.ndenumerate(step.info["partner"]) if v >= 0} for step in steps]
    rates = [step.info["rate_mbps"][u, side] for step, up in zip(steps, links, strict=True) for u, side, _ in up]
    found = metrics.measure(env, greedy, 0, Options()).fields
    assert found["sum_mbps"] == found["reward"] == pytest.approx(sum(rates) / 20)
    assert found["links_made"] == len(rates) / 2 / 20
    assert found["p5_link_mbps"] == pytest.approx(np.percentile(rates, 5))
    free_mbps = sum(step.info["interference_free_mbps"] for step in steps)
    assert found["interference_loss"] == pytest.approx(1 - sum(rates) / free_mbps)
    assert found["interference_loss"] > 0.001


def test_the_step_is_timed_apart_from_the_decision(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(metrics, "perf_counter", lambda: clock[0])
    env, greedy = greedy_on(epochs=3)

    def taking(seconds, function):
        def slowly(*arguments, **keywords):
            clock[0] += seconds
            return function(*arguments, **keywords)

        return slowly

    env.step, greedy.predict = taking(0.25, env.step), taking(8, greedy.predict)
    assert metrics.measure(env, greedy, 0, Options()).fields["step_ms"] == 250


@pytest.mark.parametrize(
    ("keywords", "least", "most"),
    [({"sats_per_plane": 6}, 0, 0), ({"outage_probability": 0.4, "outage_epochs": 1}, 0.1, 0.9), ({}, 1, 1)],
)
def test_connected_agrees_with_the_exported_graph(keywords, least, most):
    env, greedy = greedy_on(**keywords)
    expected = []
    for _ in islgym.rollout(env, greedy, 0):
        graph = islgym.to_networkx(env, rings=True)
        expected.append(nx.is_connected(graph.subgraph(node for node, working in graph.nodes("working") if working)))
    (row,) = compare("Small-v0", episodes=1, workers=1, per_epoch=True, **keywords).rows
    assert list(row.per_epoch["connected"]) == expected
    assert least <= row.connected == np.mean(expected) <= most


@pytest.mark.slow
def test_memory_does_not_grow_with_the_episode(monkeypatch):
    monkeypatch.setattr(metrics, "MAX_LINK_RATES", 4000)
    monkeypatch.setattr("islgym.episodes.episode.BLOCK_ROWS", 400)

    def peak_and_percentile(epochs):
        env, greedy = greedy_on(epochs=epochs)
        metrics.measure(*greedy_on(epochs=1), 0, Options())
        tracemalloc.start()
        try:
            percentile = metrics.measure(env, greedy, 0, Options()).fields["p5_link_mbps"]
            return tracemalloc.get_traced_memory()[1], percentile
        finally:
            tracemalloc.stop()

    (short, _), (long, sampled) = peak_and_percentile(50), peak_and_percentile(500)
    assert long < 1.5 * short
    rates = np.array([step.info["rate_mbps"] for step in islgym.rollout(*greedy_on(epochs=500), 0)])
    assert 0.04 < np.mean(rates[rates > 0] < sampled) < 0.06


def test_the_measures_of_traffic_match_a_plain_count():
    env = islgym.make("MeshSmall-v0", split="test", epochs=4, setup_s=12, failed_terminals=0.1).unwrapped
    links = []
    lengths_km = []
    latencies_ms = []
    weights = []
    for _ in islgym.rollout(env, islgym_baselines.make("greedy", env), 0):
        graph = islgym.to_networkx(env)
        links.append(set(graph.edges))
        lengths_km += [km for *_, km in graph.edges(data="distance_km")]
        shot = env.snapshot()
        for share, routes in shot.state.phases(shot.outcome):
            latencies_ms.append(routes.latency_ms)
            weights.append(share * routes.demand_mbps * np.isfinite(routes.latency_ms))
    summary = compare(env.scenario, "greedy", 1, workers=1).summary["greedy"]
    new = sum(len(after - before) for before, after in pairwise(links))
    ended = sum(len(before - after) for before, after in pairwise(links))
    terminals = sum(count for _, count in graph.nodes("terminals"))
    assert summary.links_changed == new / 4 > 0  # the first epoch of a warm start has none
    assert summary.acquisitions_per_day == pytest.approx(2 * new / terminals / (3 * 30 / 86_400))
    assert summary.link_lifetime_s == pytest.approx(len(lengths_km) / 4 / (ended / 90))
    assert summary.link_km == pytest.approx(np.mean(lengths_km))
    assert summary.p95_link_km == pytest.approx(np.percentile(lengths_km, 95, method="inverted_cdf"), rel=2e-3)
    order = np.argsort(np.ravel(latencies_ms))
    below = np.cumsum(np.ravel(weights)[order]) / np.sum(weights)
    expected = np.ravel(latencies_ms)[order][np.searchsorted(below, [0.5, 0.95])]
    assert [summary.p50_latency_ms, summary.p95_latency_ms] == pytest.approx(expected, rel=2e-3)
    lost = summary.lost_at_ground_share + summary.lost_in_links_share + summary.no_path_share
    assert lost == pytest.approx(1 - summary.delivered_share)


def test_a_fixed_grid_changes_nothing_and_is_told_when_links_do_not_matter():
    slow, fast = (compare("MeshSmall-v0", episodes=1, epochs=2, workers=1, laser_mbps=mbps) for mbps in (1e4, 1e6))
    grid = slow.summary["grid"]
    assert (grid.links_changed, grid.acquisitions_per_day, grid.link_lifetime_s) == (0, 0, None)
    assert ["Topology hardly matters" in str(result) for result in (slow, fast)] == [False, True]


def test_the_gap_to_the_bound_is_split_into_routing_and_topology():
    result = compare("MeshSmall-v0", episodes=1, epochs=2, workers=1, bound=True)
    grid = result.summary["grid"]
    gap_mbps = result.bound.mean_mbps - grid.reward.value
    assert grid.routing_gap_share == pytest.approx((grid.ideal_mbps - grid.reward.value) / gap_mbps)
    assert grid.topology_gap_share == pytest.approx((result.bound.mean_mbps - grid.ideal_mbps) / gap_mbps)
    assert 0.05 < grid.routing_gap_share < 0.95
