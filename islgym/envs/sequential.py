"""Link by link: each step adds one link or ends the epoch, as the paper's Algorithm 1 does."""

import operator
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from islgym.envs.actions import Action
from islgym.envs.single import link_env
from islgym.observation import Observation, capacities_in
from islgym.support import Bools, InputError


class Draft:
    """An epoch's matching in the making. Action i adds the link in slot i, and the last action ends the epoch."""

    def __init__(self, shown: Observation) -> None:
        self._shown = {key: value.copy() for key, value in shown.items()}
        self._open = shown["link_mask"] > 0
        self._chosen = np.zeros_like(self._open)
        self._capacity = capacities_in(shown)

    def add(self, action: Any) -> bool:
        """Add a link if the action names an open one. Any other action ends the epoch, so no policy gets stuck."""
        slots = len(self._open)
        try:
            slot = operator.index(action)
        except TypeError:
            slot = -1
        if not 0 <= slot <= slots:
            raise InputError(f"action={action!r:.80}: must be a whole number from 0 to {slots}, which ends the epoch.")
        if slot == slots or not self._open[slot]:
            return False
        first, second = self._shown["link_ends"].T
        self._open[slot] = False
        self._chosen[slot] = True
        for end in (first[slot], second[slot]):
            self._capacity[end] -= 1
            if not self._capacity[end]:
                self._open &= (first != end) & (second != end)
        return True

    def observation(self) -> Observation:
        shown = {key: value.copy() for key, value in self._shown.items()}
        return shown | {"link_chosen": self._chosen.astype(np.int8), "link_open": self._open.astype(np.int8)}

    def action_masks(self) -> Bools:
        return np.append(self._open, True)

    def scores(self) -> Action:
        """The plain environment's action that makes the links chosen so far."""
        return np.where(self._chosen, np.float32(1), np.float32(-1))


class LinkByLink(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """One `Discrete` action: a slot whose link is to be added, or the last number to end the epoch.

    A link earns what it adds to the objective, net of any harm that it does to the others. So an epoch's rewards
    add up to the plain environment's, and `info` is always that of the links chosen so far.

    Args:
        env: A plain environment. Its observation gains the (slots,) flags `link_chosen` and `link_open`.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._plain = link_env(env)
        boxes = env.observation_space
        if not isinstance(boxes, spaces.Dict) or env.action_space != self._plain.action_space:
            raise InputError("LinkByLink needs the plain observation and action: put wrappers of those outside it.")
        slots = self._plain.layout.capacity
        flags = {key: spaces.Box(0, 1, (slots,), np.int8) for key in ("link_chosen", "link_open")}
        self.observation_space = spaces.Dict({**boxes, **flags})
        self.action_space = spaces.Discrete(slots + 1)
        self._draft: Draft | None = None
        self._earned = 0.0  # in this epoch

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        shown, info = self.env.reset(seed=seed, options=options)
        return self._begin_epoch(shown), info | {"epoch_ended": False}

    def step(self, action: np.int64 | int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        draft, earned = self._current_draft(), self._earned
        if draft.add(action):
            self._earned, info = self._plain.what_if(draft.scores())
            return draft.observation(), self._earned - earned, False, False, info | {"epoch_ended": False}
        shown, reward, terminated, truncated, info = self.env.step(draft.scores())
        return self._begin_epoch(shown), float(reward) - earned, terminated, truncated, info | {"epoch_ended": True}

    def action_masks(self) -> Bools:
        """The actions that are allowed, for sb3-contrib's MaskablePPO.

        Returns:
            (slots + 1,) flags: the open slots, and the end of the epoch.
        """
        return self._current_draft().action_masks()

    def _begin_epoch(self, shown: Observation) -> Observation:
        self._draft, self._earned = Draft(shown), 0.0
        return self._draft.observation()

    def _current_draft(self) -> Draft:
        if self._draft is None:
            raise gym.error.ResetNeeded("Call reset() first.")
        return self._draft
