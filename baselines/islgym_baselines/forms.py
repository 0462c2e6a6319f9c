"""Baselines in the forms of the link-by-link and the multi-agent interface."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from islgym.envs import Action, Adapter, WithUnlisted
from islgym.observation import Layout, Observation
from islgym.support import InputError
from islgym_baselines.matcher import Matcher


class OneLinkAtATime(Adapter):
    """A matcher under `LinkByLink`: it adds the open link of highest score, and ends the epoch when none is wanted."""

    def __init__(self, matcher: Matcher) -> None:
        super().__init__([matcher])
        self._matcher = matcher
        self._scored_links: NDArray[Any] = np.empty(0)
        self._wanted = np.empty(0, np.int64)  # slots, in the order in which the decoder would try them

    def predict(
        self,
        observation: Observation,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,  # sb3-contrib passes them, and the observation says the same
    ) -> tuple[NDArray[Any], None]:
        return super().predict(observation)

    def act(self, observation: Observation, deterministic: bool) -> NDArray[Any]:
        if not np.array_equal(observation["links"], self._scored_links):  # a slow matcher decides once an epoch
            scores, _ = self._matcher.predict(observation)
            if isinstance(scores, WithUnlisted):
                raise InputError(
                    f"Pruning hides {len(scores.unlisted)} links of {self._matcher.name}, and link by link only "
                    "those in the slots can be made: give max_candidates='all'."
                )
            weight = self._matcher.layout.greedy_order(observation["links"])
            self._wanted = np.lexsort((-weight, -scores))[: np.count_nonzero(scores > 0)]
            self._scored_links = observation["links"].copy()
        still_open = self._wanted[observation["link_open"][self._wanted] > 0]
        return np.array(still_open[0] if len(still_open) else len(observation["link_open"]))


class SatelliteGreedy:
    """Greedy for any one agent of `parallel_env`.

    Scores rise with the weight in the same way at every satellite, so together the agents carry out Algorithm 1.
    """

    reads_simulator = False

    def __init__(self, layout: Layout) -> None:
        self._weight = layout.link_column("weight")

    def predict(
        self, observation: Observation, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Action, None]:
        """The action for one agent's observation, or the actions for a batch of them."""
        weight = observation["links"][..., self._weight].astype(float)  # rounded once, so that the order holds
        return (weight / (1 + weight)).astype(np.float32), None
