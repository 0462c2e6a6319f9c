"""A model that has learned on the per-link view, as a policy for ordinary environments."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import nn

from islgym.envs import Action, unbatched
from islgym.support import InputError
from islgym_agents.envs.per_link import LinkRows, Names
from islgym_agents.policies.link_policy import checked_observation


class PerLinkPolicy(nn.Module):
    """Plays a model that was trained on a `PerLinkVecEnv`, on any constellation that shows the same features.

    It reads only the observation, and needs no link values.

    Args:
        model: Any Stable-Baselines3 model, or its policy. The model's `VecNormalize` is applied, if it has one.
        observation_space: That of the environment to be played, as `gym.make` or `LinkVecEnv` gives it.
    """

    reads_simulator = False
    noise: float  # `train` sets it: the spread of a link's bid, as a share of its weight

    def __init__(self, model: Any, observation_space: spaces.Space[Any]) -> None:
        super().__init__()
        trained_on: Any = getattr(model, "observation_space", None)
        if not hasattr(trained_on, "link_features"):
            raise InputError("model: must be a Stable-Baselines3 model that was made for a PerLinkVecEnv.")
        self.observation_space = observation_space
        self.link_rows = LinkRows(observation_space, (trained_on.link_features, trained_on.satellite_features))
        self.mlp = getattr(model, "policy", model)
        self._normaliser = model.get_vec_normalize_env() if hasattr(model, "policy") else None

    @property
    def optimizer(self) -> torch.optim.Optimizer:
        return self.mlp.optimizer  # type: ignore[no-any-return]

    def set_training_mode(self, mode: bool) -> None:
        self.train(mode)

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Action, None]:
        """The action for one observation, or the actions for a batch of them, and no state."""
        observation = checked_observation(observation, self.observation_space)
        if observation["link_mask"].ndim > 1:
            return np.stack([self.predict(one, deterministic=deterministic)[0] for one in unbatched(observation)]), None
        rows = self.link_rows.rows(observation)
        if self._normaliser:
            rows = self._normaliser.normalize_obs(rows)
        actions = self.mlp.predict(rows, deterministic=deterministic)[0]
        return self.link_rows.decide(observation, actions[:, 0])[0], None


def mlp_keywords(width: int) -> dict[str, Any]:
    """The `policy_kwargs` of the "MlpPolicy" that `train` uses."""
    return {"net_arch": [width, width], "activation_fn": nn.ReLU}


def per_link_agent(observation_space: spaces.Space[Any], names: Names, width: int) -> PerLinkPolicy:
    """Such an agent with new weights, which reads the named features."""
    rows = LinkRows(observation_space, names)
    mlp = ActorCriticPolicy(rows.row_space, rows.action_space, lambda _: 0.0, **mlp_keywords(width))
    return PerLinkPolicy(mlp, observation_space)
