"""The Gymnasium environment."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from numpy.typing import ArrayLike, NDArray

from islgym.envs.actions import Action, checked_scores
from islgym.envs.batch import Batch
from islgym.observation import Observation
from islgym.scenario import DEFAULT_ID, ElementOptions, Scenario, Source, as_keyword, find_id, load_scenario, migrated
from islgym.simulation import Simulator, Snapshot, snapshot
from islgym.support import InputError, unknown, whole_number

RESET_OPTIONS = ("phases_rad", "earth_angle_rad")


class UnknownKeyword(InputError, TypeError):
    """Libraries such as TorchRL try keywords of their own, and look for Python's words in a TypeError."""


class LinkEnv(gym.Env[Observation, Action]):
    """Each step is an epoch: score the candidate links, and earn the objective's value, by default the sum of rates.

    Args:
        render_mode: "rgb_array", "human" or None.
        threads: How many cores share a step of a large constellation. They change no result.
        **keywords: Those of `Scenario`.

    Attributes:
        scenario: The keywords. `simulator.scenario` also has the load and the polar angle that were left to be found.
        layout: What the observation's columns mean.
        simulator: The simulator underneath, to read and not to step.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 8}  # noqa: RUF012
    observation_space: gym.Space[Any]
    action_space: gym.Space[Any]

    def __init__(self, render_mode: str | None = None, *, threads: int = 1, **keywords: Any) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.scenario = scenario_of(keywords)
        self.batch = Batch(self.scenario, size=1, threads=whole_number("threads", threads, least=1))
        self.simulator = self.batch.simulators[0]
        self.layout = self.batch.layout
        self.objective = self.batch.objective
        self.observation_space = self.layout.observation_space()
        self.action_space = self.layout.action_space()
        self._info: dict[str, Any] = {}  # of the latest reset or step

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode of the split.

        Args:
            seed: The episode's number. None draws one.
            options: For a Walker shell, `phases_rad`, (planes,), and `earth_angle_rad` fix the placement.

        Returns:
            The observation, and the info of an epoch without links.
        """
        self._np_random = begin_episode(self.simulator, self.np_random, seed, options)
        if seed is not None:
            self._np_random_seed = int(seed)
        observation = _only(self.batch.observe())
        self._info = _only(self.batch.idle_info())
        if self.render_mode == "human":
            self.render()
        return observation, _copied(self._info)

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Make links in falling order of their scores, and go on to the next epoch.

        Args:
            action: (slots,) scores in [-1, 1]. One of 0 or less declines its link.

        Returns:
            The next observation, the reward (Mbit/s for the sum of rates and for throughput), False, whether the
            episode is over, and the info.
        """
        rewards, info, observations = self.batch.step_and_observe(self._scores(action))
        truncated = self.simulator.epoch >= self.scenario.epochs
        self._info = _only(info)
        if self.render_mode == "human":
            self.render()
        return _only(observations), rewards.item(), False, truncated, _copied(self._info)

    def what_if(self, action: ArrayLike) -> tuple[float, dict[str, Any]]:
        """Try an action without stepping.

        Args:
            action: (slots,) scores.

        Returns:
            The reward and the info that `step` would give.
        """
        rewards, info = self.batch.evaluate(self._scores(action))
        return rewards.item(), _only(info)

    def render(self) -> Any:
        """Draw the links of the latest step on a globe.

        Returns:
            (height, width, 3) bytes under "rgb_array". Under "human" it draws in a window, and returns None.
        """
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
    """Make an environment, as `gym.make` does.

    Args:
        source: An id, a scenario file or a `Scenario`.
        render_mode: "rgb_array", "human" or None.
        **keywords: Those of `Scenario` to change, `threads`, and Gymnasium's `max_episode_steps` and
            `disable_env_checker`.

    Returns:
        A `LinkEnv` in Gymnasium's usual wrappers.
    """
    for_gym = {
        key: keywords.pop(key) for key in ("max_episode_steps", "disable_env_checker", "threads") if key in keywords
    }
    scenario = load_scenario(source, **keywords)
    own_code = {"objective": as_keyword(scenario.objective), "features": [*map(as_keyword, scenario.features)]}
    keywords = scenario.model_dump(mode="json") | own_code  # so that the spec can be JSON
    registered = find_id(source) if isinstance(source, str) else None  # an id may add wrappers
    return gym.make(registered or DEFAULT_ID, render_mode=render_mode, **for_gym, **keywords)


def scenario_of(keywords: dict[str, Any]) -> Scenario:
    """The scenario of the keywords that Gymnasium passes to an environment."""
    for name in keywords:
        if name not in Scenario.model_fields and name != "base":
            hint = unknown("keyword", name, Scenario.model_fields)
            raise UnknownKeyword(f"{hint} (The environment got an unexpected keyword argument {name!r}.)")
    is_stored_spec = keywords.keys() >= ElementOptions.model_fields.keys()  # `make` spells out every keyword
    given = migrated(keywords) if is_stored_spec else dict(keywords)
    scenario = load_scenario(given.pop("base", DEFAULT_ID), **given)
    if scenario.objective == "sum-rate" and not (scenario.traffic_features or scenario.features or scenario.sites):
        for name in ("internet_share", "daily_swing"):
            if getattr(scenario, name):
                raise InputError(
                    f"{name}: has no effect under objective='sum-rate', which knows no traffic. "
                    f"Give objective='throughput' or 'latency', or {name}=0."
                )
    return scenario


def link_env(env: Any) -> LinkEnv:
    """The `LinkEnv` under any Gymnasium wrappers."""
    unwrapped = getattr(env, "unwrapped", None)
    if not isinstance(unwrapped, LinkEnv):
        raise InputError(f"env: must be one islgym environment, as gym.make gives it, not {type(env).__name__}.")
    return unwrapped


def batch_of(env: Any) -> Batch:
    """The batch under an environment or a vector environment. Of several, which are all alike, it is the first."""
    inner = getattr(env, "unwrapped", env)
    if singles := getattr(inner, "envs", None):
        inner = singles[0].unwrapped
    batch = getattr(inner, "batch", None)
    if not isinstance(batch, Batch):
        raise InputError(
            f"env: must be an islgym environment in this process, as gym.make gives it, not {type(env).__name__}."
        )
    return batch


def begin_episode(
    simulator: Simulator, rng: np.random.Generator | None, seed: int | None, options: dict[str, Any] | None
) -> np.random.Generator:
    """Reset a simulator by Gymnasium's rules, and return the generator that draws the episodes after this one."""
    for name in options or ():
        if name not in RESET_OPTIONS:
            raise unknown("option", name, RESET_OPTIONS)
    if seed is not None:
        simulator.reset(seed, **options or {})
        return seeding.np_random(int(seed))[0]
    rng = rng or seeding.np_random()[0]
    unspent = rng.bit_generator.state
    try:
        simulator.reset(int(rng.integers(2**63)), **options or {})
    except InputError:
        rng.bit_generator.state = unspent  # a refused reset uses up no episode
        raise
    return rng


def _only(batched: dict[str, Any]) -> dict[str, Any]:
    """The row of a batch of one. Its numbers stay NumPy's, because TorchRL reads the dtype of every entry."""
    return {key: rows[0] for key, rows in batched.items()}


def _copied(info: dict[str, Any]) -> dict[str, Any]:
    """So that a caller who changes it does not change what is drawn or exported."""
    return dict(info, partner=info["partner"].copy(), rate_mbps=info["rate_mbps"].copy(), sinr=info["sinr"].copy())
