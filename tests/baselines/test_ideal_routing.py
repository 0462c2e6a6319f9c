"""Ideal routing against HiGHS, and its place between the real routing and the bound."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

import islgym
from islgym_baselines import ideal_throughput, upper_bound
from islgym_baselines.bounds.ideal_routing import ideal_range_mbps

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


def most_delivered_mbps(routes):
    """Each source is one commodity. It enters at any satellite that it sees, and leaves at any that the target sees."""
    ground, arcs = routes.ground, routes.network.arcs
    demand_mbps = routes.demand_mbps
    satellites, sites = len(arcs.sender), len(demand_mbps)
    receiver, port = np.nonzero(arcs.mbps > 0)
    viewer = np.repeat(np.arange(sites), np.diff(ground.bounds))
    seen = ground.in_view.astype(int)
    if not len(seen) or not demand_mbps.any():
        return 0.0

    def incidence(rows, count):
        return sparse.eye_array(count, format="csc")[:, rows]

    def for_each_source(block):
        return sparse.kron(sparse.eye_array(sites), block)

    def over_all_sources(block):
        return sparse.kron(np.ones((1, sites)), block)

    # The columns are each source's flow on each arc, each source's flow on each downlink, and the flow on each uplink.
    outflow = incidence(arcs.sender[receiver, port], satellites) - incidence(receiver, satellites)
    at_satellite = incidence(seen, satellites)
    uplinks = incidence(viewer * satellites + seen, sites * satellites)
    constraints = [
        ([for_each_source(outflow), for_each_source(at_satellite), -uplinks], np.zeros(sites * satellites)),
        ([over_all_sources(sparse.eye_array(len(port))), None, None], arcs.mbps[receiver, port]),
        ([None, for_each_source(incidence(viewer, sites)), None], demand_mbps.ravel()),
    ]
    if np.isfinite(routes.network.ground_mbps):
        ground_mbps = np.full(satellites, routes.network.ground_mbps)
        constraints += [([None, over_all_sources(at_satellite), None], ground_mbps)]
        constraints += [([None, None, at_satellite], ground_mbps)]
    blocks, limits_mbps = zip(*constraints, strict=True)
    unit_mbps = demand_mbps.sum() / sites  # keeps the numbers near 1
    delivered = np.repeat([0.0, 1.0, 0.0], [sites * len(port), sites * len(seen), len(seen)])
    rows = sparse.block_array(list(blocks))
    solution = linprog(-delivered, rows, np.concatenate(limits_mbps) / unit_mbps, method="highs-ipm")
    assert solution.success, solution.message
    return float(-solution.fun * unit_mbps)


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
