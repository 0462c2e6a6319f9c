import warnings

import gymnasium as gym
import numpy as np
import pytest

import islgym
import islgym_baselines

SMALL = islgym.load_scenario("islgym/Small-v0", epochs=4, setup_s=20, outage_probability=0.1)


def play(env, name="greedy", seed=1):
    return list(islgym.rollout(env, islgym_baselines.make(name, env), seed))


def rewards(env, name="greedy", seed=1):
    return np.array([step.reward for step in play(env, name, seed)])


def test_scaled_rewards():
    plain = islgym.make(SMALL)
    mbps, unit_mbps = rewards(plain), 40 * plain.unwrapped.layout.weight_unit_mbps
    assert rewards(islgym.ScaledReward(plain, 8)) == pytest.approx(mbps / 8)
    assert rewards(islgym.ScaledReward(plain)) == pytest.approx(mbps / unit_mbps)


@pytest.mark.parametrize("unit_mbps", [0, -1, np.nan, np.inf, "1"])
def test_a_bad_unit_is_refused(unit_mbps):
    with pytest.raises(islgym.InputError, match="unit_mbps"):
        islgym.ScaledReward(islgym.make(SMALL), unit_mbps)


@pytest.mark.parametrize("scenario", [SMALL, islgym.load_scenario("islgym/Handover-v0", epochs=4, max_candidates=280)])
def test_greedy_keeps_its_own_history_of_links(scenario):
    plain, relative = islgym.make(scenario), islgym.RelativeToGreedy(islgym.make(scenario))
    for seed in (1, 2):
        greedy = rewards(plain, seed=seed)
        assert [step.info["greedy_mbps"] for step in play(relative, "random", seed)] == greedy.tolist()
        assert rewards(relative, "random", seed) == pytest.approx(rewards(plain, "random", seed) - greedy)
        assert not rewards(relative, seed=seed).any()


def test_link_by_link_greedy_is_subtracted_once_an_epoch():
    steps = play(islgym.RelativeToGreedy(islgym.LinkByLink(islgym.make(SMALL))))
    assert all((step.info["greedy_mbps"] > 0) == step.info["epoch_ended"] for step in steps)
    assert sum(step.reward for step in steps) == pytest.approx(0, abs=1e-9)


def test_the_order_of_the_two_is_checked_and_recorded():
    with pytest.raises(islgym.InputError, match="put ScaledReward outside"):
        islgym.RelativeToGreedy(islgym.ScaledReward(islgym.make(SMALL)))
    env = islgym.ScaledReward(islgym.RelativeToGreedy(islgym.make(SMALL)), 3)
    assert rewards(gym.make(env.spec), "random").tolist() == rewards(env, "random").tolist()


@pytest.mark.parametrize("name", ["islgym/Paper-v0", "islgym/PaperSequential-v0"])
def test_gymnasiums_common_wrappers(name):
    env = gym.make(name, **SMALL.model_dump())
    steps = play(env)
    env = gym.wrappers.FlattenObservation(gym.wrappers.NormalizeReward(gym.wrappers.RecordEpisodeStatistics(env)))
    env.reset(seed=1)
    for step in steps:
        observation, reward, _, _, info = env.step(step.action)
        assert observation in env.observation_space
        assert np.sign(reward) == np.sign(step.reward)
    assert info["episode"]["l"] == len(steps)
    assert info["episode"]["r"] == pytest.approx(rewards(islgym.make(SMALL)).sum())


@pytest.mark.slow
def test_record_video(tmp_path):
    moviepy = pytest.importorskip("moviepy")
    env = gym.wrappers.RecordVideo(islgym.make(SMALL, "rgb_array", epochs=2), str(tmp_path / "videos"))
    play(env)
    env.close()
    with moviepy.VideoFileClip(tmp_path / "videos" / "rl-video-episode-0.mp4") as clip:
        assert (clip.size, clip.fps) == ([576, 672], 8)
        assert clip.duration == pytest.approx(3 / 8, abs=0.02)


def test_relative_to_greedy_follows_the_objective():
    env = islgym.RelativeToGreedy(islgym.make(SMALL, objective=lambda outcome: -outcome.links_made))
    steps = play(env)
    assert [step.reward for step in steps] == [0] * 4
    assert [step.info["greedy_reward"] for step in steps] == [-step.info["links_made"] for step in steps]
    assert [step.info["greedy_mbps"] for step in steps] == [step.info["sum_mbps"] for step in steps]


def test_relative_to_greedy_refuses_a_reward_that_is_not_greedy_s_kind():
    env = islgym.RelativeToGreedy(gym.wrappers.TransformReward(islgym.make(SMALL), np.log1p))
    with pytest.raises(islgym.InputError, match="has changed the reward"):
        play(env)
    with warnings.catch_warnings(action="error"):
        play(islgym.RelativeToGreedy(islgym.LinkByLink(islgym.make(SMALL))))


def test_the_step_that_an_autoreset_takes_is_free():
    env = islgym.RelativeToGreedy(gym.wrappers.Autoreset(islgym.make(SMALL)))
    env.reset(seed=0)
    with warnings.catch_warnings(action="error"):
        steps = [env.step(np.ones(200)) for _ in range(11)]
    assert [step[1] for step in steps] == [0] * 11
    assert [step[4]["greedy_mbps"] > 0 for step in steps] == [*[True] * 4, False, *[True] * 4, False, True]


@pytest.mark.parametrize("mode", [None, "sync"])
def test_relative_to_greedy_and_a_baseline_on_a_vector(mode):
    envs = islgym.RelativeToGreedy(gym.make_vec("islgym/Small-v0", 2, mode, **SMALL.model_dump()))
    singles = [islgym.RelativeToGreedy(gym.wrappers.Autoreset(islgym.make(SMALL))) for _ in range(2)]
    policy, (observations, _) = islgym_baselines.make("max-weight", envs), envs.reset(seed=5)
    for row, single in enumerate(singles):
        single.reset(seed=5 + row)
    gains = []
    for _ in range(8):
        actions = policy.predict(observations)[0]
        observations, gain, _, _, info = envs.step(actions)
        alone = [single.step(action) for single, action in zip(singles, actions, strict=True)]
        assert gain == pytest.approx([step[1] for step in alone])
        assert info["greedy_reward"].tolist() == [step[4]["greedy_reward"] for step in alone]
        gains += gain.tolist()
    assert sum(gains) > 0
    with pytest.raises(islgym.InputError, match="reads the simulator"):
        islgym_baselines.make("anneal", envs)


@pytest.mark.parametrize("native", [False, True])
@pytest.mark.parametrize("listed", [False, True])
def test_greedy_s_last_reward_is_in_the_final_info(native, listed):
    mode = {"autoreset_mode": gym.vector.AutoresetMode.SAME_STEP}
    keywords = mode if native else {"vectorization_mode": "sync", "vector_kwargs": mode}
    envs = gym.make_vec("islgym/Small-v0", 2, epochs=2, **keywords)
    as_list = gym.wrappers.vector.DictInfoToList
    envs = islgym.RelativeToGreedy(as_list(envs)) if listed else as_list(islgym.RelativeToGreedy(envs))
    envs.reset(seed=0)
    for epoch in range(4):
        _, rewards, _, _, infos = envs.step(np.ones(envs.action_space.shape))
        for reward, info in zip(rewards, infos, strict=True):
            played = info["final_info"] if epoch % 2 else info
            assert played["greedy_reward"] == pytest.approx(played["sum_mbps"] - reward)
            assert (info["greedy_reward"] == 0) == (epoch % 2 == 1)
