"""Moving a policy object from the caller's environment to a comparison's."""

import io
import pickle
from typing import Any

import cloudpickle

from islgym.envs import Batch, LinkEnv, Policy
from islgym.observation import Layout
from islgym.simulation import Simulator
from islgym.support import InputError
from islgym_baselines.matcher import Matcher

_ADVICE = "Give its name, or a function from an environment to the policy."


def bound_to(env: LinkEnv, policy: Policy) -> Policy:
    """`policy` itself, unless it is a baseline or reads the simulator: then a copy that refers to `env` instead.

    The caller's environment is of another split, and may be in the middle of an episode.
    """
    if not (isinstance(policy, Matcher) or getattr(policy, "reads_simulator", False)):
        return policy
    parts: list[Any] = [env, env.batch, env.simulator, env.layout]

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, held: object) -> int | None:
            if not isinstance(held, LinkEnv | Batch | Simulator | Layout):
                return None
            if not _fits(held, env):
                raise InputError(f"It was made for another scenario. {_ADVICE}")
            return next(number for number, part in enumerate(parts) if isinstance(held, type(part)))

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, number: int) -> Any:
            return parts[number]

    packed = io.BytesIO()
    try:
        Packer(packed).dump(policy)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"It reads its own environment and cannot be copied ({error}). {_ADVICE}") from None
    copy: Policy = Unpacker(io.BytesIO(packed.getvalue())).load()
    return copy


def _fits(held: LinkEnv | Batch | Simulator | Layout, env: LinkEnv) -> bool:
    if isinstance(held, Layout):
        return vars(held) == vars(env.layout)
    return held.scenario.replace(split=env.scenario.split, epochs=env.scenario.epochs) == env.scenario
