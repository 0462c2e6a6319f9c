import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import islgym
from islgym_agents import LinkActorCritic, LinkVecEnv, MaskableLinkActorCritic, OverGreedyCallback, PerLinkVecEnv

SMALL = "islgym/Small-v0"
FROZEN = {"learning_rate": 0, "n_steps": 4, "policy_kwargs": {"noise": 1e-4, "rounds": 1}, "seed": 0}


@pytest.mark.parametrize(
    "make",
    [
        lambda **keywords: islgym.ScaledReward(islgym.make(SMALL, **keywords)),
        lambda **keywords: make_vec_env(SMALL, 2, env_kwargs=keywords),
        lambda **keywords: VecNormalize(LinkVecEnv(SMALL, 2, group_size=2, **keywords), norm_obs=False),
    ],
)
def test_a_model_that_stays_greedy_is_logged_as_greedy(tmp_path, make):
    callback = OverGreedyCallback(validate_every=8, episodes=2)
    A2C(LinkActorCritic, make(epochs=3, setup_s=20), tensorboard_log=tmp_path, **FROZEN).learn(16, callback)
    events = EventAccumulator(str(tmp_path / "A2C_1")).Reload()

    assert [point["step"] for point in callback.history] == [0, 8, 16, 16]
    for tag in ("validation/over_greedy", "rate/over_greedy"):
        assert [event.value for event in events.Scalars(tag)][-2:] == pytest.approx([1, 1], abs=1e-3)
    assert events.Scalars("reward/mean")[0].value == pytest.approx(events.Scalars("rate/sum_mbps")[0].value)


def test_it_tells_a_poor_model_and_uses_the_tags_of_train(small_run):
    callback, env = OverGreedyCallback(4, 1), islgym.make(SMALL, epochs=2)
    PPO("MultiInputPolicy", env, n_steps=4, batch_size=4, policy_kwargs={"net_arch": []}, seed=0).learn(4, callback)
    point = callback.history[1]
    assert max(point["validation/over_greedy"], point["rate/over_greedy"]) < 0.9
    assert set(point) - {"step"} <= set(EventAccumulator(str(small_run / "tensorboard")).Reload().Tags()["scalars"])


@pytest.mark.slow
def test_link_by_link_it_counts_whole_epochs():
    callback, env = OverGreedyCallback(1000, 1), islgym.LinkByLink(islgym.make(SMALL, epochs=2))
    MaskablePPO(MaskableLinkActorCritic, env, **FROZEN | {"n_steps": 64, "n_epochs": 1}).learn(64, callback)
    assert callback.history[-1]["rate/over_greedy"] == pytest.approx(1, abs=1e-3)
    assert callback.history[-1]["validation/over_greedy"] == 1


def test_it_says_that_it_cannot_follow_the_view_of_single_links():
    model = PPO("MlpPolicy", PerLinkVecEnv("islgym/MeshSmall-v0"), n_steps=2, batch_size=864)
    with pytest.raises(islgym.InputError, match="does not take a PerLinkVecEnv"):
        model.learn(1, OverGreedyCallback())
