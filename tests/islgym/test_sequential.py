import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import islgym
import islgym_baselines

TINY = {"planes": 3, "sats_per_plane": 8, "array_size": 4, "epochs": 2}


def sequential(**keywords):
    return gym.make("islgym/PaperSequential-v0", **keywords)


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_gymnasiums_checker_passes():
    check_env(sequential(**TINY), skip_render_check=True)


def test_the_id_is_the_wrapper_on_the_papers_scenario():
    by_name = map(islgym.make, ["islgym/PaperSequential-v0", "papersequential-v0"])
    for env in (sequential(), *by_name, gym.make(sequential().spec)):
        assert isinstance(env, islgym.LinkByLink)
        assert env.action_space == gym.spaces.Discrete(701)
        assert env.unwrapped.scenario == islgym.Scenario()


def test_the_mask_holds_the_links_whose_antennas_are_free():
    env, rng, busy = sequential(**TINY), np.random.default_rng(0), []
    observation, _ = env.reset(seed=1)
    while True:
        free = (observation["link_mask"] == 1) & ~np.isin(observation["link_ends"], busy).any(axis=1)
        assert env.action_masks().tolist() == [*free, True]
        assert observation["link_open"].tolist() == free.tolist()
        assert observation in env.observation_space
        if not free.any():
            break
        slot = rng.choice(np.flatnonzero(free))
        busy += observation["link_ends"][slot].tolist()
        observation, _, _, _, info = env.step(slot)
        assert info["links_made"] == observation["link_chosen"].sum() == len(busy) // 2
    assert len(busy) > 10


def test_a_link_earns_its_weight_net_of_set_up_time():
    env = sequential(setup_s=15, interference=False)
    observation, _ = env.reset(seed=0)
    weight_mbps = observation["links"][3, 0] * env.unwrapped.layout.weight_unit_mbps
    assert env.step(3)[1] == pytest.approx(weight_mbps / 2, rel=1e-6)
    assert env.step(700)[1] == 0


@pytest.mark.parametrize("slot", [0, 119, 120])
def test_repeating_any_action_ends_the_episode(slot):
    env = sequential(**TINY)
    env.reset(seed=0)
    truncated = [env.step(slot)[3] for _ in range(4)]
    assert truncated.index(True) == (3 if slot == 0 else 1)


@pytest.mark.parametrize("action", [-1, 121, 0.5, "0", None, [0, 1]])
def test_a_bad_action_is_refused_and_changes_nothing(action):
    env = sequential(**TINY)
    env.reset(seed=0)
    env.step(0)
    before = env.action_masks()
    with pytest.raises(islgym.InputError, match="from 0 to 120"):
        env.step(action)
    assert env.action_masks().tolist() == before.tolist()
    assert env.step(120)[4]["links_made"] == 1


def test_it_needs_a_reset_and_the_plain_spaces():
    with pytest.raises(gym.error.ResetNeeded):
        sequential(**TINY).step(0)
    for env in (sequential(**TINY), gym.wrappers.FlattenObservation(islgym.make(**TINY))):
        with pytest.raises(islgym.InputError, match="plain observation and action"):
            islgym.LinkByLink(env)


def test_greedy_adds_links_in_falling_order_of_weight_in_a_vector_environment():
    envs = gym.make_vec("islgym/PaperSequential-v0", 2, **TINY)
    greedy = islgym_baselines.make("greedy", sequential(**TINY))
    observations, _ = envs.reset(seed=0)
    weights = []
    for _ in range(6):
        actions, _ = greedy.predict(observations)
        weights.append(observations["links"][[0, 1], actions, 0])
        assert len(weights) > 1 or (weights[0] == observations["links"][..., 0].max(axis=1)).all()
        observations, *_ = envs.step(actions)
    assert (np.diff(weights, axis=0) <= 0).all()


@pytest.mark.slow
def test_maskable_ppo_learns():
    import torch
    from sb3_contrib import MaskablePPO

    def sum_mbps(model):
        steps = islgym.rollout(islgym.make(**keywords), islgym.FromSequential(model), seed=0)
        return sum(step.reward for step in steps)

    torch.set_num_threads(1)
    # One fixed placement, which a small MLP can learn by heart.
    keywords = TINY | {"epochs": 1, "max_candidates": 48}

    class OneEpisode(gym.Wrapper):
        def reset(self, **_):
            return self.env.reset(seed=0)

    env = OneEpisode(islgym.ScaledReward(sequential(**keywords)))
    model = MaskablePPO("MultiInputPolicy", env, n_steps=256, n_epochs=4, learning_rate=1e-3, gamma=1.0, seed=0)
    before = sum_mbps(model)
    after, greedy = sum_mbps(model.learn(4096)), sum_mbps(islgym_baselines.make("greedy", sequential(**keywords)))
    print(before, after, greedy)
    assert before < 0.8 * greedy < 0.9 * greedy < after


@pytest.mark.slow
def test_dqn_finishes_episodes_without_masks():
    from stable_baselines3 import DQN

    model = DQN("MultiInputPolicy", sequential(**TINY), buffer_size=300, learning_starts=50, seed=0).learn(300)
    assert len(model.ep_info_buffer) >= 6  # an epoch has at most 25 steps
    assert len(list(islgym.rollout(islgym.make(**TINY), islgym.FromSequential(model), seed=0))) == 2
