"""Links that pruning has left without a slot reach the environment, however their action is handed on."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

import islgym
import islgym_baselines
from islgym.envs import WithUnlisted
from islgym.scenario import MAX_SATELLITES

PRUNED = {"id": "islgym/MeshSmall-v0", "max_candidates": 288, "traffic_features": False}


def first_action(env):
    observation, _ = env.reset(seed=0)
    return islgym_baselines.make("motif", env, offsets=[(2, -1), (1, 1)]).predict(observation)[0]


@pytest.fixture(scope="module")
def whole():
    """The partners when nothing is pruned."""
    env = gym.make(**PRUNED | {"max_candidates": "all"})
    return np.sort(env.step(first_action(env))[4]["partner"])


@pytest.mark.parametrize("hand_on", [np.array, np.ndarray.tolist, lambda action: pickle.loads(pickle.dumps(action))])
def test_they_survive_copies_and_wrappers(whole, hand_on):
    env = islgym.RelativeToGreedy(gym.wrappers.ClipAction(gym.make(**PRUNED)))
    action = first_action(env)
    assert len(action.unlisted) > 10 and env.unwrapped.action_space.contains(action)
    assert env.unwrapped.what_if(0 * action)[1]["links_made"] == 0
    np.testing.assert_array_equal(np.sort(env.step(hand_on(action))[4]["partner"]), whole)


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_they_survive_a_vector_environment_of_one(whole, mode):
    envs = gym.make_vec(**PRUNED, num_envs=1, vectorization_mode=mode)
    envs.reset(seed=0)
    info = envs.step(np.stack([first_action(gym.make(**PRUNED))]))[4]
    np.testing.assert_array_equal(np.sort(info["partner"][0]), whole)


def test_a_batch_of_several_refuses_them():
    envs = gym.make_vec(**PRUNED, num_envs=2, group_size=2)
    envs.reset(seed=0)
    actions = np.stack([first_action(gym.make(**PRUNED))] * 2)
    with pytest.raises(islgym.InputError, match="max_candidates='all'"):
        envs.step(actions)


def test_every_end_is_exact_in_single_precision():
    action = np.array([1, 0, 0, 0.5, 0, 0, 0], np.float32).view(WithUnlisted)
    ends = [[0, 1], [2 * MAX_SATELLITES - 2, 2 * MAX_SATELLITES - 1]]
    action.unlisted = np.array(ends, np.int32)
    assert action.unlisted.tolist() == ends and np.flatnonzero(action > 0).tolist() == [0, 3]
