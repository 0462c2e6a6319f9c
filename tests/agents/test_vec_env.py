import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

import islgym
from islgym_agents import LinkVecEnv


@pytest.mark.parametrize("threads", [1, 2])
def test_it_gives_the_numbers_of_single_environments_across_resets(threads):
    keywords = {"epochs": 3, "setup_s": 10, "lookahead_epochs": 1, "interference_features": True}
    native = LinkVecEnv("islgym/Small-v0", 3, threads, **keywords)
    plain = DummyVecEnv([lambda: islgym.make("islgym/Small-v0", **keywords)] * 3)
    native.seed(7)
    plain.seed(7)
    np.testing.assert_equal(dict(native.reset()), dict(plain.reset()))
    rng, ends = np.random.default_rng(0), 0
    for _ in range(7):
        actions = rng.uniform(-1, 1, (3, *native.action_space.shape))
        mine, theirs = native.step(actions), plain.step(actions)
        np.testing.assert_equal([dict(mine[0]), *mine[1:]], [dict(theirs[0]), *theirs[1:]])
        np.testing.assert_equal(native.reset_infos, plain.reset_infos)
        ends += mine[3][0]["TimeLimit.truncated"]
    assert ends == 2


@pytest.mark.parametrize("make", [LinkVecEnv, make_vec_env])
def test_stock_ppo_trains(make):
    env = VecNormalize(make("islgym/Small-v0", n_envs=2), norm_obs_keys=["satellites", "links"])
    model = PPO(
        "MultiInputPolicy", VecMonitor(env) if make is LinkVecEnv else env, n_steps=24, batch_size=24, n_epochs=1
    )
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
