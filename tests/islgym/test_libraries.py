"""What Gymnasium and the libraries on top of it expect of seeds, specs and keywords."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

import islgym

SMALL = "islgym/Small-v0"


def first(env, **options):
    return env.reset(**options)[0]["satellites"].tolist()


def test_a_generator_that_the_user_sets_draws_the_episodes():
    envs = [islgym.make(SMALL, split="test") for _ in range(2)]
    for env in envs:
        env.unwrapped.np_random = np.random.default_rng(3)
    assert first(envs[0]) == first(envs[1]) != first(envs[1], seed=0)


@pytest.mark.parametrize("split", ["validation", "test"])
def test_unseeded_copies_play_different_episodes(split):
    assert first(islgym.make(SMALL, split=split)) != first(islgym.make(SMALL, split=split))


def test_every_entry_of_info_has_a_dtype_for_torchrl():
    env = islgym.make("islgym/MeshSmall-v0", link_values=True)
    for info in (env.reset(seed=0)[1], env.step(np.ones(env.action_space.shape))[4]):
        assert {value.dtype.kind for value in info.values()} == {"f", "i"}


def test_a_spec_with_a_named_objective_can_be_json(tmp_path, monkeypatch):
    (tmp_path / "doubling.py").write_text("def twice(outcome):\n    return 2 * outcome.sum_mbps\n")
    monkeypatch.syspath_prepend(tmp_path)
    env = gym.make(EnvSpec.from_json(islgym.make(SMALL, objective="doubling:twice").spec.to_json()))
    env.reset(seed=0)
    _, reward, _, _, info = env.step(np.ones(200))
    assert reward == 2 * info["sum_mbps"] > 0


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


def test_an_element_file_gets_the_polar_angle_that_suits_it(tmp_path):
    rows = [f"S{n},{n + 1},2026-01-01T00:00:00,13.1,0.0001,88,{n // 40 * 15},0,{n % 40 * 9},0" for n in range(480)]
    names = "OBJECT_NAME,NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER"
    (tmp_path / "dense.csv").write_text("\n".join([f"{names},MEAN_ANOMALY,BSTAR", *rows]))
    found, given = (
        islgym.Simulator("Iridium-v1", elements=tmp_path / "dense.csv", **more)
        for more in ({}, {"polar_angle_deg": 101})
    )
    assert 93 <= found.scenario.polar_angle_deg <= 97 and given.scenario.polar_angle_deg == 101
    assert found.rates(found.greedy()).sum_mbps > 2 * given.rates(given.greedy()).sum_mbps
