import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test
from pettingzoo.utils import parallel_to_aec

import islgym
import islgym_baselines
from islgym.envs.multiagent import views


def small(**keywords):
    return islgym.parallel_env("islgym/Small-v0", **{"epochs": 3, **keywords})


def greedy_actions(env, observations):
    greedy = islgym_baselines.make("greedy", env)
    return {agent: greedy.predict(observation)[0] for agent, observation in observations.items()}


@pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")  # its advice against Dict spaces
def test_pettingzoos_tests_pass():
    parallel_api_test(small(), num_cycles=5)
    parallel_seed_test(small, num_cycles=5)
    api_test(parallel_to_aec(small(planes=3, sats_per_plane=6)), num_cycles=5)


def test_each_agent_sees_its_own_links_from_its_own_end():
    env, plain = small(interference_features=True), islgym.make("islgym/Small-v0", interference_features=True)
    observations, (candidates, _) = env.reset(seed=2)[0], plain.reset(seed=2)
    column = env.layout.link_column
    assert sum(seen["link_mask"].sum() for seen in observations.values()) == 2 * candidates["link_mask"].sum() > 0
    for ends, features in zip(candidates["link_ends"], candidates["links"][candidates["link_mask"] == 1], strict=False):
        for own, other in ((0, 1), (1, 0)):
            seen = observations[f"satellite_{ends[own] // 2}"]
            (slot,) = np.flatnonzero((seen["link_partner"] == ends[other] // 2) & (seen["link_mask"] == 1))
            assert seen["link_sides"][slot].tolist() == [ends[own] % 2, ends[other] % 2]
            for name in ("weight", "sin_azimuth_{}", "cos_polar_{}", "log_inr_{}_1"):
                assert seen["links"][slot, column(name.format(0))] == features[column(name.format(own))]
                assert seen["links"][slot, column(name.format(1))] == features[column(name.format(other))]
    for agent, features in zip(env.agents, candidates["satellites"], strict=True):
        assert observations[agent] in env.observation_space(agent)
        assert observations[agent]["satellite"].tolist() == features.tolist()
        assert (np.diff(observations[agent]["links"][:, column("weight")]) <= 0).all()


def test_either_end_can_decline():
    env = small()
    actions = greedy_actions(env, env.reset(seed=0)[0])
    assert env.step(actions)[1]["satellite_12"] > 0
    env.reset(seed=0)
    _, rewards, _, _, infos = env.step(actions | {"satellite_12": 0 * actions["satellite_12"]})
    assert rewards["satellite_12"] == 0
    assert not any(12 in info["partner"] for info in infos.values())


def test_own_rewards_add_up_to_the_teams():
    own, team = small(), small(reward="team")
    actions = greedy_actions(own, own.reset(seed=0)[0])
    team.reset(seed=0)
    _, rewards, _, _, infos = own.step(actions)
    (sum_mbps,) = set(team.step(actions)[1].values())
    assert sum(rewards.values()) == pytest.approx(sum_mbps, rel=1e-12)
    assert rewards["satellite_12"] == infos["satellite_12"]["rate_mbps"].sum()
    assert infos["satellite_12"]["sum_mbps"] == sum_mbps > 0


def test_the_state_is_the_plain_observation():
    env, plain = small(), gym.wrappers.FlattenObservation(islgym.make("islgym/Small-v0"))
    phases = {"phases_rad": [0.1, 0.2, 0.3, 0.4]}
    env.reset(options=phases)
    assert env.state() in env.state_space
    np.testing.assert_array_equal(env.state(), plain.reset(options=phases)[0])


def test_full_agents_keep_greedys_links_and_count_the_rest(monkeypatch):
    monkeypatch.setattr(views, "HEADROOM", 0.4)
    env, plain = islgym.parallel_env(epochs=3), islgym.make(epochs=3)
    assert env.action_space("satellite_0").shape == (4,)
    observations, _ = env.reset(seed=0)
    for step in islgym.rollout(plain, islgym_baselines.make("greedy", plain), seed=0):
        shown = sum(seen["link_mask"].sum() for seen in observations.values()) // 2
        up = sum(seen["links"][:, 2].sum() for seen in observations.values()) // 2
        observations, _, _, _, infos = env.step(greedy_actions(env, observations))
        assert up == step.observation["links"][:, 2].sum()
        assert infos["satellite_0"]["sum_mbps"] == step.reward
        assert infos["satellite_0"]["candidates_dropped"] == step.info["candidates_dropped"] + 700 - shown
    assert env.agents == []


def test_bad_actions_are_refused_and_change_nothing():
    env = small()
    with pytest.raises(gym.error.ResetNeeded):
        env.step({})
    good = greedy_actions(env, env.reset(seed=0)[0])
    faults = {
        "satellite_0 is missing": {},
        "'moon' is no agent": good | {"moon": good["satellite_0"]},
        "satellite_3's action: must have shape": good | {"satellite_3": [1.0]},
        "satellite_3's action: must be finite": good | {"satellite_3": np.nan * good["satellite_3"]},
        "must be a dict": list(good.values()),
    }
    for message, actions in faults.items():
        with pytest.raises(islgym.InputError, match=message):
            env.step(actions)
    rewards = env.step(good)[1]
    env.reset(seed=0)
    assert rewards == env.step(good)[1]


def test_unknown_names_are_refused():
    with pytest.raises(islgym.InputError, match="own, team"):
        small(reward="mine")
    with pytest.raises(islgym.InputError, match="only multi-agent baseline"):
        islgym_baselines.make("random", small())


@pytest.mark.slow
def test_heavy_libraries_wait_and_a_missing_pettingzoo_is_explained():
    program = """
import sys, islgym
assert not {"torch", "matplotlib", "networkx", "pettingzoo"} & set(sys.modules)
islgym.make(render_mode="rgb_array")
assert "matplotlib" not in sys.modules
sys.modules["pettingzoo"] = None
islgym.parallel_env()
"""
    errors = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert errors.strip().endswith("pip install pettingzoo")
