"""A view in which each link is one sample, so that any algorithm with a flat observation can learn a whole network.

The links bid for the terminals, and the matching of greatest total bid is made. A link that is made earns its link
value, and pays as rent what its two ends forgo for it. As in a second-price auction, its best bid is then what it is
really worth, now and later.
"""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from islgym.observation import Observation, terminals_in
from islgym.physics import satellite_at
from islgym.scenario import DEFAULT_ID, Source
from islgym.support import Bools, Floats, InputError
from islgym_agents.envs.vec_env import BatchVecEnv, LinkVecEnv
from islgym_agents.networks.graph import feature_columns, feature_names
from islgym_baselines import match_by_value

Names = tuple[tuple[str, ...], tuple[str, ...]]  # of features: the links' and the satellites'

# A link bids its net weight, and these shares of its weight.
BASE_BID = 0.5
BID_BONUS = {"up": 0.75, "grid": 0.35, "lifetime": 0.25}
BID_PER_ACTION = 0.45  # so that noise with a spread of 1, which is PPO's at first, seldom drops a link that is up
LARGEST_ACTION = 8.0


class LinkRows:
    """From an observation to a flat row for each slot, and from a number for each slot to an action."""

    def __init__(self, observation_space: spaces.Space[Any], names: Names | None = None) -> None:
        self._shown = feature_names(observation_space)
        self.names = names or self._shown
        self._link_columns = feature_columns("link", self.names[0], self._shown[0])
        self._satellite_columns = feature_columns("satellite", self.names[1], self._shown[1])
        self.row_space = spaces.Box(-np.inf, np.inf, (len(self.names[0]) + 2 * len(self.names[1]),))
        self.row_space.link_features = self.names[0]  # type: ignore[attr-defined]  # a saved model keeps these
        self.row_space.satellite_features = self.names[1]  # type: ignore[attr-defined]
        self.action_space = spaces.Box(-LARGEST_ACTION, LARGEST_ACTION, (1,))

    def rows(self, observation: Observation) -> Floats:
        """(slots, columns). Each column is standardised over this observation's links, so nothing need be stored."""
        offered = observation["link_mask"] > 0
        satellites = np.arcsinh(observation["satellites"][:, self._satellite_columns])
        one, other = satellites[satellite_at(terminals_in(observation), observation["link_ends"][offered]).T]
        links = np.arcsinh(observation["links"][offered][:, self._link_columns])
        table = np.hstack([links, np.maximum(one, other), np.minimum(one, other)])
        rows = np.zeros((len(offered), table.shape[1]), np.float32)
        if offered.any():
            rows[offered] = (table - table.mean(0)) / (table.std(0) + 0.02)
        return rows

    def decide(self, observation: Observation, actions: Floats) -> tuple[Floats, Floats]:
        """The environment's action for one number a slot, and each link's rent in units of `weight`."""
        share = BASE_BID + BID_PER_ACTION * actions
        for name, bonus in BID_BONUS.items():
            if name in self.names[0]:
                share = share + bonus * self.feature(observation, name)
        bid = self.feature(observation, "net_weight") + share * self.feature(observation, "weight")
        return match_by_value(observation, bid)

    def feature(self, observation: Observation, name: str) -> Floats:
        return observation["links"][:, self._shown[0].index(name)]


class PerLinkVecEnv(BatchVecEnv):
    """One network as a Stable-Baselines3 `VecEnv` whose environments are its candidate links, for any `"MlpPolicy"`.

    A link keeps its row while it is a candidate, and that is its episode. One step is one epoch of the network, and
    counts as `num_envs` of Stable-Baselines3's steps. `PerLinkPolicy` plays the trained model on an ordinary
    environment.

    - The observation has the link's features, and the greater and the lesser of its two satellites' features.
    - The action is one number, which raises or lowers the link's bid for its terminals. With 0 everywhere, the links
      that are up are kept, and free terminals take the +Grid.
    - The reward of a link that is made is its link value less what its ends forgo for it. An average link's value is
      its `weight`. Link values are privileged information, and the objective must have them.
    - The first row's `info` is the network's. Its `info["episode"]` has the network's true return.

    Args:
        source: An id, a scenario file or a `Scenario`.
        shown: The names of the link features and of the satellite features to show. By default, all.
        keywords: Changes to the scenario.

    Attributes:
        network: The `LinkVecEnv` of one environment underneath.
    """

    rows_are_no_episodes = "each row is one link. Evaluate a PerLinkPolicy on an ordinary environment."

    def __init__(self, source: Source = DEFAULT_ID, /, *, shown: Names | None = None, **keywords: Any) -> None:
        self.network = LinkVecEnv(source, 1, 1, **keywords | {"link_values": True})
        self.link_rows = LinkRows(self.network.observation_space, shown)
        self.scenario = self.network.scenario
        self._observation: Observation = {}
        super().__init__(self.network.layout.capacity, self.link_rows.row_space, self.link_rows.action_space)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        return self.network.seed(seed)

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        self.network.set_options(options)

    def reset(self) -> Floats:
        return self._show(self.network.reset(), anew=True)[0]

    def step_async(self, actions: NDArray[Any]) -> None:
        if not self._observation:
            raise gym.error.ResetNeeded("Call reset() first.")
        if np.size(actions) != self.num_envs or not np.isfinite(actions).all():
            raise InputError(f"actions: must be one finite number for each of the {self.num_envs:,} rows.")
        scores, self._rent = self.link_rows.decide(self._observation, np.ravel(actions)[self._row_of_slot])
        self.network.step_async(scores[None])

    def step_wait(self) -> VecEnvStepReturn:
        observations, _, ended, (info,) = self.network.step_wait()
        rewards = np.empty(self.num_envs, np.float32)
        rewards[self._row_of_slot] = self._rewards(info)
        rows, goes_on = self._show(observations, anew=ended[0])
        # An ended row earns no more. Bootstrapping it would cost Stable-Baselines3 a call of the critic for each link.
        del info["TimeLimit.truncated"]
        info.pop("terminal_observation", None)
        return rows, rewards, ~goes_on, [info, *({} for _ in range(self.num_envs - 1))]

    def _rewards(self, info: dict[str, Any]) -> Floats:
        """By slot. Values are scaled to add up to the net weights of the links that are made, as rates would."""
        observation = self._observation
        one, other = satellite_at(self.network.layout.terminals, observation["link_ends"]).T
        made = (observation["link_mask"] > 0) & (info["partner"][one] == other[:, None]).any(1)
        value = info["link_value"]
        scale = self.link_rows.feature(observation, "net_weight")[made].sum() / (np.abs(value).sum() or 1)
        return np.where(made, scale * value - self._rent, 0)

    def _show(self, observations: Any, anew: bool) -> tuple[Floats, Bools]:
        """Give each slot a row. Returns the rows' observations, and which rows still hold the link that they held."""
        self._observation = observation = {key: batch[0] for key, batch in observations.items()}
        offered = np.flatnonzero(observation["link_mask"])
        keys = np.sort(observation["link_ends"][offered], axis=1) @ [2**32, 1]
        row_of_slot = np.full(self.num_envs, -1)
        goes_on = np.zeros(self.num_envs, bool)
        if not anew:
            _, now, before = np.intersect1d(keys, self._keys, assume_unique=True, return_indices=True)
            row_of_slot[offered[now]] = self._rows_of_keys[before]
            goes_on[self._rows_of_keys[before]] = True
        row_of_slot[row_of_slot < 0] = np.flatnonzero(~goes_on)
        self._row_of_slot = row_of_slot
        self._keys: NDArray[Any] = keys
        self._rows_of_keys: NDArray[Any] = row_of_slot[offered]
        return self.link_rows.rows(observation)[np.argsort(row_of_slot)], goes_on
