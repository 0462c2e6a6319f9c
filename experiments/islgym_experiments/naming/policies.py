"""From what a user names to a policy. Only what the user names is ever imported, and torch only for an agent."""

import glob
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym

import islgym_baselines
from islgym.envs import Policy
from islgym.support import InputError, expand_home, import_named, read_call, unknown
from islgym_agents import NAMES as AGENT_NAMES
from islgym_baselines.replay.link_file import names_link_file
from islgym_experiments.naming.held import for_environment

Network = str | Callable[..., Any]
Networks = Network | list[Network] | tuple[Network, ...] | None


@dataclass(frozen=True, eq=False)
class PolicySpec:
    """The description of a policy. Call it with an environment, in any process, to get the policy for that one.

    Attributes:
        source: The name of a baseline or a shipped agent, a path, a function of the environment, or a policy itself.
        options: Of a baseline or a function. A baseline's `start` is another `PolicySpec`.
        name: As the user gave it.
        networks: The user's own, among which a run finds the one that it was trained with.
        run_model_code: Whether a saved model may be unpickled.
    """

    source: Any
    options: dict[str, Any]
    name: str
    networks: list[Network]
    run_model_code: bool

    def __eq__(self, other: object) -> bool:
        """Whether both play the same, under any names. An object's own `==` may compare arrays, or too little."""
        if not isinstance(other, PolicySpec) or self.options != other.options:
            return False
        return bool(self.source is other.source if self.is_object or other.is_object else self.source == other.source)

    @property
    def __name__(self) -> str:
        """What a run stores of its teacher, by which it can be found again from any folder."""
        return str(self.source) if isinstance(self.source, Path) else self.name

    @property
    def is_object(self) -> bool:
        return is_object(self.source)

    @property
    def files(self) -> list[Path]:
        """The run folders, models and files of links that it reads."""
        return [part.source for part in self.parts() if isinstance(part.source, Path)]

    def parts(self) -> Iterator["PolicySpec"]:
        """Itself, and the policy that it starts from, and so on."""
        yield self
        if isinstance(start := self.options.get("start"), PolicySpec):
            yield from start.parts()

    def __call__(self, env: gym.Env[Any, Any]) -> Policy:
        source = self.source
        if not isinstance(source, str | Path):
            return self._own(env)
        if source in islgym_baselines.NAMES or is_link_file(source):
            made = {key: value(env) for key, value in self.options.items() if isinstance(value, PolicySpec)}
            return islgym_baselines.make(source, env, **self.options | made)
        from islgym_experiments.naming.trained import load_trained

        return load_trained(source, env, self.networks, self.run_model_code)

    def _own(self, env: gym.Env[Any, Any]) -> Policy:
        make = (lambda: self.source) if self.is_object else partial(self.source, env, **self.options)
        policy: Policy = for_environment(env, self.source, make)
        if not is_object(policy):
            raise InputError(f"Policy {self.name!r}: must return an object with predict(), not {policy!r:.80}.")
        if "stable_baselines3" not in sys.modules:
            return policy
        from islgym_experiments.naming.trained import as_trained

        return as_trained(policy, env)


def describe(
    given: Any,
    network: Networks = None,
    run_model_code: bool = False,
    path_of: Callable[[Path], Path] = Path.absolute,
) -> PolicySpec:
    """Describe anything that `--policy` or `compare` takes as one policy, with `path_of` each of its files."""
    if isinstance(given, PolicySpec):
        source = given.source
        options = dict(given.options)
    else:
        source, options = _read(given)
    if isinstance(source, str) and options.get("start") is not None:
        start = options["start"]
        options["start"] = describe(start if callable(start) else str(start), network, run_model_code, path_of)
    source = path_of(source) if isinstance(source, Path) else source
    return PolicySpec(source, options, name_of(given), listed(network), run_model_code)


def make_policy(given: Any, env: gym.Env[Any, Any], network: Networks = None, run_model_code: bool = False) -> Policy:
    return describe(given, network, run_model_code, Path)(env)


def _read(given: Any) -> tuple[Any, dict[str, Any]]:
    """The source and the options."""
    if is_path(given):
        return expand_home(Path(given)), {}
    if is_object(given) or callable(given):
        return given, {}
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"Policy {given!r:.80}: must be a name, a run folder, an object with predict() or a factory of one."
        )
    call = read_call(given) if isinstance(given, str) else None
    name = call.name if call else os.fspath(given)
    options = call.options if call else {}
    if call and (name in AGENT_NAMES or is_path(name)):
        raise InputError(f"Policy {name!r}: only baselines and module:factory take options.")
    if isinstance(given, os.PathLike) or not (":" in name or name in (*islgym_baselines.NAMES, *AGENT_NAMES)):
        raise _unknown(name, isinstance(given, os.PathLike))
    factory = import_named(name) if ":" in name else partial(islgym_baselines.make, name)
    if options:
        try:
            inspect.signature(factory).bind(None, **options)
        except TypeError as error:
            raise InputError(f"Policy {name!r}: {error}.") from None
    return factory if ":" in name else name, options


def _unknown(name: str, given_as_path: bool) -> InputError:
    if os.path.isfile(name):  # noqa: PTH113
        return InputError(f"Policy {name!r}: a file must be a saved model's .zip, or links saved as .csv.")
    if given_as_path or _names_file(name) or Path(name).name != name:
        return InputError(f"Policy {name!r}: there is no such {'file' if _names_file(name) else 'run folder'}.")
    others = ["a run folder", "model.zip", "links.csv", "module:factory"]
    return unknown("policy", name, [*islgym_baselines.NAMES, *AGENT_NAMES, *others])


def name_of(given: Any) -> str:
    if isinstance(given, PolicySpec):
        return given.name
    if isinstance(given, str | os.PathLike):
        return str(os.fspath(given))
    return str(getattr(given, "__name__", type(given).__name__))


def listed(network: Networks) -> list[Network]:
    return list(network) if isinstance(network, list | tuple) else [network] if network else []


def is_object(given: object) -> bool:
    """Whether this is a policy itself, and not a way to make one. A policy's class is a factory."""
    return isinstance(given, Policy) and not isinstance(given, type)


def is_run_folder(given: object) -> bool:
    """Whether this names a folder. A built-in name comes first: the folder `greedy` is written `./greedy`."""
    if isinstance(given, str) and given in ("", *islgym_baselines.NAMES, *AGENT_NAMES):
        return False
    return isinstance(given, str | os.PathLike) and os.path.isdir(expand_home(Path(given)))  # noqa: PTH112


def is_path(given: Any) -> bool:
    """Whether this names a run folder, a saved model or a file of links that exists. `os.path` takes any text.

    DIR/LABEL.csv also stands for the files that were saved for several scenarios, each in a folder within DIR.
    """
    if is_run_folder(given) or (_names_file(given) and os.path.isfile(expand_home(Path(given)))):  # noqa: PTH113
        return True
    if not names_link_file(given) or not os.path.isdir(folder := expand_home(Path(given).parent)):  # noqa: PTH112
        return False
    return any(folder.glob(f"*/{glob.escape(Path(given).name)}"))


def is_link_file(given: object) -> bool:
    return names_link_file(given) and not is_run_folder(given)


def _names_file(given: object) -> bool:
    return names_link_file(given) or (isinstance(given, str | os.PathLike) and Path(given).suffix.lower() == ".zip")
