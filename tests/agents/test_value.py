"""The value learner, its network, and what training does alike for all learners on a mesh."""

import csv
import json
import shlex
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import torch
from safetensors.torch import load_file

import islgym
import islgym_baselines
from islgym import InputError
from islgym.scenario import SUITE
from islgym_agents import Graph, LinkVecEnv, load, train
from islgym_agents.learning.curves import TAGS, Validation
from islgym_agents.networks.value import LONGEST_WALK, ValueNetwork, _walks, joined
from islgym_agents.recipes.recipe import load_recipe, recipe_for
from islgym_agents.runs.checkpoint import read_checkpoint, save_checkpoint
from islgym_agents.runs.mixture import scenarios_of
from islgym_agents.runs.run import read_run

BRIEF = {"base": "mesh", "width": 16, "rounds": 1, "validation_episodes": 1}
pytestmark = pytest.mark.usefixtures("no_pictures")


def briefly(source, out, steps=8, **options):
    return train(source, out, steps=steps, progress=False, **{"recipe": BRIEF} | options)


def curves(run):
    return list(csv.DictReader((run / "curves.csv").read_text().splitlines()))


def mean(env, policy, episodes=2):
    return np.mean([step.reward for seed in range(episodes) for step in islgym.rollout(env, policy, seed)])


def throughput(outcome):
    return outcome.traffic["throughput_mbps"]


def test_the_default_learner_follows_from_the_link_values_and_the_agent_to_start_from(small):
    assert recipe_for(small).learner == recipe_for(small.replace(objective=throughput)).learner == "value"
    assert recipe_for(small.replace(objective="latency")).learner == "ppo"
    assert recipe_for(small, init=load_recipe("imitation-mesh")).learner == "evolution"
    assert recipe_for(small, init=load_recipe("mesh")).learning_rate < recipe_for(small).learning_rate
    assert scenarios_of(["suite", small])[:5] == [islgym.load_scenario(task) for task in SUITE]


def test_what_it_cannot_learn_is_refused_before_anything_is_written(small, tmp_path):
    with pytest.raises(InputError, match="needs link values, and the objective latency has none"):
        briefly([small, small.replace(objective="latency")], tmp_path / "run")
    with pytest.raises(InputError, match="only an agent that it has trained"):
        briefly(small, tmp_path / "run", init="paper")
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_it_learns_to_pass_the_grid_and_is_judged_against_it(small, tmp_path):
    run = briefly(small, tmp_path, 240, epochs=12)
    env = islgym.make(small, epochs=12, split="validation")
    ratio = mean(env, load(run, env), 1) / mean(env, islgym_baselines.make("grid", env), 1)
    first, *_, last = curves(run)

    assert float(last["validation/over_grid"]) == pytest.approx(ratio, rel=1e-3)
    assert ratio > 1 > 1.2 * float(first["validation/over_grid"])
    assert "reward/over_greedy" not in last
    assert set(last) - {"step"} <= set(TAGS)


def odd_links(outcome):
    """Only links between an odd and an even satellite earn anything."""
    return odd_links.link_values(outcome).sum() / 2


odd_links.link_values = lambda outcome: (
    (outcome.partner >= 0) * ((outcome.partner + np.arange(len(outcome.partner))[:, None]) % 2) * 1.0
)


def parity(simulator, ends):
    return ends.sum(axis=1) % 2


class Linear(torch.nn.Module):
    def __init__(self, features):
        super().__init__()
        self.outputs = len(features)

    def forward(self, graph):
        return graph.features.asinh()


@pytest.mark.parametrize("network", [None, Linear])
@pytest.mark.slow
def test_it_learns_a_users_link_values_from_a_users_feature(small, tmp_path, network):
    scenario = small.replace(objective=odd_links, features=[parity], setup_s=0, traffic_features=False)
    run = briefly(scenario, tmp_path, 40, network=network, recipe=BRIEF | {"learning_rate": 0.02})
    env = islgym.make(scenario, split="test")
    assert mean(env, load(run, env, network)) > 1.3 * mean(env, islgym_baselines.make("random", env))


@pytest.mark.slow
def test_it_takes_turns_resumes_and_gives_a_start_to_other_learners(small, tmp_path):
    options = {"ranges": {"sats_per_plane": (7, 9)}}
    scenarios = [small, small.replace(terminals=3, failed_terminals=0.2)]
    briefly(scenarios, tmp_path / "run", **options)
    run = briefly(scenarios, tmp_path / "run", 16, resume=True, **options)
    assert [row["step"] for row in curves(run) if row["validation/over_grid_2"]] == ["0", "8", "16"]

    with pytest.raises(InputError, match="load_mbps was"):
        briefly(scenarios, run, 16, resume=True, load_mbps=5e5, **options)

    env = islgym.make(small)
    observation, _ = env.reset(seed=0)
    before = load(run, env).predict(observation)[0]
    for base in ("mesh-tuning", "evolution", "ppo-mesh"):
        recipe = {"base": base, "validation_episodes": 1, "envs": 2, "group_size": 2, "rollout_epochs": 2}
        after = load(briefly(small, tmp_path / base, init=run, recipe=recipe), env).predict(observation)[0]
        assert 0 < np.abs(after - before).mean() < 0.1, base


def test_it_learns_sided_antennas_too(tmp_path):
    run = briefly("Small-v0", tmp_path, setup_s=15)
    assert load(run, islgym.make()).head.weight.any()


def test_the_agent_of_a_run_is_the_checkpoint_that_validated_best(small, tmp_path, monkeypatch):
    ratios = iter([9.0, 1.1, 1.3, 1.2, 1.25])
    heads = []

    def evaluate(_, agent):
        heads.append(agent.head.weight.detach().clone())
        return {"validation/reward": 1.0, "validation/over_grid": next(ratios)}

    monkeypatch.setattr(Validation, "evaluate", evaluate)
    briefly(small, tmp_path, 12, validate_every=4)
    briefly(small, tmp_path, 16, validate_every=4, resume=True)
    state = load_file(tmp_path / "checkpoint.safetensors")

    assert (state["best/steps"], state["steps"]) == (8, 16)
    assert torch.equal(load(tmp_path, islgym.make(small)).head.weight, heads[2])
    assert torch.equal(state["policy/head.weight"], heads[4])
    assert not torch.equal(heads[2], heads[4])


def test_matchings_that_were_never_counted_are_not_logged(small, tmp_path):
    run = read_run(briefly(small, tmp_path, 4))
    state = read_checkpoint(tmp_path, run)
    del state["matchings"]
    save_checkpoint(tmp_path, run, state, {})
    briefly(small, tmp_path, resume=True)
    assert [row["time/matchings_evaluated"] for row in curves(tmp_path)] == ["0", "4", ""]


def test_progress_is_written_in_lines_where_there_is_no_terminal(small, tmp_path, capsys):
    train(small, tmp_path, steps=4, recipe=BRIEF)
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.startswith("Step 4 of 4")
    assert last.endswith(f"{float(curves(tmp_path)[-1]['validation/over_grid']):.3f} × grid")


def test_a_run_does_not_name_the_home_folder_and_its_scenarios_can_be_read_again(small, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (sites := tmp_path / "sites.csv").write_bytes(Path(small.sites).read_bytes())
    first = briefly(small, tmp_path / "first", 0)
    shells = [{"planes": 4, "sats_per_plane": 6}, {"planes": 3, "sats_per_plane": 8, "altitude_km": 3000}]
    scenarios = [small.replace(sites=sites), small.replace(sites=sites, shells=shells, ground_mbps=None)]
    run = briefly(scenarios, tmp_path / "run", 0, init=first)

    for file in ("run.json", "recipe.toml", "scenario-1.toml"):
        assert str(tmp_path) not in (run / file).read_text()
    assert "~/first" in shlex.split(json.loads((run / "run.json").read_text())["command"])
    assert read_run(run).scenario["sites"] == str(sites)
    assert islgym.load_scenario(run / "scenario-2.toml") == scenarios[1]
    assert load_file(briefly(scenarios, run, 2, resume=True) / "checkpoint.safetensors")["steps"] == 2


def test_walks_are_counted_as_networkx_finds_paths():
    """In a graph without short cycles, the short walks that never turn back are its simple paths."""
    graph = nx.heawood_graph()
    pairs = np.array([(u, v) for u in graph for v in graph if u < v])
    up = np.array([graph.has_edge(*pair) for pair in pairs])
    free = np.random.default_rng(0).uniform(size=len(pairs)).astype(np.float32)
    shares = dict(zip(map(frozenset, pairs.tolist()), free, strict=True))
    expected = np.zeros((len(pairs), LONGEST_WALK + 1, 2))
    for link, (u, v) in enumerate(pairs.tolist()):
        for path in nx.all_simple_edge_paths(graph, u, v, LONGEST_WALK):
            expected[link, len(path)] += 1, np.prod([shares[frozenset(edge)] for edge in path])
    np.testing.assert_allclose(_walks(pairs, up, free, 14), expected[:, 2:].reshape(len(pairs), -1), atol=1e-6)


def test_a_links_outputs_depend_on_no_other_observation_and_on_no_link_that_is_down(small):
    envs = LinkVecEnv(small, 2, 1)
    envs.reset()
    both = envs.step(np.random.default_rng(0).uniform(size=(2, envs.layout.capacity)))[0]
    network = ValueNetwork(envs.layout.link_features, envs.layout.satellite_features, 8, 2)
    alone = [Graph.from_observation({key: rows[row] for key, rows in both.items()}, envs.layout) for row in (0, 1)]
    outputs = network(Graph.from_observation(both, envs.layout))
    torch.testing.assert_close(outputs, torch.cat([network(graph) for graph in alone]))

    inputs = joined([network.inputs(graph) for graph in alone])
    kept = inputs.up | (torch.arange(len(outputs)) % 3 == 0)
    torch.testing.assert_close(network.on_inputs(inputs.only(kept)), outputs[kept])
