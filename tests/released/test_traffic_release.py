"""The two promises, held against files and numbers that commit 6def98e wrote. Never write them again."""

import importlib
import inspect
import json
from itertools import islice
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import typer
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

import islgym
import islgym_agents
import islgym_baselines
from islgym_experiments import Comparison
from islgym_experiments.cli import app

STORED = Path(__file__).with_name("traffic-release")
NUMBERS = json.loads((STORED / "numbers.json").read_text())
SEED = 7


def first_steps(env, baseline, count, **options):
    return list(islice(islgym.rollout(env, islgym_baselines.make(baseline, env, **options), SEED), count))


def digest(observation, layout):
    """Each column's sum. Rows count by their place, so that their order is held too."""
    sums = {}
    for key, names in (("satellites", layout.satellite_features), ("links", layout.link_features)):
        places = np.linspace(1, 2, len(observation[key]))
        sums |= dict(zip(names, (places @ observation[key]).tolist(), strict=True))
    return sums | {"link_ends": float(places @ observation["link_ends"].sum(axis=1))}


def scores_of(policy, scenario="scenario.toml"):
    observation = first_steps(islgym.make(scenario), "greedy", 2)[-1].observation
    return policy.predict(observation, deterministic=True)[0][:40].tolist()


def parameters_of(name):
    """Those that a caller can give by position, in order, and those that can only be named."""
    package, *attributes = name.split(".")
    found = importlib.import_module(package)
    for attribute in attributes:
        found = getattr(found, attribute)
    if not callable(found) or (isinstance(found, type) and issubclass(found, Exception)):
        return [], []
    parameters = inspect.signature(found).parameters.values()
    positional = [each.name for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD]
    return positional, [each.name for each in parameters if each.kind == each.KEYWORD_ONLY]


def flags_of(command):
    return [flag for parameter in typer.main.get_command(app).commands[command].params for flag in parameter.opts]


def test_public_names_keep_their_parameters():
    for name, (positional, named) in NUMBERS["names"].items():
        now_positional, now_named = parameters_of(name)
        assert now_positional[: len(positional)] == positional, name
        assert set(named) <= {*now_positional, *now_named}, name


def test_commands_keep_their_flags():
    for command, flags in NUMBERS["flags"].items():
        assert set(flags) <= set(flags_of(command)), command


@pytest.mark.parametrize("name", NUMBERS["ids"])
def test_each_id_keeps_its_rewards_and_observations(name):
    for split, pinned in NUMBERS["ids"][name].items():
        env = gym.make(name, split=split)
        steps = first_steps(env, "greedy", len(pinned["rewards"]))
        assert [step.reward for step in steps] == pytest.approx(pinned["rewards"], rel=1e-6)
        assert {key: steps[-1].info[key] for key in pinned["info"]} == pytest.approx(pinned["info"], rel=1e-6)
        sums = digest(steps[-1].observation, env.unwrapped.layout)
        assert list(sums) == list(pinned["observation"])
        assert sums == pytest.approx(pinned["observation"], rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("name", NUMBERS["baselines"])
def test_baselines_earn_the_same_on_traffic(name):
    options, rewards = NUMBERS["baselines"][name]
    steps = first_steps(islgym.make("scenario.toml"), name, len(rewards), **options)
    assert [step.reward for step in steps] == pytest.approx(rewards, rel=1e-6)


def test_a_latency_scenario_with_files_keeps_its_rewards():
    env = islgym.make("scenario.toml", objective="latency", antenna="steering", demand="demand.csv")
    assert [step.reward for step in first_steps(env, "greedy", 4)] == pytest.approx(NUMBERS["latency"], rel=1e-6)


@pytest.mark.parametrize("name", NUMBERS["agents"])
def test_runs_and_models_give_the_same_scores(name):
    agent = islgym_agents.load(name, islgym.make("scenario.toml"))
    assert scores_of(agent) == pytest.approx(NUMBERS["agents"][name], abs=2e-4)


@pytest.mark.parametrize("name", NUMBERS["resumed"])
def test_a_run_resumes_to_the_same_agent(name):
    steps, scores = NUMBERS["resumed"][name]
    islgym_agents.train("scenario.toml", name, resume=True, steps=steps, threads=1, progress=False)
    moved = np.abs(np.subtract(scores, NUMBERS["agents"][name])).max()
    resumed = scores_of(islgym_agents.load(name, islgym.make("scenario.toml")))
    assert resumed == pytest.approx(scores, abs=moved / 10)


def test_stable_baselines3_opens_its_model_and_trains_it_further():
    model = PPO.load("model.zip", islgym.make("scenario.toml"))
    assert scores_of(model) == pytest.approx(NUMBERS["agents"]["model.zip"], abs=2e-4)
    assert model.learn(16, reset_num_timesteps=False).num_timesteps == 48


def test_stable_baselines3_opens_a_policy_that_was_saved_alone():
    policy = islgym_agents.LinkActorCritic.load("policy.pth")
    assert scores_of(policy) == pytest.approx(NUMBERS["agents"]["model.zip"], abs=2e-4)


def test_sb3_contrib_opens_its_model():
    actor = MaskablePPO.load("maskable.zip").policy.actor
    assert scores_of(actor) == pytest.approx(NUMBERS["agents"]["maskable.zip"], abs=2e-4)


def test_a_comparison_opens_whole(assert_same_table):
    comparison = Comparison.load("comparison.json")
    for name in ("again.csv", "again.json", "again.md", "again.html"):
        comparison.save(name)
    assert_same_table("again.csv", "comparison.csv")
    stored, again = (json.loads(Path(name).read_text()) for name in ("comparison.json", "again.json"))
    assert_holds(again, stored)


def assert_holds(new, old):
    """All that the old JSON says, the new one says too."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value)
    elif isinstance(old, list):
        for new_item, item in zip(new, old, strict=True):
            assert_holds(new_item, item)
    else:
        assert new == (pytest.approx(old) if isinstance(old, float) else old)


@pytest.mark.slow
def test_a_half_finished_sweep_goes_on(command, assert_same_table):
    said = command(
        "sweep scenario.toml --grid load_mbps=100000,200000 --policy run --policy long-links --episodes 2 --out sweep"
    )
    assert "1 of 2 cells are already done" in said
    assert_same_table("sweep/results.csv", "finished-sweep.csv")


@pytest.mark.slow
def test_an_export_keeps_its_columns(command, assert_same_table):
    command("export scenario.toml --set epochs=1 --out again.csv")
    assert_same_table("again.csv", "links.csv")
