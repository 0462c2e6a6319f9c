"""The baselines for traffic, and ideal routing."""

import networkx as nx
import numpy as np
import pytest

import islgym
from islgym import InputError, load_scenario
from islgym_baselines import ideal_throughput, make, upper_bound

TRAFFIC = load_scenario("Traffic-v0", split="test", epochs=5)


@pytest.mark.slow
def test_the_rules_pass_greedy_and_search_passes_them(play):
    greedy = play("greedy", TRAFFIC, (0, 1)).mean()
    rules = [
        play(name, TRAFFIC, (0, 1), **options).mean()
        for name, options in (("long-links", {}), ("link-prices", {"rounds": 2}), ("linear", {}))
    ]
    assert 1.02 * greedy < min(rules)
    assert 1.02 * max(rules) < play("search", TRAFFIC, (0, 1), trials=200).mean()


@pytest.mark.parametrize("objective", ["throughput", "latency", lambda outcome: -abs(outcome.links_made - 100)])
@pytest.mark.parametrize("start", ["greedy", "grid"])
def test_search_improves_on_the_policy_that_it_starts_from(play, objective, start):
    scenario = TRAFFIC.replace(objective=objective, epochs=1)
    assert (
        play("search", scenario, start=start, trials=0)
        == play(start, scenario)
        < play("search", scenario, start=start, trials=30)
    )


def test_link_prices_needs_no_simulator_for_its_first_prices(play):
    shown, hidden = (TRAFFIC.replace(traffic_features=flag, epochs=1) for flag in (True, False))
    assert [make("link-prices", islgym.make(each), rounds=0).reads_simulator for each in (shown, hidden)] == [
        False,
        True,
    ]
    assert play("link-prices", shown, rounds=0) == pytest.approx(play("link-prices", hidden, rounds=0), rel=0.03)


def test_what_does_not_apply_says_so():
    with pytest.warns(UserWarning, match="max-weight seeks a high sum of rates, and is blind to throughput"):
        make("max-weight", islgym.make(TRAFFIC))
    with pytest.warns(UserWarning, match="blind to sum-rate"):
        make("link-prices", islgym.make("Small-v0"))
    with pytest.raises(InputError, match="do not apply to latency"):
        upper_bound(TRAFFIC.replace(objective="latency"), 0)


def decided(tmp_path, demand, **keywords):
    (tmp_path / "sites.csv").write_text("name,lat,lon\nA,50,0\nB,35,139\nC,40,-74\n")
    (tmp_path / "demand.csv").write_text("source,target,mbps\n" + demand)
    env = islgym.make(TRAFFIC, sites=tmp_path / "sites.csv", demand=tmp_path / "demand.csv", setup_s=0, **keywords)
    env.reset(seed=0)
    return env, env.step(np.ones(env.action_space.shape))[1]


def test_ideal_routing_of_one_pair_is_the_maximum_flow(tmp_path):
    env, single_path_mbps = decided(tmp_path, "A,B,1e6\n")
    shot = env.unwrapped.snapshot()
    ground, graph = shot.state.ground, nx.DiGraph(islgym.to_networkx(env, rings=True).edges)
    graph = graph.to_undirected().to_directed()
    nx.set_edge_attributes(graph, 10_000, "capacity")
    graph.add_edges_from(("A", int(seen)) for seen in ground.in_view[ground.bounds[0] : ground.bounds[1]])
    graph.add_edges_from((int(seen), "B") for seen in ground.in_view[ground.bounds[1] : ground.bounds[2]])
    assert single_path_mbps == pytest.approx(10_000)
    assert ideal_throughput(shot) == pytest.approx(nx.maximum_flow_value(graph, "A", "B"), rel=0.01)


def test_ideal_routing_delivers_no_more_than_the_demand(tmp_path):
    env, single_path_mbps = decided(tmp_path, "A,B,12000\nC,A,500\n")
    assert single_path_mbps < ideal_throughput(env.unwrapped.snapshot()) == pytest.approx(12_500, rel=0.01)


def test_pruning_for_long_links_leaves_the_grid_whole():
    made = []
    for slots in (None, "all"):
        env = islgym.make("Traffic-v0", planes=14, sats_per_plane=30, epochs=1, max_candidates=slots)
        made.append(next(islgym.rollout(env, make("grid", env), seed=0)).info["partner"])
    assert (made[0] >= 0).mean() > 0.8
    np.testing.assert_array_equal(*made)
