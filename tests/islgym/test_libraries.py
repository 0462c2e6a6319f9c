"""What Gymnasium and the libraries on top of it expect of seeds, specs and keywords."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

import islgym

SMALL = "islgym/Small-v0"


def first(env, **options):
    return env.reset(**options)[0]["satellites"].tolist()


def test_the_test_split_begins_with_episode_0_even_if_its_generator_was_read():
    env = islgym.make(SMALL, split="test", epochs=7)
    assert env.unwrapped.np_random is not None
    assert first(env) == first(islgym.make(SMALL, split="test"), seed=0)


def test_a_generator_that_the_user_sets_draws_the_episodes():
    envs = [islgym.make(SMALL, split="test") for _ in range(2)]
    for env in envs:
        env.unwrapped.np_random = np.random.default_rng(3)
    assert first(envs[0]) == first(envs[1]) != first(envs[1], seed=0)


def test_unseeded_copies_of_the_test_split_are_warned_of():
    one, two, three = (islgym.make(SMALL, split="test", epochs=9) for _ in range(3))
    with warnings.catch_warnings(action="error"):
        one.reset()
        two.reset(seed=1)
    with pytest.warns(UserWarning, match="all play the same episodes"):
        three.reset()


def test_the_seed_is_kept_through_an_unseeded_reset():
    env = islgym.make(SMALL)
    env.reset(seed=12)
    env.reset()
    assert env.np_random_seed == 12
    env = islgym.make(SMALL)
    env.reset()
    assert env.np_random_seed >= 0


def test_make_takes_a_limit_on_steps():
    env = islgym.make(SMALL, max_episode_steps=2)
    env.reset(seed=0)
    assert [env.step(np.ones(200))[3] for _ in range(2)] == [False, True]


def test_an_unknown_keyword_is_also_python_s_own_error():
    for make in (gym.make, gym.make_vec):
        with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as caught:
            make(SMALL, frameskip=1)
        assert isinstance(caught.value, islgym.InputError)


def test_a_spec_with_files_and_a_time_can_be_json(tmp_path):
    rows = [f"S{n},{n + 1},2026-01-01T00:00:00,14.3,0.0001,86.4,{n // 10 * 30},0,{n % 10 * 36},0" for n in range(30)]
    names = "OBJECT_NAME,NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER"
    (tmp_path / "fleet.csv").write_text("\n".join([f"{names},MEAN_ANOMALY,BSTAR", *rows]))
    env = islgym.make("Traffic-v0", elements=tmp_path / "fleet.csv", start_time="2026-01-01T06:00:00Z")
    assert first(gym.make(EnvSpec.from_json(env.spec.to_json())), seed=1) == first(env, seed=1)
    # Sidereal time was 100.66° when 2026 began, and gains 15.041° an hour.
    assert np.degrees(env.unwrapped.simulator.episode.earth_angle_rad) == pytest.approx(100.66 + 6 * 15.041, abs=0.01)
    assert env.step(np.ones(env.action_space.shape))[1] > 0


def test_a_policy_that_returns_no_pair_is_named():
    class Careless:
        def predict(self, observation, deterministic):
            return np.ones(200)

    with pytest.raises(islgym.InputError, match=r"Careless\.predict must return a pair"):
        next(islgym.rollout(islgym.make(SMALL), Careless(), 0))
