"""Moving a policy object from the caller's environment to a comparison's."""

import pickle

from islgym.envs import Batch, LinkEnv, Policy
from islgym.observation import Layout
from islgym.scenario import Scenario
from islgym.simulation import Simulator
from islgym.support import InputError
from islgym_baselines.matcher import Matcher
from islgym_experiments.jobs.pickling import pack, unpack

_ADVICE = "Give its name, or a function from an environment to the policy."


def bound_to(env: LinkEnv, policy: Policy, scenario: Scenario) -> Policy:
    """`policy` itself, unless it is a baseline or reads the simulator: then a copy that refers to `env` instead.

    The caller's environment is of another split, and may be in the middle of an episode. `scenario` is that of `env`,
    with the caller's own paths for its files.
    """
    if not (isinstance(policy, Matcher) or getattr(policy, "reads_simulator", False)):
        return policy
    parts = {LinkEnv: env, Batch: env.batch, Simulator: env.simulator, Layout: env.layout}

    def part_of(held: object) -> type | None:
        if isinstance(held, Layout):
            fits = vars(held) == vars(env.layout)
        elif isinstance(held, LinkEnv | Batch | Simulator):
            fits = held.scenario.replace(split=scenario.split, epochs=scenario.epochs) == scenario
        else:
            return None
        if not fits:
            raise InputError(f"It was made for another scenario. {_ADVICE}")
        return next(kind for kind in parts if isinstance(held, kind))

    try:
        copy: Policy = unpack(pack(policy, part_of), parts.get)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"It reads its own environment and cannot be copied ({error}). {_ADVICE}") from None
    return copy
