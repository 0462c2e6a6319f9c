"""Ideal routing against HiGHS, and its place between the real routing and the bound."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import islgym
from islgym_baselines import ideal_throughput, upper_bound
from islgym_baselines.bounds.ideal_routing import ideal_range_mbps
from islgym_experiments.benchmark.highs import most_delivered_mbps

SHELL = {"planes": 6, "sats_per_plane": 8, "phasing": 1, "altitude_km": 2000, "max_range_km": 9000}
CASES = st.fixed_dictionaries(
    {
        "terminals": st.sampled_from([4, None, 1, 3, 6]),
        "paths": st.sampled_from([4, 1]),
        "ground_mbps": st.sampled_from([30_000, None, 8000]),
        "load_mbps": st.sampled_from([8e5, 1e5, 1e7]),
        "outage_probability": st.sampled_from([0, 0.3]),
    }
)
HIGH_SHELLS = st.fixed_dictionaries(
    {
        "planes": st.integers(3, 4),
        "sats_per_plane": st.integers(5, 7),
        "altitude_km": st.floats(2000, 3000),
        "pattern": st.sampled_from(["delta", "star"]),
    }
)
FLOWN = {
    "full_rate_km": st.floats(2000, 7000),
    "shells": st.lists(HIGH_SHELLS, min_size=2, max_size=2),
    "internet_share": st.floats(0.1, 1),
    "daily_swing": st.floats(0.1, 0.9),
    "failed_terminals": st.floats(0.1, 0.6),
    "heaviest_sites": st.integers(4, 10),
}
pytestmark = pytest.mark.filterwarnings("error:Ideal routing")


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    places = np.random.default_rng(3).uniform((-55, -180, 0.1), (55, 180, 5), (12, 3)).tolist()
    path = tmp_path_factory.mktemp("sites") / "sites.csv"
    rows = (f"site {number},{north},{east},{weight}\n" for number, (north, east, weight) in enumerate(places))
    path.write_text("name,lat,lon,weight\n" + "".join(rows))
    return path


def played(sites, seed, **keywords):
    """The scenario, and the reward and the snapshot of each epoch of random links."""
    scenario = islgym.load_scenario("Mesh-v0", sites=sites, traffic_features=False, **SHELL, epochs=1)
    env = islgym.make(scenario, **keywords).unwrapped
    env.reset(seed=seed)
    actions = np.random.default_rng(seed).uniform(-0.1, 1, (env.scenario.epochs, *env.action_space.shape))
    return env.scenario, [(env.step(action)[1], env.snapshot()) for action in actions]


def assert_encloses_highs(shot):
    routes = shot.state.network(shot.outcome)
    lower_mbps, upper_mbps = ideal_range_mbps(routes)
    assert lower_mbps * (1 - 1e-6) <= most_delivered_mbps(routes) <= upper_mbps * (1 + 1e-6)
    assert upper_mbps <= 1.01 * lower_mbps


@settings(max_examples=12)
@given(CASES, st.integers(0, 1000))
def test_the_exact_value_lies_between_two_that_are_within_one_percent(sites, keywords, seed):
    assert_encloses_highs(played(sites, seed, **keywords)[1][0][1])


@pytest.mark.parametrize(
    "keywords",
    [
        {"terminals": None, "antenna": "butler", "frequency_ghz": 2, "bandwidth_mhz": 20, "load_mbps": 300},
        {"terminals": None, "antenna": "dish", "load_mbps": 2e4},
        {"load_mbps": 1},
        {"load_mbps": 1e12},
        {"max_range_km": 10, "min_elevation_deg": 0},
        {"outage_probability": 1},
    ],
    ids=str,
)
def test_unequal_rates_and_odd_cases(sites, keywords):
    assert_encloses_highs(played(sites, 0, **keywords)[1][0][1])


def assert_as_routed_then_ideal_then_the_bound(scenario, seed, epochs):
    """HiGHS stands between them, since `ideal_throughput` never answers less than what was routed."""
    exact_mbps = []
    for routed_mbps, shot in epochs:
        exact_mbps.append(sum(share * most_delivered_mbps(routes) for share, routes in shot.state.phases(shot.outcome)))
        assert routed_mbps <= exact_mbps[-1] * (1 + 1e-6)
        assert exact_mbps[-1] / 1.01 <= ideal_throughput(shot) <= exact_mbps[-1] * (1 + 1e-6)
    assert np.mean(exact_mbps) <= upper_bound(scenario, seed).mbps * (1 + 1e-6)


@settings(max_examples=8)
@given(CASES, st.integers(0, 1000), st.sampled_from([0, 12, 45]))
def test_as_routed_then_ideal_then_the_bound(sites, keywords, seed, setup_s):
    scenario, epochs = played(sites, seed, epochs=2, setup_s=setup_s, **keywords)
    assert_as_routed_then_ideal_then_the_bound(scenario, seed, epochs)


@pytest.mark.parametrize("keyword", FLOWN)
@settings(max_examples=3)
@given(st.data(), st.integers(0, 1000))
def test_the_same_under_each_keyword_of_a_mesh_as_it_is_flown(sites, keyword, data, seed):
    scenario, epochs = played(sites, seed, **{keyword: data.draw(FLOWN[keyword])}, load_mbps=8e5)
    assert epochs[0][0] > 0
    assert_as_routed_then_ideal_then_the_bound(scenario, seed, epochs)


@pytest.mark.parametrize("keywords", [{"full_rate_km": 2500}, {"failed_terminals": 0.5}], ids=str)
@pytest.mark.parametrize("objective", ["throughput", "sum-rate"])
def test_the_bounds_fall_with_slow_links_and_dead_terminals(small, keywords, objective):
    scenario = small.replace(objective=objective, terminals=2, load_mbps=1e7, ground_mbps=None, epochs=1)
    simulator = islgym.Simulator(scenario, **keywords)
    earned = simulator.objective.reward(simulator.current(), simulator.greedy())
    assert earned <= upper_bound(simulator.scenario, 0).mbps < 0.8 * upper_bound(scenario, 0).mbps
    assert objective == "throughput" or upper_bound(simulator.scenario, 0).mbps < 1.3 * earned


def test_the_bound_is_ideal_routing_where_every_candidate_can_be_made(sites):
    scenario, _ = played(sites, 0, terminals=8, max_range_km=5500, load_mbps=2e6)
    simulator = islgym.Simulator(scenario)
    exact_mbps = most_delivered_mbps(simulator.route(simulator.links().ends))
    assert exact_mbps <= upper_bound(scenario, 0).mbps <= 1.02 * exact_mbps < scenario.load_mbps
