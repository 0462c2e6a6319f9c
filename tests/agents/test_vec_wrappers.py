import numpy as np
import pytest

import islgym
import islgym_baselines
from islgym_agents import LinkVecEnv


def test_relative_to_greedy_across_the_end_of_an_episode():
    env = islgym.RelativeToGreedy(LinkVecEnv("Small-v0", 2, epochs=3, setup_s=10))
    greedy, observations = islgym_baselines.make("greedy", env), env.reset()
    for _ in range(6):
        observations, rewards, _, infos = env.step(greedy.predict(observations)[0])
        assert rewards == pytest.approx(0, abs=1e-5)
        assert all(info["greedy_mbps"] == info["sum_mbps"] > 0 for info in infos)
    _, rewards, _, infos = env.step(np.zeros((2, 200)))
    assert rewards == pytest.approx([-info["greedy_reward"] for info in infos])
