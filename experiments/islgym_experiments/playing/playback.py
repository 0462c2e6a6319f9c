"""One episode of one policy, as pictures and exports read it."""

from itertools import islice
from typing import NamedTuple

import islgym
from islgym.envs import link_env
from islgym.support import InputError
from islgym_experiments.naming.policies import make_policy


class Trust(NamedTuple):
    """The code that the caller allows a policy to run."""

    network: str | None
    run_model_code: bool


class Playback:
    """Plays as far as `shots` is read, which gives a snapshot for each epoch from `first_epoch` on."""

    def __init__(self, scenario: islgym.Scenario, policy: str, seed: int, first_epoch: int, trust: Trust):
        if first_epoch >= scenario.epochs:
            raise InputError(f"epoch={first_epoch}: the episode's epochs run from 0 to {scenario.epochs - 1}.")
        env = link_env(islgym.make(scenario))
        steps = islgym.rollout(env, make_policy(policy, env, *trust), seed)
        self.simulator = env.simulator
        self.shots = (env.snapshot() for _ in islice(steps, first_epoch, None))
