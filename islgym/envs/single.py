"""The Gymnasium environment."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from numpy.typing import ArrayLike, NDArray

from islgym.envs.batch import Batch, checked_scores
from islgym.observation import Observation
from islgym.scenario import DEFAULT_ID, Scenario, Source, find_id, load_scenario
from islgym.simulation import Simulator, Snapshot, snapshot
from islgym.support import InputError, unknown

Action = NDArray[np.float32]


class LinkEnv(gym.Env[Observation, Action]):
    """Each step is an epoch: score the candidate links, and earn the sum of rates in Mbit/s.

    It takes the keywords of `Scenario`.

    Attributes:
        scenario: The keywords.
        layout: What the observation's columns mean.
        simulator: The simulator underneath, to read and not to step.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 8}  # noqa: RUF012
    observation_space: gym.Space[Any]
    action_space: gym.Space[Any]

    def __init__(self, render_mode: str | None = None, **keywords: Any) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.scenario = Scenario(**keywords)
        self.batch = Batch(self.scenario, size=1)
        self.simulator, self.layout = self.batch.simulators[0], self.batch.layout
        self.observation_space, self.action_space = self.layout.observation_space(), self.layout.action_space()
        self._info: dict[str, Any] = {}  # of the latest reset or step

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin episode number `seed` of the split. `options={"phases_rad": [...]}` fixes the placement."""
        self.np_random = begin_episode(self.simulator, self._np_random, seed, options)
        if seed is not None:
            self._np_random_seed = int(seed)
        observation, self._info = _only(self.batch.offer()), _only_info(self.batch.idle_info())
        if self.render_mode == "human":
            self.render()
        return observation, self._info

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        rewards, info = self.batch.step(self._scores(action))
        truncated = self.simulator.epoch >= self.scenario.epochs
        self._info = _only_info(info)
        if self.render_mode == "human":
            self.render()
        return _only(self.batch.offer()), rewards.item(), False, truncated, self._info

    def what_if(self, action: ArrayLike) -> tuple[float, dict[str, Any]]:
        """The reward and the info that `step` would give, without stepping."""
        rewards, info = self.batch.settle(self._scores(action))
        return rewards.item(), _only_info(info)

    def render(self) -> Any:
        """Draw the links of the latest step on a globe: as (height, width, 3) bytes, or in a window."""
        if self.render_mode is None:
            gym.logger.warn("Nothing is drawn without a render_mode: give gym.make 'rgb_array' or 'human'.")
            return None
        from islgym.output.pictures.figure import draw, pixels

        frame = pixels(draw(self.simulator, [("", self.snapshot())]))
        if self.render_mode == "rgb_array":
            return frame
        from islgym.output.pictures import window

        window.show(self._window_title, frame, 1 / self.metadata["render_fps"])
        return None

    def close(self) -> None:
        if self.render_mode == "human":
            from islgym.output.pictures import window

            window.close(self._window_title)

    def snapshot(self) -> Snapshot:
        """The links of the latest step, and what they delivered."""
        if not self._info:
            raise gym.error.ResetNeeded("Call reset() first.")
        return snapshot(self.simulator, self._info)

    @property
    def _window_title(self) -> str:
        return f"islgym {id(self):x}"

    def _scores(self, action: ArrayLike) -> NDArray[Any]:
        if not self._info:
            raise gym.error.ResetNeeded("Call reset() first.")
        return checked_scores(action, (self.layout.capacity,))[None]


def make(source: Source = DEFAULT_ID, /, render_mode: str | None = None, **keywords: Any) -> gym.Env[Any, Any]:
    """Like `gym.make`, for an id, a scenario file or a `Scenario`."""
    keywords = load_scenario(source, **keywords).model_dump()
    registered = find_id(source) if isinstance(source, str) else None  # an id may add wrappers
    return gym.make(registered or DEFAULT_ID, render_mode=render_mode, **keywords)


def link_env(env: Any) -> LinkEnv:
    """The `LinkEnv` under any Gymnasium wrappers."""
    unwrapped = getattr(env, "unwrapped", None)
    if not isinstance(unwrapped, LinkEnv):
        raise InputError(f"env: must be one islgym environment, as gym.make gives it, not {type(env).__name__}.")
    return unwrapped


def begin_episode(
    simulator: Simulator, rng: np.random.Generator | None, seed: int | None, options: dict[str, Any] | None
) -> np.random.Generator:
    """Reset a simulator by Gymnasium's rules, and return the generator that draws the episodes after this one.

    Without any seed, training episodes are random, but validation and test begin with episode 0.
    """
    for name in options or ():
        if name != "phases_rad":
            raise unknown("option", name, ["phases_rad"])
    if seed is None and rng is None and simulator.scenario.split != "train":
        seed = 0
    phases_rad = (options or {}).get("phases_rad")
    if seed is not None:
        simulator.reset(seed, phases_rad)
        return seeding.np_random(int(seed))[0]
    rng = rng or seeding.np_random()[0]
    unspent = rng.bit_generator.state
    try:
        simulator.reset(int(rng.integers(2**63)), phases_rad)
    except InputError:
        rng.bit_generator.state = unspent  # a refused reset uses up no episode
        raise
    return rng


def _only(observations: Observation) -> Observation:
    return {key: rows[0] for key, rows in observations.items()}


def _only_info(infos: dict[str, Any]) -> dict[str, Any]:
    return {key: rows[0] if rows.ndim > 1 else rows.item() for key, rows in infos.items()}
