"""The rivals for the mesh: the planner, the linear score and the search."""

import json

import numpy as np
import pytest

import islgym
from islgym import InputError, load_scenario
from islgym.scenario import SUITE
from islgym_baselines import NAMES, make
from islgym_baselines.traffic.linear import COEFFICIENTS

MESH = load_scenario("Mesh-v0", split="test", epochs=12)
SIDED_ONLY = (
    "greedy-reweighted",
    "max-weight",
    "anneal",
    "planner",
    "lookahead-propagation",
    "interference-propagation",
)
BRIEF = {
    "search": {"trials": 3},
    "link-prices": {"rounds": 1},
    "motif": {"offsets": [(0, 1), (1, 1)]},
    "flow-planner": {"motif": 0},
}


@pytest.mark.filterwarnings("ignore:.*is blind to")
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "keywords", [{}, {"terminals": 3, "setup_s": 0, "outage_probability": 0.2}, {"setup_s": 70}], ids=str
)
def test_each_baseline_plays_a_mesh_or_says_that_it_cannot(small, name, keywords):
    env = islgym.make(small, **keywords)
    if name in SIDED_ONLY:
        with pytest.raises(InputError, match=f"{name} matches sided antennas, and cannot play with terminals"):
            make(name, env)
        return
    steps = list(islgym.rollout(env, make(name, env, **BRIEF.get(name, {})), 0))
    assert all(env.action_space.contains(step.action) for step in steps)
    assert steps[-1].info["links_made"] > 30


@pytest.mark.parametrize("name", ["grid", "long-links", "linear", "link-prices", "flow-planner", "search"])
def test_the_rivals_play_a_mesh_as_it_is_flown(small, play, name):
    shells = [{"planes": 4, "sats_per_plane": 6, "altitude_km": km, "pattern": "delta"} for km in (2500, 3000)]
    flown = {"full_rate_km": 5000, "failed_terminals": 0.3, "internet_share": 0.5, "daily_swing": 0.5}
    scenario = small.replace(shells=shells, **flown)
    assert play(name, scenario, **BRIEF.get(name, {}))[0, 1:].sum() > 1.3 * play("random", scenario)[0, 1:].sum() > 0


@pytest.mark.slow
def test_the_rivals_rank_as_the_manual_says(play):
    """In each of three whole episodes, and by at least half of each gap in the leaderboard."""
    grid, long_links, motif, linear, planner, prices_alone = (
        play(name, MESH.replace(epochs=60), range(3), **options).mean(axis=1)
        for name, options in [
            ("grid", {}),
            ("long-links", {}),
            ("motif", {}),
            ("linear", {}),
            ("flow-planner", {}),
            ("flow-planner", {"motif": 0}),
        ]
    )
    assert (long_links > 1.055 * grid).all()
    assert (np.minimum(motif, prices_alone) > 1.045 * long_links).all()
    assert linear.sum() > 1.005 * motif.sum()
    assert planner.sum() > 1.009 * motif.sum()


@pytest.mark.slow
@pytest.mark.parametrize("env_id", [*SUITE[1:], "MeshSmall-v0"])
def test_the_tuned_rules_pass_the_grid_on_each_task(play, env_id):
    scenario = load_scenario(env_id, split="test", epochs=8)
    grid, motif, linear = (play(name, scenario, range(2)).mean() for name in ("grid", "motif", "linear"))
    assert min(motif, linear) > 1.01 * grid


@pytest.mark.parametrize("name", ["linear", "flow-planner", "link-prices"])
def test_rules_for_throughput_refuse_the_latency(small, name):
    with pytest.raises(InputError, match=f"{name} seeks a high throughput, and is no rival under objective='latency'"):
        make(name, islgym.make(small, objective="latency"))


def test_linear_has_the_coefficients_of_the_most_similar_task():
    tuned = json.loads(COEFFICIENTS.read_bytes())
    for name, keywords in {
        "islgym/Mesh-v0": {"load_mbps": 1e6, "setup_s": 60},
        "islgym/MeshShells-v0": {"full_rate_km": 3000},
        "islgym/MeshGateways-v0": {"internet_share": 0.4},
        "islgym/MeshSmall-v0": {"planes": 8, "sats_per_plane": 8},
    }.items():
        assert make("linear", islgym.make(MESH, **keywords)).coefficients == tuned[name]


@pytest.mark.parametrize("name", ["search", "anneal"])
def test_a_search_keeps_links_of_its_start_that_have_no_slot(name):
    env = islgym.make("Traffic-v0", max_candidates=280, epochs=1)
    start = make("motif", env, offsets=[(2, -1)])
    alone = next(islgym.rollout(env, start, 0))
    searcher = make(name, env, start=start, **{"trials" if name == "search" else "sweeps": 0})
    assert len(alone.action.unlisted) > 10
    made = next(islgym.rollout(env, searcher, 0))
    assert made.reward >= alone.reward
    assert name == "anneal" or (made.info["partner"] == alone.info["partner"]).all()


def test_the_planner_changes_fewer_links_the_longer_set_up_takes(small):
    def changes(setup_s):
        env = islgym.make(small, setup_s=setup_s, epochs=8)
        return sum(
            step.info["links_changed"] for step in list(islgym.rollout(env, make("flow-planner", env, motif=0), 0))[1:]
        )

    assert changes(0) > changes(30) > changes(120)


def test_search_starts_from_linear_and_changes_links_that_pay_only_later(small, play):
    np.testing.assert_array_equal(play("search", small, trials=0), play("linear", small))
    assert play("search", small, start="grid", trials=40)[0, 2:].sum() > 1.005 * play("grid", small)[0, 2:].sum()


def test_linear_takes_coefficients_and_names_a_term_that_it_lacks(small):
    env = islgym.make(small)
    observation, _ = env.reset(seed=0)
    scores = make("linear", env, coefficients={"one": 1, "distance": 2}, rounds=0).predict(observation)[0]
    values = (1 + 2 * observation["links"][:, 3]) * observation["link_mask"]
    np.testing.assert_allclose(scores, values / values.max(), rtol=1e-5)
    with pytest.raises(InputError, match="no term 'length'"):
        make("linear", env, coefficients={"length": 1})
