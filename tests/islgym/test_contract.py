"""What Gymnasium and Stable-Baselines3 demand of every registered id, and what a step promises."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import islgym

IDS = [
    pytest.param(name, marks=[pytest.mark.slow] * ("Starlink" in name or "Kuiper" in name))
    for name in gym.registry
    if name.startswith("islgym/")
]


@pytest.mark.parametrize("name", IDS)
def test_gymnasiums_checker(name):
    check_env(gym.make(name).unwrapped, skip_render_check=True)


@pytest.mark.filterwarnings("ignore:Your observation .* has an unconventional shape")
@pytest.mark.parametrize("name", IDS)
def test_stable_baselines_checker(name):
    from stable_baselines3.common.env_checker import check_env

    check_env(gym.make(name))


def test_an_episode_ends_by_truncation(by_weight):
    env = gym.make("islgym/Small-v0", epochs=3)
    observation, first_info = env.reset(seed=0)
    for epoch in range(3):
        observation, reward, terminated, truncated, info = env.step(by_weight(observation))
        assert type(reward) is float
        assert terminated is False
        assert truncated is (epoch == 2)
        assert {key: np.shape(value) for key, value in info.items()} == {k: np.shape(v) for k, v in first_info.items()}
    assert observation["link_mask"].any()  # a critic can still bootstrap from it


def test_what_if_tells_the_step_and_changes_nothing(by_weight):
    env = islgym.LinkEnv(setup_s=10)
    observation = env.step(by_weight(env.reset(seed=0)[0]))[0]
    foretold = env.what_if(by_weight(observation))
    env.what_if(-np.ones(700))
    _, reward, _, _, info = env.step(by_weight(observation))
    assert data_equivalence(foretold, (reward, info), exact=True)


def test_writing_to_an_observation_or_info_changes_nothing():
    rewards = []
    for scribble in (False, True):
        env = islgym.LinkEnv(setup_s=10)
        env.reset(seed=0)
        observation, _, _, _, info = env.step(np.ones(700))
        if scribble:
            for array in (*observation.values(), info["partner"]):
                array[:] = 0
        rewards.append(env.step(np.ones(700))[1])
    assert rewards[0] == rewards[1]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda env: env.step(np.ones(699)), r"action: must have shape \(700,\)"),
        (lambda env: env.step(np.ones((1, 700))), r"action: must have shape \(700,\)"),
        (lambda env: env.step(np.full(700, np.nan)), "action: .*NaN"),
        (lambda env: env.step("greedy"), "action: must be numbers"),
        (lambda env: env.reset(seed=-1), "seed=-1"),
        (lambda env: env.reset(seed=1.5), "seed=1.5"),
        (lambda env: env.reset(options={"phases": [0] * 7}), "Did you mean 'phases_rad'"),
        (lambda env: env.reset(seed=1, options={"phases_rad": [0] * 6}), "phases_rad: must be 7 finite"),
        (lambda env: env.reset(options={"phases_rad": [np.nan] * 7}), "phases_rad: must be 7 finite"),
    ],
)
def test_a_mistake_leaves_the_environment_as_it_was(mistake, message):
    env, twin = islgym.LinkEnv(), islgym.LinkEnv()
    env.reset(seed=0)
    twin.reset(seed=0)
    with pytest.raises(islgym.InputError, match=message):
        mistake(env)
    assert data_equivalence(env.step(np.ones(700)), twin.step(np.ones(700)), exact=True)
    assert data_equivalence(env.reset(), twin.reset(), exact=True)


def test_a_step_before_a_reset():
    with pytest.raises(gym.error.ResetNeeded):
        islgym.LinkEnv().step(np.ones(700))


def test_a_rollout_resets_the_policy_and_carries_its_state():
    class Counting:
        resets = 0

        def reset(self):
            self.resets += 1

        def predict(self, observation, state=0, episode_start=None, deterministic=False):
            return np.full(len(observation["link_mask"]), state % 2), state + 1

    policy = Counting()
    steps = list(islgym.rollout(islgym.make("islgym/Small-v0", epochs=4), policy, seed=0))
    assert [step.reward > 0 for step in steps] == [False, True, False, True]
    assert policy.resets == 1
