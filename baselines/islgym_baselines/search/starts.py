"""What the searches share: the matching that they start from."""

from typing import Any

import numpy as np

from islgym.envs import Policy, WithUnlisted
from islgym.observation import Observation
from islgym.physics import Links, joined
from islgym.support import Bools, InputError
from islgym_baselines.matcher import Matcher


class Improver(Matcher):
    """A matcher that improves on the links of another policy."""

    reads_simulator = True

    def start_from(self, start: Any) -> None:
        """The registry has made a baseline of a name already."""
        if not isinstance(start, Policy):
            raise InputError(
                f"start: must be a baseline, a file of links or an object with predict(), not {type(start).__name__}."
            )
        self._start = start
        self.unmade_links = getattr(start, "unmade_links", None)

    def starting_links(self, observation: Observation) -> tuple[Links, Bools]:
        """The links in the slots, then those that the start makes without a slot; and which of them all it makes."""
        action = self._start.predict(observation, deterministic=True)[0]
        if np.shape(action) != observation["link_mask"].shape:
            raise InputError(
                f"start: must give one score a slot, shape {observation['link_mask'].shape}, not {np.shape(action)}."
            )
        links = self.offered()
        scores = np.array(action[: len(links.ends)], float)
        if isinstance(action, WithUnlisted):
            unlisted = action.unlisted
            links = joined([links, Links(unlisted, self.simulator.weights(unlisted))])
            scores = np.append(scores, np.full(len(unlisted), np.inf))
        return links, self.made_by(scores, links)
