"""The rivals for the mesh: motifs, the planner and the linear score."""

from itertools import combinations

import numpy as np
import pytest

import islgym
from islgym import InputError, load_scenario
from islgym_baselines import NAMES, make
from islgym_baselines.traffic.motif import search

MESH = load_scenario("Mesh-v0", split="test", epochs=12)
SIDED_ONLY = (
    "greedy-reweighted",
    "max-weight",
    "anneal",
    "planner",
    "lookahead-propagation",
    "interference-propagation",
)
BRIEF = {"search": {"trials": 3}, "link-prices": {"rounds": 1}, "motif": {"bands": 1}, "flow-planner": {"motif": 0}}


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    sites = tmp_path_factory.mktemp("sites") / "sites.csv"
    sites.write_text("name,lat,lon\na,0,0\nb,40,60\nc,-30,150\nd,50,-100\ne,20,110\nf,-20,-50\n")
    shell = {"planes": 6, "sats_per_plane": 8, "phasing": 1, "altitude_km": 2500, "max_range_km": 9000}
    return MESH.replace(**shell, sites=sites, load_mbps=400_000, epochs=4)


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


def test_the_rivals_rank_as_the_manual_says(play):
    grid, plain, motif, linear, planner = (
        play(name, MESH, **options).mean()
        for name, options in [
            ("grid", {}),
            ("motif", {"offsets": [(1, -1), (1, 1)]}),
            ("motif", {}),
            ("linear", {}),
            ("flow-planner", {}),
        ]
    )
    assert 1.1 * grid < plain < min(motif, linear)
    assert max(1.05 * plain, motif) < planner


def test_the_offsets_of_the_grid_give_the_grid():
    env = islgym.make(MESH, traffic_features=False)
    policies = make("grid", env), make("motif", env, offsets=[(0, 1), (1, 0)])
    grid, motif = (np.sort(next(islgym.rollout(env, policy, 0)).info["partner"]) for policy in policies)
    np.testing.assert_array_equal(grid, motif)


def test_the_search_finds_a_motif_at_least_as_good_as_any_two_offsets(small, play):
    scenario = small.replace(split="validation", epochs=2, traffic_features=False, warm_start=True)
    (found,) = search(scenario, (1,), episodes=4)

    def reward(offsets):
        return play("motif", scenario, range(4), offsets=offsets)[:, 1].mean()

    assert reward(found) >= max(map(reward, combinations([(0, 1), (1, -1), (1, 0), (1, 1)], 2))) - 1e-6


@pytest.mark.parametrize("keywords", [{"terminals": None, "max_candidates": 384}, {"max_candidates": 768}], ids=str)
def test_pruning_does_not_take_a_motifs_links(keywords):
    def partners(**more):
        env = islgym.make(MESH, traffic_features=False, **keywords | more)
        policy = make("motif", env, offsets=[(2, -1), (1, 1)])
        return next(islgym.rollout(env, policy, 0)).info["partner"]

    assert (partners() >= 0).mean() > 0.7
    np.testing.assert_array_equal(partners(), partners(max_candidates="all"))


def test_a_motif_leaves_the_offer_to_the_next_policy_as_it_was():
    env, fresh = (islgym.make(MESH, max_candidates=768, traffic_features=False) for _ in range(2))
    next(islgym.rollout(env, make("motif", env, offsets=[(2, -1)]), 0))
    after, alone = (next(islgym.rollout(each, make("greedy", each), 0)).observation for each in (env, fresh))
    np.testing.assert_equal(after, alone)


def test_the_planner_changes_fewer_links_the_longer_set_up_takes(small):
    def changes(setup_s):
        env = islgym.make(small, setup_s=setup_s, epochs=8)
        return sum(
            step.info["links_changed"] for step in list(islgym.rollout(env, make("flow-planner", env, motif=0), 0))[1:]
        )

    assert changes(0) > changes(30) > changes(120)


def test_search_starts_from_linear_and_changes_links_that_pay_only_later(small, play):
    np.testing.assert_array_equal(play("search", small, trials=0), play("linear", small))
    assert play("search", small, start="grid", trials=40)[0, 2:].sum() > play("grid", small)[0, 2:].sum()


def test_linear_takes_coefficients_and_names_a_term_that_it_lacks(small):
    env = islgym.make(small)
    observation, _ = env.reset(seed=0)
    scores = make("linear", env, coefficients={"one": 1, "distance": 2}, rounds=0).predict(observation)[0]
    values = (1 + 2 * observation["links"][:, 3]) * observation["link_mask"]
    np.testing.assert_allclose(scores, values / values.max(), rtol=1e-5)
    with pytest.raises(InputError, match="no term 'length'"):
        make("linear", env, coefficients={"length": 1})
