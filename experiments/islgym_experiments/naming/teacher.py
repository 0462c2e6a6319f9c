"""The teacher of `islgym train`."""

from pathlib import Path
from typing import Any

import gymnasium as gym

from islgym.envs import Policy
from islgym.support import import_named
from islgym_experiments.naming.methods import code_of, parts_of
from islgym_experiments.naming.policies import Networks, make_policy, resolve


class NamedTeacher:
    """Anything that `--policy` takes, as a function from an environment to a policy.

    Attributes:
        files: Those that it reads, which a cluster must be sent.
    """

    def __init__(self, name: str, network: Networks, run_model_code: bool) -> None:
        self._spec = resolve(name, Path.absolute)
        self._network = network
        self._run_model_code = run_model_code
        self.__name__ = str(self._spec) if isinstance(self._spec, Path) else name  # what the run stores
        self.files = [part for part in parts_of(self._spec) if isinstance(part, Path)]
        for code in code_of({name: [self._spec]}):
            import_named(code)  # which marks its module to be sent too

    def __call__(self, env: gym.Env[Any, Any]) -> Policy:
        return make_policy(self._spec, env, self._network, self._run_model_code)
