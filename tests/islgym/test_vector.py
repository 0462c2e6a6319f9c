"""The native vector environment, and Gymnasium's own around single environments."""

import multiprocessing

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from islgym import InputError
from islgym.envs.vector import LinkVectorEnv

KEYWORDS = {"epochs": 3, "setup_s": 10, "lookahead_epochs": 1, "interference_features": True, "max_candidates": 80}


def make_vec(**more):
    return gym.make_vec("islgym/Small-v0", num_envs=3, **KEYWORDS, **more)


def history(envs, steps=9):
    """Through two resets at an episode's end, and one by mask that puts the episodes out of step."""
    rng = np.random.default_rng(0)
    results = [envs.reset(seed=4)]
    for step in range(steps):
        if step == 1:
            results.append(envs.reset(options={"reset_mask": np.array([False, True, False])})[0])
        results.append(envs.step(rng.uniform(-1, 1, envs.action_space.shape)))
    envs.close()
    return results


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_it_gives_the_numbers_of_single_environments(threads):
    native = make_vec(threads=threads, outage_probability=0.1)
    singles = make_vec(vectorization_mode="sync", outage_probability=0.1)
    assert isinstance(native, LinkVectorEnv)
    assert (native.observation_space, native.action_space) == (singles.observation_space, singles.action_space)
    np.testing.assert_equal(history(native), history(singles))


def test_an_ended_episode_resets_on_the_next_step():
    envs = make_vec()
    envs.reset(seed=0)
    steps = [envs.step(np.ones((3, 80))) for _ in range(5)]
    assert [step[3].all() for step in steps] == [False, False, True, False, False]
    assert [step[1].any() for step in steps] == [True, True, True, False, True]


@pytest.mark.parametrize("seeds", [[4, 5, 6], np.arange(4, 7), np.int64(4)], ids=["list", "array", "NumPy's integer"])
def test_ways_to_seed(seeds):
    assert data_equivalence(make_vec().reset(seed=seeds), make_vec().reset(seed=4), exact=True)


def test_unseeded_test_episodes_are_the_first_ones():
    assert data_equivalence(make_vec(split="test").reset(), make_vec(split="test").reset(seed=0), exact=True)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda envs: envs.step(np.ones(80)), r"shape \(3, 80\)"),
        (lambda envs: envs.reset(seed=[1, 2]), "each of 3"),
        (lambda envs: envs.reset(seed=[1, 2, -3]), "seed=-3"),
        (lambda envs: envs.reset(seed=1.5), "seed=1.5"),
        (lambda envs: envs.reset(seed="1"), "seed='1'"),
        (lambda envs: envs.reset(options={"reset_mask": [True]}), "each of 3"),
    ],
)
def test_a_mistake_leaves_the_batch_as_it_was(mistake, message):
    envs, twin = make_vec(), make_vec()
    envs.reset(seed=0)
    twin.reset(seed=0)
    with pytest.raises(InputError, match=message):
        mistake(envs)
    assert data_equivalence(envs.step(np.ones((3, 80))), twin.step(np.ones((3, 80))), exact=True)


@pytest.mark.parametrize("threads", [0, 1.5, "2"])
def test_a_bad_number_of_threads(threads):
    with pytest.raises(InputError, match="threads="):
        make_vec(threads=threads)


@pytest.mark.parametrize("context", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
@pytest.mark.slow
def test_subprocess_workers(context):
    expected = history(make_vec(threads=2), steps=5)  # first, so that there are threads to be lost in a fork
    workers = make_vec(vectorization_mode="async", vector_kwargs={"context": context})
    np.testing.assert_equal(history(workers, steps=5), expected)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_threads_work_in_a_forked_child():
    expected = history(make_vec(threads=2))
    child = multiprocessing.get_context("fork").Process(
        target=lambda: np.testing.assert_equal(history(make_vec(threads=2)), expected), daemon=True
    )
    child.start()
    child.join(timeout=120)
    assert child.exitcode == 0


@pytest.mark.parametrize("seed", [None, 3])
def test_a_group_plays_the_same_placements_and_its_rewards_are_centred(seed):
    envs = gym.make_vec("islgym/Small-v0", 6, group_size=3, centre_rewards=True, epochs=2)
    envs.action_space.seed(0)
    observation, _ = envs.reset(seed=seed)
    seen = set()
    for _ in range(7):  # into the third episode
        latitudes = observation["satellites"][..., 0].reshape(2, 3, -1)
        assert (latitudes == latitudes[:, :1]).all()
        seen |= {group[0].tobytes() for group in latitudes}
        observation, rewards, _, _, info = envs.step(envs.action_space.sample())
        earned = info["rate_mbps"].sum((1, 2))
        np.testing.assert_allclose(info["uncentred_reward"], earned)
        np.testing.assert_allclose(rewards, earned - earned.reshape(2, 3).mean(1).repeat(3), atol=1e-9)
    assert len(seen) == 14


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"group_size": 3}, "must divide"),
        ({"centre_rewards": True}, "2 or more"),
        ({"max_episode_steps": 0}, "steps=0"),
    ],
)
def test_mistakes_in_the_vector_keywords_are_named(keywords, message):
    with pytest.raises(InputError, match=message):
        gym.make_vec("islgym/Small-v0", 4, **keywords)


def test_max_episode_steps_cuts_episodes_as_a_time_limit_does():
    native, plain = (
        gym.make_vec("islgym/Small-v0", 2, mode, max_episode_steps=2) for mode in ("vector_entry_point", "sync")
    )
    native.reset(seed=1)
    plain.reset(seed=1)
    assert native.np_random_seed == 1
    for cut in (False, True, False, False, True):
        mine, theirs = (envs.step(np.ones(native.action_space.shape)) for envs in (native, plain))
        np.testing.assert_equal(mine[1:4], theirs[1:4])
        assert mine[3].tolist() == [cut, cut]


def test_unseeded_test_episodes_are_fixed_and_all_differ():
    def first_rewards(read_generator):
        envs = gym.make_vec("islgym/Small-v0", 4, split="test", epochs=1)
        if read_generator:
            envs.np_random.random()
        envs.reset()
        return [reward for _ in range(3) for reward in envs.step(np.ones(envs.action_space.shape))[1] if reward]

    assert first_rewards(True) == first_rewards(False)
    assert len(set(first_rewards(False))) == 8


def test_resetting_in_the_same_step_gives_the_numbers_of_gymnasium_s_own():
    mode = {"autoreset_mode": gym.vector.AutoresetMode.SAME_STEP}
    native = make_vec(**mode)
    assert native.metadata["autoreset_mode"] == mode["autoreset_mode"] != make_vec().metadata["autoreset_mode"]
    for mine, theirs in zip(
        history(native), history(make_vec(vectorization_mode="sync", vector_kwargs=mode)), strict=True
    ):
        assert data_equivalence(mine, theirs, exact=True)


def test_without_autoreset_an_ended_episode_must_be_reset():
    envs = make_vec(autoreset_mode="Disabled")
    envs.reset(seed=0)
    action = np.ones(envs.action_space.shape)
    truncated = [envs.step(action)[3] for _ in range(3)][-1]
    with pytest.raises(gym.error.ResetNeeded):
        envs.step(action)
    envs.reset(options={"reset_mask": truncated})
    assert envs.step(action)[1].all()
    with pytest.raises(InputError, match="SameStep"):
        make_vec(autoreset_mode="same")
