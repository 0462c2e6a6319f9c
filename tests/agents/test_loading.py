import csv
import json
import pickle
import shutil
import sys

import numpy as np
import pytest
import torch
from safetensors.torch import save_file
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv

import islgym
import islgym_baselines
from islgym import InputError
from islgym_agents import NAMES, LinkActorCritic, LinkVecEnv, load, train
from islgym_agents.recipes.recipe import load_recipe
from islgym_agents.runs.loading import TRAINED, steps_of
from islgym_agents.runs.run import read_run


def total(env, policy, episodes):
    return sum(step.reward for seed in range(episodes) for step in islgym.rollout(env, policy, seed))


def totals(name, rivals, episodes, **keywords):
    env = islgym.make(f"islgym/{name}-v0", split="test", **keywords)
    return [
        total(env, policy, episodes) for policy in (load(name, env), *(islgym_baselines.make(r, env) for r in rivals))
    ]


@pytest.mark.parametrize("name", NAMES)
def test_a_shipped_agent_is_small_and_comes_from_its_recipe(name):
    run = read_run(TRAINED / name)
    assert sum(file.stat().st_size for file in (TRAINED / name).iterdir()) < 1_000_000
    assert run.recipe == load_recipe(name)
    scenario = islgym.load_scenario("islgym/Mesh-v0" if name == "suite" else f"islgym/{name}-v0")
    assert islgym.Scenario(**run.scenario | {"load_mbps": scenario.load_mbps}) == scenario
    assert scenario.load_mbps in (None, run.scenario["load_mbps"])


@pytest.mark.slow
def test_paper_closes_most_of_the_gap_to_exact_matching():
    agent, greedy, exact = totals("paper", ["greedy", "max-weight"], 20, epochs=3)
    assert (agent - greedy) / (exact - greedy) > 0.8


@pytest.mark.slow
def test_contested_beats_exact_matching():
    agent, greedy, exact = totals("contested", ["greedy", "max-weight"], 20, epochs=3)
    assert agent > max(1.07 * greedy, exact)


@pytest.mark.slow
def test_handover_beats_exact_matching_and_lookahead():
    agent, *rivals = totals("handover", ["max-weight", "lookahead"], 4, epochs=25)
    assert agent > max(rivals)


@pytest.mark.slow
def test_mesh_beats_the_best_motif():
    agent, motif = totals("mesh", ["motif"], 3, epochs=12)
    assert agent > 1.01 * motif


@pytest.mark.slow
def test_traffic_beats_the_rules_that_need_only_the_observation():
    env = islgym.make("islgym/Traffic-v0", split="test", epochs=15)
    rules = islgym_baselines.make("long-links", env), islgym_baselines.make("link-prices", env, rounds=0)
    assert total(env, load("traffic", env), 3) > 1.03 * max(total(env, rule, 3) for rule in rules)


@pytest.mark.parametrize(
    "keywords",
    [
        {"sats_per_plane": 40},
        {"planes": 12, "sats_per_plane": 14, "pattern": "delta", "inclination_deg": 53},
        {"lookahead_epochs": 2, "interference_features": True},
    ],
)
@pytest.mark.slow
def test_paper_beats_greedy_elsewhere(keywords):
    agent, greedy = totals("paper", ["greedy"], 5, epochs=3, **keywords)
    assert agent > 1.005 * greedy


def test_an_agent_reads_its_features_by_name():
    plain, longer = (islgym.make("islgym/Contested-v0", lookahead_epochs=epochs) for epochs in (0, 3))
    actions = [load("contested", env).predict(env.reset(seed=0)[0], deterministic=True)[0] for env in (plain, longer)]
    np.testing.assert_array_equal(*actions)
    with pytest.raises(InputError, match=r"'log_snr'.*interference_features=True"):
        load("contested", islgym.make())


def test_an_agent_takes_batches_and_suits_evaluate_policy(small_run):
    env = islgym.make("islgym/Small-v0", split="test")
    agent, batch = load(small_run, env), LinkVecEnv("islgym/Small-v0", 3)
    observations = batch.reset()
    alone = [agent.predict({key: rows[row] for key, rows in observations.items()})[0] for row in range(3)]
    np.testing.assert_allclose(load(small_run, batch).predict(observations)[0], alone, atol=1e-5)
    monitored = DummyVecEnv([lambda: Monitor(env)])
    monitored.seed(0)
    assert evaluate_policy(agent, monitored, 1)[0] == pytest.approx(total(env, agent, 1))


def flip_last_byte(file):
    data = file.read_bytes()
    file.write_bytes(data[:-1] + bytes([data[-1] ^ 1]))


def edit(**changes):
    return lambda file: file.write_text(json.dumps(json.loads(file.read_text()) | changes))


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a file ran code",)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("checkpoint.safetensors", lambda file: file.unlink(), "has no checkpoint"),
        ("checkpoint.safetensors", lambda file: file.write_bytes(b""), "damaged"),
        ("checkpoint.safetensors", lambda file: file.write_bytes(file.read_bytes()[:-40]), "damaged"),
        ("checkpoint.safetensors", flip_last_byte, "checksum"),
        ("checkpoint.safetensors", lambda file: file.write_bytes(pickle.dumps(Trap())), "not a safetensors file"),
        ("checkpoint.safetensors", lambda file: save_file({"a": torch.ones(1)}, file), "not a checkpoint of islgym"),
        ("checkpoint.safetensors", lambda file: shutil.copy(TRAINED / "paper" / file.name, file), "another run"),
        ("run.json", lambda file: file.unlink(), "not a run folder"),
        ("run.json", lambda file: file.write_text("{"), "not JSON"),
        ("run.json", lambda file: file.write_text("[]"), "does not hold the settings"),
        ("run.json", edit(format=2), "format 2.*upgrade"),
        ("run.json", edit(format=0), "damaged: format"),
        ("run.json", edit(scenario={"altitude_km": "n/a"}), "damaged: scenario.*altitude_km"),
        ("run.json", edit(seed="x"), "damaged: seed"),
        ("run.json", edit(recipe={"width": 3}), "does not fit the network"),
        ("run.json", edit(link_features=["weight", "colour"]), "'colour'"),
    ],
)
def test_a_damaged_or_foreign_run_is_called_what_it_is(small_run, tmp_path, name, damage, message):
    run = shutil.copytree(small_run, tmp_path / "run")
    damage(run / name)
    with pytest.raises(InputError, match=message):
        load(run, islgym.make("islgym/Small-v0"))


def test_a_network_that_a_run_names_is_imported_only_if_the_caller_names_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "own_network.py").write_text(
        "import torch\n"
        "class Net(torch.nn.Module):\n"
        "    outputs = 1\n"
        "    def __init__(self, features): super().__init__()\n"
        "    def forward(self, graph): return graph.feature('distance')[:, None]\n"
    )
    run, env = train("islgym/Small-v0", "run", steps=16, network="own_network:Net", progress=False), islgym.make()
    del sys.modules["own_network"]

    with pytest.raises(InputError, match=r"own_network:Net.*--network"):
        load(run, env)
    assert "own_network" not in sys.modules
    assert load(run, env, "own_network:Net").head.weight.any()
    with pytest.raises(InputError, match="own_network:Net', not 'torch"):
        load(run, env, torch.nn.Identity)


def test_an_unknown_agent_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'handover'"):
        load("handovr", islgym.make())


def spoilt(key, change):
    def spoil(batch):
        batch[key] = batch[key].astype(float)
        batch[key][0, 0, 0] = change(batch)

    return spoil


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (spoilt("link_ends", lambda batch: 2 * batch["satellites"].shape[1]), "link_ends must be whole.* 0 to 79"),
        (spoilt("link_ends", lambda _: 1.5), "link_ends must be whole"),
        (spoilt("interferers", lambda batch: batch["links"].shape[1]), "interferers must be whole"),
        (spoilt("links", lambda _: np.nan), "links must be finite"),
        (spoilt("links", lambda _: 1e300), "links must be finite"),
        (spoilt("satellites", lambda _: -np.inf), "satellites must be finite"),
        (lambda batch: batch.update(link_mask=batch["link_mask"] / 2), "link_mask must be whole"),
        (lambda batch: batch.update(links=batch["links"][:, :-1]), "links must be numbers in shape"),
        (lambda batch: batch.pop("link_ends"), "must be a dict with"),
    ],
)
def test_a_malformed_observation_is_refused(spoil, message, alone):
    envs = LinkVecEnv("islgym/Small-v0", 2, 1, interference_features=True)
    observation = envs.reset()
    spoil(observation)
    if alone:
        observation = {key: rows[0] for key, rows in observation.items()}
    for policy in (load("paper", envs), LinkActorCritic(envs.observation_space, envs.action_space, lambda _: 0.0)):
        with pytest.raises(InputError, match=message):
            policy.predict(observation, deterministic=True)


def test_what_an_empty_slot_holds_changes_nothing():
    env = islgym.make("islgym/Small-v0", max_candidates="all")
    observation = env.reset(seed=0)[0]
    expected = load("paper", env).predict(observation)[0]
    observation["links"][-1] = np.nan
    observation["link_ends"][-1] = -1
    np.testing.assert_array_equal(load("paper", env).predict(observation)[0], expected)


def test_a_resumed_run_s_curves_gain_the_newer_columns(small_run, tmp_path, no_pictures):
    run = shutil.copytree(small_run, tmp_path / "run")
    old = [row[:9] for row in csv.reader((run / "curves.csv").read_text().splitlines())]
    (run / "curves.csv").write_text("".join(",".join(row) + "\n" for row in old))
    train("islgym/Small-v0", run, steps=208, resume=True, progress=False)
    *earlier, last = csv.reader((run / "curves.csv").read_text().splitlines())
    assert [row[:9] for row in earlier] == old
    assert {len(row) for row in earlier} == {len(last)}
    assert float(last[earlier[0].index("reward/over_greedy")]) == pytest.approx(1, abs=0.1)


def test_a_run_that_stored_the_default_load_as_a_number_resumes(small_run, tmp_path, no_pictures):
    settings = shutil.copytree(small_run, tmp_path / "run") / "run.json"
    edit(scenario=json.loads(settings.read_text())["scenario"] | {"load_mbps": 123.0})(settings)
    train("islgym/Small-v0", settings.parent, steps=204, resume=True, progress=False)
    assert steps_of(settings.parent) == (204, 204)


def test_curves_that_a_spreadsheet_has_changed_are_not_written_over(small_run, tmp_path):
    curves = shutil.copytree(small_run, tmp_path / "run") / "curves.csv"
    saved = curves.read_text().replace(",", ";")
    curves.write_text(saved)
    with pytest.raises(InputError, match="no column step"):
        train("islgym/Small-v0", curves.parent, steps=208, resume=True, progress=False)
    assert curves.read_text() == saved
