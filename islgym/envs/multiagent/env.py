"""The PettingZoo parallel environment."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray
from pettingzoo import ParallelEnv

from islgym.envs.multiagent.views import Views
from islgym.envs.single import RESET_OPTIONS, LinkEnv
from islgym.observation import Observation
from islgym.physics import satellite_at
from islgym.scenario import Source, load_scenario
from islgym.simulation import Simulator
from islgym.support import Floats, InputError, unknown

REWARDS = ("own", "team")

Infos = dict[str, dict[str, Any]]


class ParallelLinkEnv(ParallelEnv):  # type: ignore[misc]
    """Each step is an epoch, in which every satellite scores its own candidates. See `islgym.parallel_env`.

    Attributes:
        layout: What the columns of an agent's observation mean.
        plain: The single-agent environment underneath, to read and not to step.
    """

    metadata = {**LinkEnv.metadata, "name": "islgym_v0", "is_parallelizable": True}  # noqa: RUF012

    def __init__(self, source: Source, /, reward: str | None, render_mode: str | None, **keywords: Any) -> None:
        if reward not in (None, *REWARDS):
            raise unknown("reward", reward, REWARDS)
        self.render_mode = render_mode
        scenario = load_scenario(source, **keywords)
        self._sum_of_rates = scenario.objective == "sum-rate"
        self._team = reward == "team" or not (reward or self._sum_of_rates or scenario.link_values)
        if not (self._team or self._sum_of_rates):
            if not Simulator(scenario).has_link_values:
                raise InputError(f"reward='own' needs link values, and {scenario.objective} has none: use 'team'.")
            scenario = scenario.replace(link_values=True)
        self.plain = LinkEnv(render_mode, **scenario.model_dump())
        self.layout = self.plain.layout
        self._views = Views(self.layout)
        self.possible_agents = list(self._views.agents)
        self.agents: list[str] = []
        # Equal spaces, but each with its own random generator.
        seen, scored = self._views.observation_space(), self._views.action_space()
        self.observation_spaces = {agent: deepcopy(seen) for agent in self.possible_agents}
        self.action_spaces = {agent: deepcopy(scored) for agent in self.possible_agents}
        whole: Any = spaces.flatten_space(self.plain.observation_space)
        self.state_space = spaces.Box(whole.low.astype(np.float32), whole.high.astype(np.float32))
        self._shown: Observation = {}

    def observation_space(self, agent: str) -> spaces.Dict:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Observation], Infos]:
        """Begin episode number `seed`. PettingZoo requires that unknown options are let pass."""
        known = {name: value for name, value in (options or {}).items() if name in RESET_OPTIONS}
        shown, info = self.plain.reset(seed=seed, options=known)
        self.agents = list(self.possible_agents)
        observations = self._deal(shown)
        return observations, self._infos(info)

    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[dict[str, Observation], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        if not self.agents:
            raise gym.error.ResetNeeded("Call reset() first.")
        agents, scores = self.agents, self._views.merge(self._shown, self._seating, actions)
        shown, reward, terminated, truncated, info = self.plain.step(scores)
        earned = [reward] * len(agents) if self._team else self._own_rewards(info).tolist()
        rewards, infos = dict(zip(agents, earned, strict=True)), self._infos(info)
        if truncated:
            self.agents = []
        return self._deal(shown), rewards, dict.fromkeys(agents, terminated), dict.fromkeys(agents, truncated), infos

    def state(self) -> NDArray[np.float32]:
        """For a centralised critic: the single-agent observation, flattened."""
        if not self._shown:
            raise gym.error.ResetNeeded("Call reset() first.")
        return np.asarray(spaces.flatten(self.plain.observation_space, self._shown), np.float32)

    def render(self) -> Any:
        return self.plain.render()

    def close(self) -> None:
        self.plain.close()

    def _own_rewards(self, info: dict[str, Any]) -> Floats:
        """What each satellite sends, or else half the value of each of its links."""
        if self._sum_of_rates:
            return np.asarray(info["rate_mbps"].sum(axis=1))
        pairs = satellite_at(self.layout.terminals, self._shown["link_ends"])
        return np.asarray(np.bincount(pairs.ravel(), info["link_value"].repeat(2) / 2, self.layout.satellites), float)

    def _deal(self, shown: Observation) -> dict[str, Observation]:
        self._shown, self._seating = shown, self._views.seat(shown)
        return self._views.split(shown, self._seating)

    def _infos(self, info: dict[str, Any]) -> Infos:
        unseated = int(self._shown["link_mask"].sum() - (self._seating[:, 0] >= 0).sum())
        shared = {key: info[key] for key in ("sum_mbps", *self.plain.objective.info_keys)}
        shared["candidates_dropped"] = info["candidates_dropped"] + unseated
        return {
            agent: {"partner": partner, "rate_mbps": rate_mbps, **shared}
            for agent, partner, rate_mbps in zip(self.possible_agents, info["partner"], info["rate_mbps"], strict=True)
        }
