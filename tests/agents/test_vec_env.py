import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import islgym
import islgym_baselines
from islgym_agents import LinkActorCritic, LinkVecEnv
from islgym_experiments import compare


@pytest.mark.parametrize("threads", [1, 2])
def test_it_gives_the_numbers_of_single_environments_across_resets(threads):
    keywords = {"epochs": 3, "setup_s": 10, "lookahead_epochs": 1, "interference_features": True, "split": "test"}
    native = LinkVecEnv("islgym/Small-v0", 3, threads, scale_rewards=False, **keywords)
    plain = DummyVecEnv([lambda: islgym.make("islgym/Small-v0", **keywords)] * 3)
    native.seed(7)
    plain.seed(7)
    np.testing.assert_equal(dict(native.reset()), dict(plain.reset()))
    rng = np.random.default_rng(0)
    ends = 0
    for _ in range(7):
        actions = rng.uniform(-1, 1, (3, *native.action_space.shape))
        mine = native.step(actions)
        theirs = plain.step(actions)
        for info in mine[3]:
            info.pop("episode", None)  # which a Monitor would add
        np.testing.assert_equal([dict(mine[0]), *mine[1:]], [dict(theirs[0]), *theirs[1:]])
        np.testing.assert_equal(native.reset_infos, plain.reset_infos)
        ends += mine[3][0]["TimeLimit.truncated"]
    assert ends == 2


@pytest.mark.parametrize("make", [LinkVecEnv, make_vec_env])
@pytest.mark.slow
def test_stock_ppo_trains(make):
    env = VecNormalize(make("islgym/Small-v0", n_envs=2), norm_obs_keys=["satellites", "links"])
    model = PPO("MultiInputPolicy", env, n_steps=24, batch_size=24, n_epochs=1)
    before = model.policy.action_net.weight.clone()
    model.learn(48)
    assert [episode["l"] for episode in model.ep_info_buffer] == [20, 20]
    assert model.policy.action_net.weight.isfinite().all()
    assert (model.policy.action_net.weight != before).any()


def test_a_bad_action_is_refused_and_changes_nothing():
    env = LinkVecEnv("islgym/Small-v0", 2)
    env.reset()
    with pytest.raises(islgym.InputError, match="NaN"):
        env.step(np.full((2, *env.action_space.shape), np.nan))
    assert [simulator.epoch for simulator in env.batch.simulators] == [0, 0]


def test_changed_rewards_leave_the_true_return_for_stable_baselines3_to_log():
    envs = LinkVecEnv("islgym/Small-v0", 2, 1, group_size=2, centre_rewards=True, scale_rewards=True, epochs=3)
    unit_mbps = islgym.ScaledReward(islgym.make("islgym/Small-v0")).unit_mbps
    envs.reset()
    rng = np.random.default_rng(0)
    for _ in range(2):
        steps = [envs.step(rng.random((2, 200))) for _ in range(3)]
        mbps = np.array([[info["sum_mbps"] for info in step[3]] for step in steps])
        assert [info["episode"]["r"] for info in steps[-1][3]] == pytest.approx(mbps.sum(0))
        np.testing.assert_allclose([step[1] for step in steps], (mbps - mbps.mean(1)[:, None]) / unit_mbps, 1e-5)


@pytest.mark.parametrize("keywords", [{}, {"antenna": "laser", "terminals": 3, "laser_mbps": 1e5}])
def test_by_default_rewards_are_about_1_and_returns_are_logged_in_real_units(keywords):
    envs = LinkVecEnv("islgym/Small-v0", epochs=3, **keywords)
    model = PPO(LinkActorCritic, envs, n_steps=3, batch_size=3, n_epochs=1, seed=0).learn(3)
    scaled = model.rollout_buffer.rewards
    assert 0.05 < scaled.min() <= scaled.max() < 20
    assert [episode["r"] for episode in model.ep_info_buffer] == pytest.approx([scaled.sum() * envs.reward_unit], 1e-5)
    assert envs.reward_unit > 10


def test_training_seeds_share_no_episodes():
    def episodes(seed, n_envs):
        envs = LinkVecEnv("islgym/Small-v0", n_envs, 1)
        envs.seed(seed)
        return [row.tobytes() for _ in range(2) for row in envs.reset()["satellites"]]

    played = episodes(0, 4) + episodes(1, 4) + episodes(2, 1) + episodes(4, 3)
    assert len(set(played)) == len(played) == 24
    assert episodes(1, 4) == played[8:16]


def test_an_evaluation_counts_no_episode_twice():
    envs = LinkVecEnv("islgym/Small-v0", 4, 1, epochs=2)
    greedy = islgym_baselines.make("greedy", envs)
    returns, _ = evaluate_policy(greedy, envs, 4, return_episode_rewards=True)
    assert len(set(returns)) == 4
    with pytest.raises(islgym.InputError, match="group_size=2"):
        evaluate_policy(greedy, VecNormalize(LinkVecEnv("islgym/Small-v0", 4, 1, group_size=2), norm_obs=False), 4)


def test_a_log_probability_does_not_depend_on_the_rest_of_the_batch():
    envs = LinkVecEnv("islgym/Small-v0", 8, 1)
    policy = PPO(LinkActorCritic, envs, n_steps=1, batch_size=8, seed=0, device="cpu").policy
    batch = policy.obs_to_tensor(envs.reset())[0]
    batch["links"][0] *= 10
    actions, _, together = policy(batch)
    alone = policy.evaluate_actions({key: rows[1:] for key, rows in batch.items()}, actions[1:])[1]
    assert alone.tolist() == pytest.approx(together[1:].tolist(), abs=1e-4)


@pytest.mark.slow
def test_a_comparison_applies_a_model_s_statistics_or_refuses_it_without(tmp_path):
    envs = VecNormalize(LinkVecEnv("islgym/Small-v0", 2, 1))
    model = PPO("MultiInputPolicy", envs, n_steps=4, batch_size=8, policy_kwargs={"net_arch": []}, seed=0).learn(8)
    env = islgym.make("islgym/Small-v0", split="test", epochs=1)
    observation, _ = env.reset(seed=0)
    by_hand, bare = (
        env.unwrapped.what_if(model.predict(seen, deterministic=True)[0])[0]
        for seen in (envs.normalize_obs(observation), observation)
    )
    applied = compare("islgym/Small-v0", {"model": model}, episodes=1, epochs=1, workers=1).values("model").item()
    assert applied == pytest.approx(by_hand)
    assert applied != pytest.approx(bare)

    model.save(tmp_path / "model.zip")
    with pytest.raises(islgym.InputError, match="VecNormalize"):
        compare("islgym/Small-v0", [PPO.load(tmp_path / "model.zip")], episodes=1, epochs=1, workers=1)


def test_link_values_come_in_the_objective_s_unit():
    envs = LinkVecEnv("islgym/Small-v0", 2, 1, link_values=True)
    envs.reset()
    infos = envs.step(np.ones((2, 200)))[3]
    assert [info["link_value"].sum() for info in infos] == pytest.approx([info["sum_mbps"] for info in infos])


def test_it_trains_before_a_start_time_unless_a_split_is_given(tmp_path):
    header = "OBJECT_NAME,NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER"
    rows = [f"S{n},{n + 1},2026-01-01T00:00:00,14,0.001,86,{n // 8 * 45},0,{n % 8 * 45},0" for n in range(32)]
    (file := tmp_path / "orbits.csv").write_text("\n".join([f"{header},MEAN_ANOMALY,BSTAR", *rows]))
    keywords = {"elements": str(file), "start_time": "2026-01-02T00:00", "polar_angle_deg": 95}
    assert LinkVecEnv(**keywords).scenario.split == "train"
    assert LinkVecEnv(**keywords, split="test").scenario.split == "test"
