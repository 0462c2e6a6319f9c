"""What `islgym.RelativeToGreedy` gives for a `LinkVecEnv`."""

from typing import Any

from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from islgym.envs import GreedyRewards


class VecRelativeToGreedy(VecEnvWrapper):
    def __init__(self, venv: Any) -> None:
        super().__init__(venv)
        self._greedy = GreedyRewards(venv.batch)

    def reset(self) -> VecEnvObs:
        observations = self.venv.reset()
        self._greedy.reset()
        return observations

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        inner: Any = self.unwrapped
        if inner.centre_rewards:  # greedy earns the same throughout a group, so centring has taken it off already
            greedy = self._greedy.step(inner.batch.latest_rewards)
        else:
            greedy = self._greedy.step(rewards * inner.reward_unit)
            rewards = (rewards - greedy[0] / inner.reward_unit).astype(rewards.dtype)
        for info, (greedy_reward, greedy_mbps) in zip(infos, greedy.T.tolist(), strict=True):
            info.update(greedy_reward=greedy_reward, greedy_mbps=greedy_mbps)
        return observations, rewards, dones, infos
