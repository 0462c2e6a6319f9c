"""The two promises, held against files and numbers that commit 76d9217 wrote. Never write them again."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec, load_env_creator

import islgym
import islgym_agents
from islgym_experiments import Comparison

STORED = Path(__file__).with_name("format-1")
NUMBERS = json.loads((STORED / "numbers.json").read_text())
SEED = 7


@pytest.mark.parametrize("name", NUMBERS["ids"])
def test_each_id_keeps_its_episodes(name, make_id, first_steps, same_rewards):
    for split, rewards in NUMBERS["ids"][name].items():
        steps = first_steps(make_id(name, split), "greedy", len(rewards))
        assert [step.reward for step in steps] == same_rewards(rewards)


@pytest.mark.parametrize("name", NUMBERS["baselines"])
def test_baselines_earn_the_same_on_a_scenario_file(name, first_steps, same_rewards):
    rewards = NUMBERS["baselines"][name]
    steps = first_steps(islgym.make("scenario.toml"), name, len(rewards))
    assert [step.reward for step in steps] == same_rewards(rewards)


def test_features_keep_their_names_columns_and_values(first_steps):
    env = islgym.make("scenario.toml")
    observation, layout = first_steps(env, "greedy", 3)[-1].observation, env.unwrapped.layout
    for key, names in (("satellites", layout.satellite_features), ("links", layout.link_features)):
        sums = NUMBERS["observations"][key]
        assert names == tuple(sums)
        assert observation[key].sum(axis=0, dtype=float) == pytest.approx(list(sums.values()), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("name", ["run", "paper", "contested", "handover"])
def test_run_folders_give_the_same_scores(name, first_steps):
    env = islgym.make(NUMBERS["agents"][name]["scenario"])
    agent = islgym_agents.load(Path(name if name == "run" else f"agents/{name}"), env)
    scores = agent.predict(first_steps(env, "greedy", 2)[-1].observation, deterministic=True)[0]
    assert scores[:40] == pytest.approx(NUMBERS["agents"][name]["scores"], abs=2e-4)


def test_a_run_can_be_trained_further():
    env = islgym.make("scenario.toml")
    observation, _ = env.reset(seed=SEED)
    before = islgym_agents.load("run", env).predict(observation)[0]
    islgym_agents.train("scenario.toml", "run", resume=True, steps=260, progress=False)
    after = islgym_agents.load("run", env).predict(observation)[0]
    assert 0 < np.abs(after - before).max() < 0.2


def test_a_comparison_opens_whole(assert_same_table):
    comparison = Comparison.load("comparison.json")
    for name in ("again.csv", "again.json", "again.md", "again.html"):
        comparison.save(name)
    assert_same_table("again.csv", "comparison.csv")
    assert Comparison.load("again.json").model_dump(exclude={"format"}) == comparison.model_dump(exclude={"format"})


@pytest.mark.slow
def test_a_half_finished_sweep_goes_on(command, assert_same_table):
    said = command(
        "sweep scenario.toml --grid array_size=2,4 --policy run --policy max-weight --episodes 2 --out sweep"
    )
    assert "1 of 2 cells are already done" in said
    assert_same_table("sweep/results.csv", "finished-sweep.csv")


@pytest.mark.slow
def test_an_export_keeps_its_columns(command, assert_same_table):
    command("export scenario.toml --set epochs=1 --out again.csv")
    assert_same_table("again.csv", "links.csv")


def test_a_stored_spec_makes_its_environment():
    env = gym.make(EnvSpec.from_json(Path("spec.json").read_text()))
    assert isinstance(env, islgym.ScaledReward)
    assert isinstance(env.env.env, islgym.LinkByLink)
    assert isinstance(gym.make_vec("islgym/Small-v0", 2), load_env_creator("islgym.vector:LinkVectorEnv"))
