"""What holds in every scenario, for every action."""

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given
from hypothesis import strategies as st

import islgym

seeds = st.integers(0, 2**64)
scenarios = st.fixed_dictionaries(
    {
        "planes": st.integers(1, 6),
        "sats_per_plane": st.integers(1, 12),
        "altitude_km": st.floats(300, 20_000),
        "separation_km": st.sampled_from([0, 4, 200]),
        "inclination_deg": st.sampled_from([0, 90, 180]) | st.floats(0, 180),
        "pattern": st.sampled_from(["star", "delta"]),
        "phasing": st.sampled_from([None, 0]),
        "cross_seam": st.booleans(),
        "antenna": st.sampled_from(["isotropic", "dipole", "butler", "steering"]),
        "array_size": st.sampled_from([1, 2, 8, 64]),
        "frequency_ghz": st.sampled_from([0.2, 20]),
        "period_s": st.floats(10, 600),
        "setup_s": st.sampled_from([0, 4, 10]),
        "outage_probability": st.sampled_from([0, 0.3]),
        "lookahead_epochs": st.integers(0, 2),
        "interference_features": st.booleans(),
    }
)


def play(keywords, seed, epochs=3):
    env, rng = islgym.LinkEnv(**keywords), np.random.default_rng(0)
    env.reset(seed=seed)
    return [env.step(rng.uniform(-0.5, 1, env.action_space.shape)) for _ in range(epochs)]


@given(scenarios, seeds)
def test_any_action_makes_a_valid_matching(links_of, keywords, seed):
    simulator, space = islgym.Simulator(**keywords), islgym.LinkEnv(**keywords).observation_space
    simulator.reset(seed)
    for observation, reward, _, _, info in play(keywords, seed):
        links = links_of(info["partner"])  # one link an antenna
        assert observation in space
        assert links <= set(map(tuple, simulator.links().ends))
        assert info["links_made"] == len(links)
        assert info["links_changed"] == len(links - links_of(simulator.partner))
        assert not info["rate_mbps"][info["partner"] < 0].any()
        assert reward == pytest.approx(info["rate_mbps"].sum())
        assert reward == pytest.approx(simulator.step(sorted(links)).sum_mbps)


@given(scenarios, seeds)
def test_interference_never_raises_a_rate(keywords, seed):
    steps = zip(play(keywords, seed), play(keywords | {"interference": False}, seed), strict=True)
    for (*_, disturbed), (_, reward, _, _, quiet) in steps:
        assert np.array_equal(disturbed["partner"], quiet["partner"])
        assert (disturbed["rate_mbps"] <= quiet["rate_mbps"] * (1 + 1e-12)).all()
        assert disturbed["interference_free_mbps"] == pytest.approx(reward)


@given(scenarios, seeds)
def test_one_seed_gives_one_episode(keywords, seed):
    assert data_equivalence(play(keywords, seed), play(keywords, seed), exact=True)


@given(st.lists(seeds, min_size=2, max_size=2, unique=True), st.sampled_from([None, 2]))
def test_different_seeds_differ(two_seeds, phasing):
    first, second = (play({"phasing": phasing}, seed, epochs=1)[0][1] for seed in two_seeds)
    assert first != second


@given(seeds)
def test_every_matching_can_be_expressed(sorted_greedy, links_of, seed):
    env = islgym.LinkEnv()
    ends = env.reset(seed=seed)[0]["link_ends"]
    order = np.random.default_rng(seed).uniform(-5, 1, len(ends))
    wanted = sorted_greedy(ends, order, order)
    action = np.isin(np.arange(len(ends)), wanted)
    assert links_of(env.step(action)[4]["partner"]) == set(map(tuple, ends[wanted]))


@pytest.mark.parametrize("antenna", ["isotropic", "dipole", "butler", "steering"])
@pytest.mark.parametrize(
    ("keywords", "links"),
    [
        pytest.param({"planes": 1}, False, id="one plane"),
        pytest.param({"planes": 2}, True, id="two planes"),
        pytest.param({"sats_per_plane": 1}, True, id="one satellite a plane"),
        pytest.param({"planes": 1, "sats_per_plane": 1}, False, id="one satellite"),
        pytest.param({"altitude_km": 1e-3, "separation_km": 0}, False, id="nobody in sight"),
        pytest.param({"outage_probability": 1}, False, id="all out of order"),
        pytest.param({"inclination_deg": 0, "separation_km": 0}, False, id="planes that coincide"),
        pytest.param({"planes": 2, "inclination_deg": 90, "separation_km": 0, "sats_per_plane": 12}, True, id="meet"),
        pytest.param({"power_w": 1e-9, "frequency_ghz": 1e6, "sinr_margin_db": 100}, True, id="faintest"),
        pytest.param({"power_w": 1e9, "frequency_ghz": 1e-3, "bandwidth_mhz": 1e-6}, True, id="loudest"),
    ],
)
def test_degenerate_constellations_step_on(keywords, links, antenna, by_weight):
    env = islgym.LinkEnv(**keywords, antenna=antenna, lookahead_epochs=1, interference_features=True)
    observation, _ = env.reset(options={"phases_rad": np.zeros(env.scenario.planes)})
    for _ in range(2):
        assert observation in env.observation_space
        observation, reward, _, _, info = env.step(by_weight(observation))
        assert all(np.isfinite(value).all() for value in info.values())
        assert (reward > 0) == links


def test_two_satellites_at_one_point_do_not_link():
    simulator = islgym.Simulator(planes=2, sats_per_plane=12, inclination_deg=90, separation_km=0)
    simulator.reset(0, phases_rad=[0, 0])
    start, _ = simulator.ephemeris()
    assert np.linalg.norm(start[3, :3] - start[15, :3]) < 1e-6  # both over the pole
    assert [3, 15] not in (simulator.links().ends // 2).tolist()


@pytest.mark.parametrize("score", [0, -1])
def test_declining_everything(score):
    env = islgym.LinkEnv()
    env.reset(seed=0)
    _, reward, _, _, info = env.step(np.full(env.action_space.shape, score))
    assert reward == info["interference_free_mbps"] == info["links_made"] == 0
    assert (info["partner"] == -1).all()
