"""The two promises, held against files and numbers that commit 6def98e wrote. Never write them again."""

import json
from pathlib import Path

import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

import islgym
import islgym_agents

STORED = Path(__file__).with_name("traffic-release")
NUMBERS = json.loads((STORED / "numbers.json").read_text())


@pytest.mark.parametrize("name", NUMBERS["ids"])
def test_each_id_keeps_its_rewards_and_observations(name, make_id, first_steps, assert_pinned):
    for split, pinned in NUMBERS["ids"][name].items():
        env = make_id(name, split)
        assert_pinned(env, first_steps(env, "greedy", len(pinned["rewards"])), pinned)


@pytest.mark.parametrize("name", NUMBERS["baselines"])
def test_baselines_earn_the_same_on_traffic(name, first_steps, same_rewards):
    options, rewards = NUMBERS["baselines"][name]
    steps = first_steps(islgym.make("scenario.toml"), name, len(rewards), **options)
    assert [step.reward for step in steps] == same_rewards(rewards)


def test_a_latency_scenario_with_files_keeps_its_rewards(first_steps, same_rewards):
    env = islgym.make("scenario.toml", objective="latency", antenna="steering", demand="demand.csv")
    assert [step.reward for step in first_steps(env, "greedy", 4)] == same_rewards(NUMBERS["latency"])


@pytest.mark.parametrize("name", NUMBERS["agents"])
def test_runs_and_models_give_the_same_scores(name, scores_of):
    agent = islgym_agents.load(name, islgym.make("scenario.toml"))
    assert scores_of(agent) == pytest.approx(NUMBERS["agents"][name], abs=2e-4)


@pytest.mark.parametrize("name", NUMBERS["resumed"])
def test_a_run_resumes_to_the_same_agent(name, assert_resumes):
    assert_resumes(name, NUMBERS)


def test_stable_baselines3_opens_its_model_and_trains_it_further(scores_of):
    model = PPO.load("model.zip", islgym.make("scenario.toml"))
    assert scores_of(model) == pytest.approx(NUMBERS["agents"]["model.zip"], abs=2e-4)
    assert model.learn(16, reset_num_timesteps=False).num_timesteps == 48


def test_stable_baselines3_opens_a_policy_that_was_saved_alone(scores_of):
    policy = islgym_agents.LinkActorCritic.load("policy.pth")
    assert scores_of(policy) == pytest.approx(NUMBERS["agents"]["model.zip"], abs=2e-4)


def test_sb3_contrib_opens_its_model(scores_of):
    actor = MaskablePPO.load("maskable.zip").policy.actor
    assert scores_of(actor) == pytest.approx(NUMBERS["agents"]["maskable.zip"], abs=2e-4)


def test_a_comparison_opens_whole(assert_opens_whole):
    assert_opens_whole("comparison")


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
