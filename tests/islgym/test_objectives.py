"""The objective as a seam: a user's function through every interface, and the quick forms against the general ones."""

import json
import sys
from dataclasses import dataclass

import gymnasium as gym
import numpy as np
import pytest

import islgym
import islgym_baselines
from islgym import InputError, Scenario, Simulator
from islgym.objectives import Objective
from islgym.physics import Links

SMALL = "islgym/Small-v0"
ONES = np.ones(200)


def calm(outcome):
    return outcome.sum_mbps - 0.3 * outcome.links_changed - 50


def of_info(info):
    return info["sum_mbps"] - 0.3 * info["links_changed"] - 50


def test_the_reward_is_the_function_of_the_outcome():
    env = gym.make(SMALL, objective=calm)
    env.reset(seed=0)
    for _ in range(2):
        foretold = env.unwrapped.what_if(ONES)[0]
        _, reward, _, _, info = env.step(ONES)
        assert reward == foretold == of_info(info)
        assert info["sum_mbps"] == pytest.approx(info["rate_mbps"].sum())


def test_a_vector_does_not_ask_the_objective_about_a_reset():
    def choosy(outcome):
        assert outcome.links_made
        return calm(outcome)

    envs = gym.make_vec(SMALL, 3, objective=choosy, epochs=1)
    envs.reset(seed=0)
    _, rewards, _, _, info = envs.step(np.ones((3, 200)))
    assert rewards == pytest.approx(of_info(info))
    assert not envs.step(np.ones((3, 200)))[1].any()


def test_link_by_link_and_as_a_team_the_reward_is_the_same():
    plain = islgym.make(SMALL, objective=calm, epochs=1)
    (step,) = islgym.rollout(plain, islgym_baselines.make("greedy", plain), 0)
    env = islgym.LinkByLink(plain)
    assert sum(each.reward for each in islgym.rollout(env, islgym_baselines.make("greedy", env), 0)) == pytest.approx(
        step.reward
    )
    pytest.importorskip("pettingzoo")
    team = islgym.parallel_env(SMALL, objective=calm)
    team.reset(seed=0)
    rewards = team.step({agent: np.ones(team.action_space(agent).shape) for agent in team.agents})[1]
    assert set(rewards.values()) == {step.reward}
    with pytest.raises(InputError, match="use 'team'"):
        islgym.parallel_env(SMALL, reward="own", objective=calm)


def test_a_function_can_ask_for_the_traffic_and_cannot_change_the_state():
    def vandal(outcome):
        delivered_mbps = outcome.traffic["throughput_mbps"]
        outcome.partner[:] = -1
        return delivered_mbps

    rewards = []
    for objective in (vandal, "throughput"):
        env = islgym.make("Traffic-v0", objective=objective, max_candidates="all", epochs=2, traffic_features=False)
        rewards.append([step.reward for step in islgym.rollout(env, islgym_baselines.make("greedy", env), 0)])
    assert rewards[0] == pytest.approx(rewards[1])


def test_an_object_with_state_serves_too():
    @dataclass
    class Priced:
        price: float

        def __call__(self, outcome):
            return -self.price * outcome.links_made

    env = islgym.make(SMALL, objective=Priced(2.0))
    env.reset(seed=0)
    _, reward, _, _, info = env.step(ONES)
    assert reward == -2 * info["links_made"] < 0


@pytest.mark.parametrize("value", [float("nan"), -np.inf, None, "3", np.ones(2)])
def test_a_function_must_give_one_finite_number(value):
    env = islgym.make(SMALL, objective=lambda outcome: 0.0 if outcome.links_made else value)
    env.reset(seed=0)
    with pytest.raises(InputError, match="must return one finite number"):
        env.step(-ONES)
    assert env.unwrapped.simulator.epoch == 0


def test_only_the_caller_can_have_an_objective_imported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "canary_objective.py").write_text("def links(outcome):\n    return outcome.links_made\n")
    (tmp_path / "mine.toml").write_text('base = "Small-v0"\nobjective = "canary_objective:links"\n')
    stored = Scenario(**json.loads(islgym.load_scenario("mine.toml").model_dump_json()))
    for source in ("mine.toml", stored, stored.replace(epochs=3)):
        for make in (islgym.make, Simulator):
            with pytest.raises(InputError, match="never imported"):
                make(source)
    assert "canary_objective" not in sys.modules
    env = islgym.make("mine.toml", objective="canary_objective:links")
    env.reset(seed=0)
    assert env.step(ONES)[1] > 10
    assert env.unwrapped.scenario.model_dump(mode="json")["objective"] == "canary_objective:links"
    del sys.modules["canary_objective"]


@pytest.mark.parametrize(
    ("source", "keywords", "tolerance"),
    [
        (SMALL, {"setup_s": 10, "interference": False}, 1e-9),
        (SMALL, {"setup_s": 10, "frequency_ghz": 2, "bandwidth_mhz": 20}, 5e-3),
        ("Traffic-v0", {}, 1e-8),
        ("Traffic-v0", {"objective": "latency", "setup_s": 0}, 1e-8),
        ("Traffic-v0", {"antenna": "dish", "setup_s": 30, "load_mbps": 9000}, 1e-8),
        (SMALL, {"setup_s": 45, "interference": False}, 1e-9),
        ("Mesh-v0", {"objective": "sum-rate", "setup_s": 45, "warm_start": False}, 1e-8),
        ("Mesh-v0", {"setup_s": 12}, 1e-6),
    ],
)
def test_quick_evaluators_give_the_reward(source, keywords, tolerance):
    simulator = Simulator(source, **keywords)
    simulator.step(simulator.greedy()[::2])
    ends, objective = simulator.greedy(), simulator.objective
    links, matchings = Links(ends, simulator.weights(ends)), np.random.default_rng(0).random((4, len(ends))) < 0.8
    exact = Objective.evaluator(objective, simulator.current(), links)(matchings)
    assert len(set(exact)) == 4
    assert objective.evaluator(simulator.current(), links)(matchings) == pytest.approx(exact, rel=tolerance)


@pytest.mark.parametrize("name", ["sum-rate", "throughput", "latency"])
def test_quick_carry_overs_are_those_of_the_definition(name):
    simulator = Simulator(SMALL, setup_s=10, frequency_ghz=2, objective=name, load_mbps=5000)
    simulator.step(simulator.greedy()[::2])
    epoch, ends, objective = simulator.current(), simulator.greedy(), simulator.objective
    assert objective.carry_overs(epoch, ends) == pytest.approx(Objective.carry_overs(objective, epoch, ends), abs=1e-9)
    assert np.count_nonzero(objective.carry_overs(epoch, ends)) > 10


@pytest.mark.parametrize("name", ["sum-rate", "throughput"])
def test_nothing_carries_over_into_a_warm_start(name):
    simulator = Simulator(SMALL, setup_s=10, warm_start=True, objective=name, load_mbps=5000)
    assert not simulator.objective.carry_overs(simulator.current(), simulator.greedy()).any()


def test_a_charge_for_new_links_carries_over_without_set_up_time():
    calmer = Simulator(SMALL, objective=calm)
    assert calmer.objective.carry_overs(calmer.current(), calmer.greedy()) == pytest.approx(0.3)


def test_the_scaled_reward_does_not_depend_on_the_objective_s_unit():
    rewards = []
    for objective in ("sum-rate", lambda outcome: 1e6 * outcome.sum_mbps):
        env = islgym.ScaledReward(islgym.make(SMALL, objective=objective, interference=False))
        env.reset(seed=0)
        rewards.append(env.step(ONES)[1])
    assert rewards[0] == pytest.approx(rewards[1])
