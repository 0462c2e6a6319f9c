"""The matching that a search starts from."""

from typing import Any

import numpy as np

from islgym.envs import Policy
from islgym.matching import decode
from islgym.observation import Observation, capacities_in
from islgym.physics import Links
from islgym.support import Bools, InputError


def starting_policy(start: Any) -> Policy:
    """The registry has made a baseline of a name already."""
    if not isinstance(start, Policy):
        raise InputError(
            f"start: must be a baseline, a file of links or an object with predict(), not {type(start).__name__}."
        )
    return start


def matching_of(policy: Policy, observation: Observation, links: Links) -> Bools:
    """Which of the links on offer a policy makes."""
    scores = np.array(policy.predict(observation, deterministic=True)[0], float)
    if scores.shape != observation["link_mask"].shape:
        raise InputError(
            f"start: must give one score a slot, shape {observation['link_mask'].shape}, not {scores.shape}."
        )
    made = np.zeros(len(links.ends), bool)
    made[decode(*links, scores[: len(made)], capacities_in(observation))] = True
    return made
