"""One episode of one policy, as pictures and exports read it."""

from itertools import islice

import islgym
from islgym.envs import link_env
from islgym.support import InputError
from islgym_experiments.naming.policies import Networks, make_policy


class Playback:
    """Plays as far as `shots` is read, which gives a snapshot for each epoch from `first_epoch` on."""

    def __init__(
        self,
        scenario: islgym.Scenario,
        policy: str,
        seed: int,
        first_epoch: int,
        network: Networks,
        run_model_code: bool,
    ):
        if first_epoch >= scenario.epochs:
            raise InputError(f"epoch={first_epoch}: the episode's epochs run from 0 to {scenario.epochs - 1}.")
        env = link_env(islgym.make(scenario))
        steps = islgym.rollout(env, make_policy(policy, env, network, run_model_code), seed)
        self.policy = policy
        self.epochs = scenario.epochs - first_epoch
        self.simulator = env.simulator
        self.shots = (env.snapshot() for _ in islice(steps, first_epoch, None))

    def site_numbers(self, source: str, target: str) -> tuple[int, int]:
        sites = self.simulator.sites
        numbers = sites.number(source), sites.number(target)
        if numbers[0] == numbers[1]:
            raise InputError(f"A route needs two different sites, not {sites.names[numbers[0]]!r} twice.")
        return numbers
