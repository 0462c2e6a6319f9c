"""Patterns of offsets, and the search for the best."""

import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest

import islgym
from islgym import load_scenario
from islgym.scenario import SUITE
from islgym_baselines import make
from islgym_baselines.traffic import motif
from islgym_baselines.traffic.motif_search import MotifSearch

MESH = load_scenario("Mesh-v0", traffic_features=False, epochs=2)
TINY = {"planes": 4, "sats_per_plane": 6, "altitude_km": 3000, "phasing": 1}
SHELLS = [TINY | {"pattern": "delta", "inclination_deg": tilt} for tilt in (50, 70)]


@pytest.fixture
def searches(tmp_path, monkeypatch):
    """The searches that are run from now on, with nothing remembered from before."""
    counted = []
    run = MotifSearch.run
    monkeypatch.setattr(motif, "_found", {})
    monkeypatch.setattr(motif, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr(MotifSearch, "run", lambda self, bands, known: counted.append(bands) or run(self, ()))
    return counted


def partners(env, name, **options):
    return np.sort(next(islgym.rollout(env, make(name, env, **options), 0)).info["partner"])


def test_the_offsets_of_the_grid_give_the_grid():
    env = islgym.make(MESH)
    np.testing.assert_array_equal(partners(env, "grid"), partners(env, "motif", offsets=[(0, 1), (1, 0)]))


def test_offsets_link_each_shell_as_they_link_it_alone():
    def linked(shells):
        env = islgym.make(MESH, shells=shells, max_range_km=None)
        observation, _ = env.reset(seed=0, options={"phases_rad": np.tile([0, 0.3, 0.6, 0.9], len(shells))})
        action = make("motif", env, offsets=[(0, 1), (1, 1)]).predict(observation)[0]
        return {(u, v) for u, row in enumerate(env.step(action)[4]["partner"].tolist()) for v in row if v > u}

    first, second = (linked([shell]) for shell in SHELLS)
    assert min(len(first), len(second)) > 24
    assert linked(SHELLS) == first | {(u + 24, v + 24) for u, v in second}


def test_the_search_finds_a_motif_at_least_as_good_as_any_two_offsets(small, play):
    scenario = small.replace(split="validation", epochs=2, traffic_features=False)
    ((found,),) = MotifSearch(scenario, episodes=4).run(()).shells

    def reward(offsets):
        return play("motif", scenario, range(4), offsets=offsets)[:, 1].mean()

    assert reward(found) >= max(map(reward, combinations([(0, 1), (1, -1), (1, 0), (1, 1)], 2))) - 1e-6


def test_the_search_improves_each_shell_and_says_so(small, capsys):
    search = MotifSearch(small.replace(shells=SHELLS, max_range_km=None, load_mbps=2e6), episodes=2, tries=3)
    grid = search.plain((0, 1), (1, 0))
    found = search.run((2,))
    assert all(bands != plain for bands, plain in zip(found.shells, grid.shells, strict=True))
    assert sum(search.reward(found, n) - search.reward(grid, n) for n in range(2)) > 0
    assert "Searching for this scenario's motif, which is done once: shell 1 of 2" in capsys.readouterr().err


def test_a_scenario_is_searched_once_by_what_its_files_hold(small, searches, tmp_path):
    def pattern(text, name):
        (tmp_path / name).write_text(text)
        return make("motif", islgym.make(small, **TINY, sites=tmp_path / name)).pattern

    text = small.sites.read_text()
    first = pattern(text, "sites.csv")
    motif._found.clear()  # as in another process
    assert (pattern(text, "copy.csv"), len(searches)) == (first, 1)
    pattern(text + "g,10,10\n", "sites.csv")
    assert len(searches) == 2


def test_an_objective_that_changes_under_its_name_is_searched_anew(searches):
    for power in (1, 1, 2):
        make("motif", islgym.make("Small-v0", objective=lambda outcome, p=power: outcome.sum_mbps**p))
    assert len(searches) == 2


def test_a_cache_that_is_damaged_or_cannot_be_written_costs_only_time(searches, tmp_path, monkeypatch):
    env = islgym.make("Small-v0")
    first = make("motif", env).pattern
    (stored,) = tmp_path.glob("cache/motifs/*.json")
    stored.write_text("{")
    motif._found.clear()
    assert make("motif", env).pattern == first
    monkeypatch.setattr(motif, "cache_folder", lambda: stored)
    motif._found.clear()
    assert (make("motif", env).pattern, len(searches)) == (first, 3)


@pytest.mark.slow
def test_of_two_processes_one_searches_and_the_other_waits(tmp_path):
    program = (
        "import sys, pathlib, islgym, islgym_baselines; from islgym_baselines.traffic import motif;"
        "motif.cache_folder = lambda: pathlib.Path(sys.argv[1]);"
        "print(islgym_baselines.make('motif', islgym.make('Small-v0')).pattern)"
    )
    command = [sys.executable, "-c", program, tmp_path]
    workers = [subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) for _ in range(2)]
    patterns, said = zip(*(worker.communicate() for worker in workers), strict=True)
    assert patterns[0] == patterns[1] != ""
    assert sum("Searching" in text for text in said) == 1


@pytest.mark.parametrize("env_id", [*SUITE, "MeshSmall-v0", "Traffic-v0"])
def test_shipped_ids_need_no_search(env_id, searches):
    assert motif.tuned_pattern(load_scenario(env_id, split="test", epochs=3, link_values=True)).shells
    assert not searches


@pytest.mark.parametrize("keywords", [{"terminals": None, "max_candidates": 384}, {"max_candidates": 768}], ids=str)
def test_pruning_does_not_take_a_motifs_links(keywords):
    pruned, whole = (
        partners(islgym.make(MESH, **keywords | more), "motif", offsets=[(2, -1), (1, 1)])
        for more in ({}, {"max_candidates": "all"})
    )
    assert (pruned >= 0).mean() > 0.7
    np.testing.assert_array_equal(pruned, whole)


def test_links_without_a_slot_pass_through_a_vector_of_one_environment():
    from stable_baselines3.common.vec_env import DummyVecEnv

    env = islgym.make(MESH, max_candidates=768)
    policy = make("motif", env, offsets=[(2, -1), (1, 1)])
    alone = next(islgym.rollout(env, policy, 0))
    vector = DummyVecEnv([lambda: env])
    vector.seed(0)
    assert len(alone.action.unlisted) > 10
    assert vector.step(policy.predict(vector.reset())[0])[1] == pytest.approx([alone.reward], rel=1e-6)


def test_a_motif_leaves_the_candidates_of_the_next_policy_as_they_were():
    env, fresh = (islgym.make(MESH, max_candidates=768) for _ in range(2))
    partners(env, "motif", offsets=[(2, -1)])
    after, alone = (next(islgym.rollout(each, make("greedy", each), 0)).observation for each in (env, fresh))
    np.testing.assert_equal(after, alone)
