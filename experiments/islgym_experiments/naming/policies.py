"""From what a user names to a policy. Only what the user names is ever imported, and torch only for an agent."""

import inspect
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym

import islgym_baselines
from islgym.envs import Policy
from islgym.support import Call, InputError, import_named, read_call, unknown
from islgym_agents import NAMES as AGENT_NAMES
from islgym_baselines.replay.link_file import names_link_file

Factory = Callable[[gym.Env[Any, Any]], Policy]
Spec = str | os.PathLike[str] | Call | Factory
Network = str | Callable[..., Any]
Networks = Network | list[Network] | tuple[Network, ...] | None

START = "start"  # the option whose value is another policy


def make_policy(spec: Spec, env: gym.Env[Any, Any], network: Networks = None, run_model_code: bool = False) -> Policy:
    """The policy for `env` of a factory, or of anything that `--policy` takes.

    `network` is the user's own, or several, for runs that were trained with one. `run_model_code` allows a saved model
    to be unpickled.
    """
    spec = resolve(spec)
    if isinstance(spec, Path) and is_link_file(spec):
        return islgym_baselines.make(spec, env)
    if isinstance(spec, os.PathLike) or spec in AGENT_NAMES:
        from islgym_experiments.naming.trained import load_trained

        networks = list(network) if isinstance(network, list | tuple) else [network] if network else []
        return load_trained(spec, env, networks, run_model_code)
    name, options = (spec.name, dict(spec.options)) if isinstance(spec, Call) else (spec, {})
    factory = _factory(name) if isinstance(name, str) else name
    if options:
        try:
            inspect.signature(factory).bind(env, **options)
        except TypeError as error:
            raise InputError(f"Policy {name!r}: {error}.") from None
    if name in islgym_baselines.NAMES and options.get(START) is not None:
        options[START] = make_policy(options[START], env, network, run_model_code)
    policy = factory(env, **options)
    if not isinstance(policy, Policy):
        raise InputError(f"Policy {name!r}: must return an object with predict(), not {type(policy).__name__}.")
    return policy


def resolve(spec: Spec, path_of: Callable[[Path], Path] = Path) -> Spec:
    """With a `Call` for a name with options, and `path_of` each run folder or file, a baseline's start too."""
    if is_path(spec):
        return path_of(Path(spec))  # type: ignore[arg-type]
    if isinstance(spec, os.PathLike):
        raise _no_such_path(os.fspath(spec))
    call = read_call(spec) if isinstance(spec, str) else spec
    if not isinstance(call, Call):
        return spec
    if call.name in AGENT_NAMES or is_path(call.name):
        raise InputError(f"Policy {call.name!r}: only baselines and module:factory take options.")
    if call.name in islgym_baselines.NAMES and (start := call.options.get(START)) is not None:
        start = start if isinstance(start, Path | Call) else str(start)
        return Call(call.name, call.options | {START: resolve(start, path_of)})
    return call


def is_run_folder(spec: object) -> bool:
    """Whether `spec` names a folder. A built-in name comes first: the folder `greedy` is written `./greedy`."""
    if isinstance(spec, str) and spec in ("", *islgym_baselines.NAMES, *AGENT_NAMES):
        return False
    return isinstance(spec, str | os.PathLike) and os.path.isdir(spec)  # noqa: PTH112, which takes any text


def is_path(spec: object) -> bool:
    """Whether `spec` names a run folder, a saved model or a file of links that exists."""
    return is_run_folder(spec) or (_names_file(spec) and os.path.isfile(spec))  # type: ignore[arg-type]  # noqa: PTH113


def is_link_file(spec: object) -> bool:
    return names_link_file(spec) and not is_run_folder(spec)


def _names_file(spec: object) -> bool:
    return names_link_file(spec) or (isinstance(spec, str | os.PathLike) and os.fspath(spec).lower().endswith(".zip"))


def _no_such_path(name: str) -> InputError:
    if os.path.isfile(name):  # noqa: PTH113
        return InputError(f"Policy {name!r}: a file must be a saved model's .zip, or links saved as .csv.")
    return InputError(f"Policy {name!r}: there is no such {'file' if _names_file(name) else 'run folder'}.")


def _factory(name: str) -> Callable[..., Any]:
    if name in islgym_baselines.NAMES:
        return partial(islgym_baselines.make, name)
    if ":" in name:
        return import_named(name)  # type: ignore[no-any-return]
    if _names_file(name) or Path(name).name != name or os.path.exists(name):  # noqa: PTH110
        raise _no_such_path(name)
    raise unknown(
        "policy",
        name,
        [*islgym_baselines.NAMES, *AGENT_NAMES, "a run folder", "model.zip", "links.csv", "module:factory"],
    )
