"""The ways in which a large constellation saves memory and shares out work change no result."""

import gymnasium as gym
import numpy as np
import pytest

import islgym
from islgym.envs import batch
from islgym.matching import greedy_links, rounds
from islgym.observation import Spared, pruned_candidates, pruning
from islgym.physics import ends_of, weigh
from islgym.support import memory

THREE_BLOCKS = {"planes": 21, "sats_per_plane": 30, "separation_km": 1}
LASERS = {"antenna": "laser", "max_range_km": 4000, "clearance_km": 80}
CASES = [
    {},
    {"antenna": "steering", "outage_probability": 0.2},
    {"antenna": "isotropic", "pattern": "delta", "phasing": 0, "separation_km": 0},  # many equal weights
    {"antenna": "dish", "max_range_km": 900},
    {"max_range_km": 1},
    LASERS,
]
FREE = [
    LASERS | {"terminals": 3} | keywords
    for keywords in (
        {},
        {"terminals": 1, "outage_probability": 0.2},
        {"pattern": "delta", "separation_km": 0, "inclination_deg": 53, "max_range_km": None},  # many equal lengths
        {"full_rate_km": 2500, "failed_terminals": 0.4},
        {"full_rate_km": 2500, "min_rate_mbps": 6000},
        {"max_doppler_khz": 3e6},
        {"cross_seam": False, "clearance_km": 500},
        {"max_range_km": 500},
    )
]


def played(epochs=2, **keywords):
    env, rng = islgym.make(**keywords), np.random.default_rng(0)
    observation, _ = env.reset(seed=0)
    steps = [env.step(rng.random(env.action_space.shape)) for _ in range(epochs)]
    return [observation, *(step[0] | step[4] for step in steps)]


@pytest.mark.parametrize("favour_long", [False, True])
@pytest.mark.parametrize("keywords", CASES + FREE, ids=str)
def test_passes_offer_the_same_links_as_one_list(keywords, favour_long, monkeypatch):
    env = islgym.LinkEnv(**THREE_BLOCKS | keywords)
    env.reset(seed=0)
    env.step(np.random.default_rng(0).random(env.action_space.shape))  # weak links come up
    grid = env.simulator.episode.grid[: None if favour_long else 0]
    epoch = (
        env.simulator.radio,
        *env.simulator.ephemeris(),
        env.simulator.episode.capacity,
        Spared(env.simulator.partner, grid),
        2000,
        favour_long,
    )
    expected = pruned_candidates(*epoch)
    monkeypatch.setattr(pruning, "ALL_AT_ONCE", 0)
    monkeypatch.setattr(rounds, "LINKS_PER_ROUND", 2)
    np.testing.assert_equal(pruned_candidates(*epoch, threads=2), expected)


@pytest.mark.parametrize("keywords", [LASERS, *FREE], ids=str)
def test_the_candidates_are_all_pairs_that_have_a_weight(keywords):
    simulator = islgym.Simulator(**THREE_BLOCKS | keywords)
    start, finish = simulator.ephemeris()
    ends = ends_of(simulator.radio.terminals, start, np.stack(np.triu_indices(len(start), 1), axis=1))
    weight = weigh(simulator.radio, start, finish, ends)
    np.testing.assert_equal(simulator.links(), (ends[weight > 0], weight[weight > 0]))
    assert weight.any()


@pytest.mark.parametrize("keywords", CASES, ids=str)
def test_greedy_in_rounds_is_algorithm_1(keywords, sorted_greedy):
    simulator = islgym.Simulator(**THREE_BLOCKS | keywords)
    ends, weight = simulator.links()
    found = greedy_links(simulator.radio, *simulator.ephemeris(), simulator.episode.capacity).ends
    assert sorted(found.tolist()) == sorted(ends[sorted_greedy(ends, weight, weight)].tolist())


def test_threads_change_no_bit():
    np.testing.assert_equal(played(**THREE_BLOCKS, threads=3), played(**THREE_BLOCKS))


@pytest.mark.parametrize(
    "keywords",
    [{}, {"altitude_km": 5000}, {"interference": False}, {"antenna": "steering", "max_doppler_khz": 200}],
    ids=str,  # high up, too many pairs are in sight for their views to be kept
)
def test_both_forms_of_the_stages_agree(keywords, monkeypatch):
    small = played(**keywords)
    monkeypatch.setattr(batch, "SMALL", 0)
    for one, other in zip(small, played(**keywords), strict=True):
        for key, value in one.items():
            np.testing.assert_allclose(value, other[key], rtol=1e-12, err_msg=key)


def test_threads_are_counted():
    with pytest.raises(islgym.InputError, match="threads"):
        islgym.make(threads=0)


def test_what_would_not_fit_is_refused_before_it_is_made(monkeypatch):
    monkeypatch.setattr(memory, "usable_bytes", lambda: 3e9)
    with pytest.raises(islgym.InputError, match=r"GB of memory.*max_candidates"):
        islgym.make("Starlink-v0", max_candidates="all", lookahead_epochs=64, interference_features=True)
    with pytest.raises(islgym.InputError, match="number of environments"):
        gym.make_vec("islgym/Starlink-v0", 4096)


def test_an_own_objective_needs_the_memory_for_traffic_only_if_it_reads_it(tmp_path, monkeypatch):
    rows = (f"site {number},{number % 100 - 50},{number // 100 * 10}\n" for number in range(2000))
    (tmp_path / "sites.csv").write_text("name,lat,lon\n" + "".join(rows))
    monkeypatch.setattr(memory, "usable_bytes", lambda: 1e9)

    def make(objective):
        return gym.make_vec("islgym/Small-v0", 16, sites=tmp_path / "sites.csv", objective=objective)

    assert make(lambda outcome: outcome.sum_mbps).num_envs == 16
    for objective in ("latency", lambda o: o.traffic["hops"], lambda o: o.links_made and o.routes.throughput_mbps):
        with pytest.raises(islgym.InputError, match="2,000 sites would need"):
            make(objective)
