"""The two promises, held against files and numbers that commit 5cc274b wrote. Never write them again.

The runs' paths to their sites were made relative, so that they can be copied.
"""

import csv
import json
from pathlib import Path

import gymnasium as gym
import pytest
from gymnasium.envs.registration import EnvSpec
from stable_baselines3 import PPO

import islgym
import islgym_agents
from islgym_experiments import Comparison, compare

STORED = Path(__file__).with_name("mesh-release")
NUMBERS = json.loads((STORED / "numbers.json").read_text())


@pytest.mark.parametrize("case", NUMBERS["mesh"])
def test_the_mesh_keeps_its_rewards_and_observations(case, first_steps, assert_pinned):
    split, baseline = case.split()
    env = gym.make("islgym/Mesh-v0", split=split)
    assert_pinned(env, first_steps(env, baseline, 6), NUMBERS["mesh"][case])


@pytest.mark.parametrize("name", NUMBERS["baselines"])
def test_baselines_earn_the_same_on_a_small_mesh(name, first_steps, same_rewards):
    rewards = NUMBERS["baselines"][name]
    assert [step.reward for step in first_steps(islgym.make("scenario.toml"), name, 4)] == same_rewards(rewards)


@pytest.mark.parametrize("name", NUMBERS["agents"])
def test_runs_and_models_give_the_same_scores(name, scores_of):
    agent = islgym_agents.load(name, islgym.make("scenario.toml"))
    assert scores_of(agent) == pytest.approx(NUMBERS["agents"][name], abs=2e-4)


@pytest.mark.parametrize(
    ("name", "pin", "share"),
    [("evolved-run", "resumed", 0.1), ("run", "briefly resumed", 0.01), ("run", "resumed", 0.6)],
)
def test_an_imitation_run_resumes_to_the_same_agent(name, pin, share, assert_resumes):
    """Once SOAP has renewed its axes, a processor's rounding shows in the scores. The brief run ends before that."""
    assert_resumes(name, NUMBERS, pin, share)


def test_stable_baselines3_opens_its_model_and_trains_it_further(scores_of):
    model = PPO.load("model.zip", islgym_agents.LinkVecEnv("scenario.toml", n_envs=2))
    assert scores_of(model) == pytest.approx(NUMBERS["agents"]["model.zip"], abs=2e-4)
    assert model.learn(16, reset_num_timesteps=False).num_timesteps == 48


def test_a_stored_spec_makes_its_environment(first_steps, same_rewards):
    env = gym.make(EnvSpec.from_json(Path("spec.json").read_text()))
    rewards = NUMBERS["mesh"]["test grid"]["rewards"]
    assert [step.reward for step in first_steps(env, "grid", 6)] == same_rewards(rewards)


def test_a_comparison_opens_whole(assert_opens_whole):
    assert_opens_whole("comparison")


def test_saved_links_earn_what_their_comparison_says(same_rewards):
    stored = Comparison.load("comparison.json")
    files = {name: f"links/{name}.csv" for name in ("run", "long-links")}
    again = compare("scenario.toml", files, episodes=2, workers=1)
    for name in files:
        assert again.values(name).ravel().tolist() == same_rewards(stored.values(name).ravel().tolist())


def test_an_exported_table_is_a_file_of_links(first_steps):
    rows = list(csv.DictReader(Path("export.csv").read_text().splitlines()))
    env = islgym.make("scenario.toml", epochs=2, split="test")
    for epoch, step in enumerate(first_steps(env, "export.csv", 2, seed=0)):
        made = {(u, int(v)) for u, partners in enumerate(step.info["partner"]) for v in partners if v > u}
        assert made == {
            (int(row["satellite_a"]), int(row["satellite_b"])) for row in rows if row["epoch"] == f"{epoch}"
        }


@pytest.mark.slow
def test_a_half_finished_sweep_goes_on(command, assert_same_table):
    said = command(
        "sweep scenario.toml --grid load_mbps=400000,800000 --policy run --policy long-links --episodes 2 --out sweep"
    )
    assert "1 of 2 cells are already done" in said
    assert_same_table("sweep/results.csv", "finished-sweep.csv", but=["links_changed"])  # it counted the warm start
