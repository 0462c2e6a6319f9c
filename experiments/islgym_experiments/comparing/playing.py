"""One job: a few episodes of one policy."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, cast

import gymnasium as gym

import islgym
from islgym.envs import Policy, link_env
from islgym.scenario import Scenario
from islgym.support import InputError, import_named
from islgym_experiments.comparing.metrics import measure
from islgym_experiments.comparing.options import Options
from islgym_experiments.naming.methods import Run, is_object
from islgym_experiments.naming.policies import Spec, make_policy
from islgym_experiments.naming.rebinding import bound_to
from islgym_experiments.results.results import Row, Sample

WARM_UP_DECISIONS = 2  # they may compile or fill caches: one with no links up, and one with some


class Setting(NamedTuple):
    """What all the jobs of a comparison share."""

    scenario: Scenario  # as the user gave it
    pinned: Scenario  # with copies of its files
    options: Options
    code: tuple[str, ...]  # every module:name among the policies


class Played(NamedTuple):
    rows: list[Row]
    samples: dict[str, Sample]


def play(setting: Setting, label: str, number: int, run: Run, seeds: range) -> Played:
    for name in setting.code:  # all at a worker's first job, so that a later edit changes nothing
        import_named(name)
    played = Played([], {})
    with blamed_on(label):
        with warnings.catch_warnings(action="ignore"):  # they were given at the start, with the files' own names
            env = islgym.make(setting.pinned)
            policy = policy_of(run, env, setting.scenario, setting.options)
        with _torch_on_one_thread():
            untimed = WARM_UP_DECISIONS
            if setting.scenario.epochs <= untimed:
                list(islgym.rollout(env, policy, seeds[0]))
                untimed = 0
            for seed in seeds:
                fields, sample = measure(env, policy, seed, setting.options, untimed)
                played.rows.append(Row(policy=label, run=number, episode=seed, **fields))
                if number == seed == 0:
                    played.samples[label] = sample
                untimed = 0
    return played


def policy_of(run: Run, env: gym.Env[Any, Any], scenario: Scenario, options: Options) -> Policy:
    if is_object(run):
        return bound_to(link_env(env), cast(Policy, run), scenario)
    return make_policy(cast(Spec, run), env, options.network, options.run_model_code)


@contextmanager
def blamed_on(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if repr(label) in str(error):
            raise
        raise InputError(f"Policy {label!r}: {error}") from None


@contextmanager
def _torch_on_one_thread() -> Iterator[None]:
    """Baselines decide on one thread, so networks must too. Torch is left alone if no policy has imported it."""
    if (torch := sys.modules.get("torch")) is None:
        yield
        return
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
