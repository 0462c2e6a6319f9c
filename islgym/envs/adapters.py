"""Policies of the other interfaces as ordinary ones, which need nothing but the plain observation."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from islgym.envs.multiagent.views import Views
from islgym.envs.policy import Policy, unbatched
from islgym.envs.sequential import Draft
from islgym.envs.single import link_env
from islgym.observation import Observation
from islgym.support import InputError


class Adapter(ABC):
    """Stable-Baselines3's `predict` around policies that act in another way."""

    def __init__(self, policies: Iterable[Policy]) -> None:
        self._policies = list({id(policy): policy for policy in policies}.values())
        for policy in self._policies:
            if not isinstance(policy, Policy):
                raise InputError(f"policy: must be an object with predict(), not {type(policy).__name__}.")
        self.reads_simulator = any(getattr(policy, "reads_simulator", False) for policy in self._policies)
        self.unmade_links = getattr(self._policies[0], "unmade_links", None)

    @abstractmethod
    def act(self, observation: Observation, deterministic: bool) -> NDArray[Any]:
        """The action for one observation."""

    def predict(
        self, observation: Observation, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[NDArray[Any], None]:
        """Act as a Stable-Baselines3 model does, without a recurrent state.

        Args:
            observation: One observation, or a batch of them.
            deterministic: Passed on to the policy.

        Returns:
            The action, which for the plain environment is (slots,) or (batch, slots) scores, and None.
        """
        if observation["link_mask"].ndim == 1:
            return self.act(observation, deterministic), None
        return np.stack([self.act(single, deterministic) for single in unbatched(observation)]), None

    def reset(self) -> None:
        for policy in self._policies:
            if callable(reset := getattr(policy, "reset", None)):
                reset()


class FromSequential(Adapter):
    """Lets a policy for `LinkByLink` choose a whole epoch's links.

    Args:
        policy: Its `predict` is given `action_masks` if it takes them.
    """

    def __init__(self, policy: Policy) -> None:
        super().__init__([policy])
        self._masked = "action_masks" in inspect.signature(policy.predict).parameters

    def act(self, observation: Observation, deterministic: bool) -> NDArray[Any]:
        draft = Draft(observation)
        while True:
            masks = {"action_masks": draft.action_masks()} if self._masked else {}
            action, _ = self._policies[0].predict(draft.observation(), deterministic=deterministic, **masks)
            if not draft.add(action):
                return draft.scores()


class FromParallel(Adapter):
    """Lets the agents of `parallel_env` act in a plain environment.

    Args:
        policy: One for all agents, or a dict with each one's own.
        env: The plain environment.
    """

    def __init__(self, policy: Policy | Mapping[str, Policy], env: gym.Env[Any, Any]) -> None:
        self._views = Views(link_env(env).layout)
        self._of_agent = dict(policy) if isinstance(policy, Mapping) else dict.fromkeys(self._views.agents, policy)
        self._views.check_agents("policy", self._of_agent)
        super().__init__(self._of_agent.values())

    def act(self, observation: Observation, deterministic: bool) -> NDArray[Any]:
        seating = self._views.seat(observation)
        actions = {
            agent: self._of_agent[agent].predict(view, deterministic=deterministic)[0]
            for agent, view in self._views.split(observation, seating).items()
        }
        return self._views.merge(observation, seating, actions).astype(np.float32)
