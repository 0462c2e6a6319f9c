"""One job: a few episodes of one policy."""

import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple, cast

import gymnasium as gym

import islgym
from islgym.envs import Policy, link_env
from islgym.scenario import Scenario
from islgym.support import InputError, import_named
from islgym_baselines.replay.policy import UnmadeLinksWarning
from islgym_experiments.comparing.metrics import measure
from islgym_experiments.comparing.options import Options
from islgym_experiments.naming.methods import Run, is_object
from islgym_experiments.naming.policies import Spec, make_policy
from islgym_experiments.naming.rebinding import bound_to
from islgym_experiments.results.results import LinkSample, Row

WARM_UP_DECISIONS = 2  # they may compile or fill caches: one with no links up, and one with some


class JobContext(NamedTuple):
    """What all the jobs of a comparison share."""

    scenario: Scenario  # as the user gave it
    copied: Scenario  # with copies of its files
    options: Options
    code: tuple[str, ...]  # every module:name among the policies


class JobResult(NamedTuple):
    rows: list[Row]
    samples: dict[str, LinkSample]
    links: dict[tuple[str, int, int], bytes]  # by label, run and episode
    unmade_links: Counter[str]


def play(context: JobContext, label: str, number: int, run: Run, seeds: range) -> JobResult:
    for name in context.code:  # all at a worker's first job, so that a later edit changes nothing
        import_named(name)
    played = JobResult([], {}, {}, Counter())
    with errors_labelled(label), ExitStack() as cleanup:
        with warnings.catch_warnings(action="ignore"):  # they were given at the start, with the files' own names
            env = islgym.make(context.copied)
            policy = policy_of(run, env, context.scenario, context.options)
        cleanup.enter_context(warnings.catch_warnings(action="ignore", category=UnmadeLinksWarning))
        if torch := sys.modules.get("torch"):  # baselines decide on one thread, so networks must too
            cleanup.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        untimed = WARM_UP_DECISIONS
        if context.scenario.epochs <= untimed:
            list(islgym.rollout(env, policy, seeds[0]))
            untimed = 0
        for seed in seeds:
            fields, sample, links = measure(env, policy, seed, context.options, untimed)
            played.links[label, number, seed] = links
            played.unmade_links.update(getattr(policy, "unmade_links", None))
            played.rows.append(Row(policy=label, run=number, episode=seed, **fields))
            if number == seed == 0:
                played.samples[label] = sample
            untimed = 0
    return played


def policy_of(run: Run, env: gym.Env[Any, Any], scenario: Scenario, options: Options) -> Policy:
    if hasattr(run, "get_vec_normalize_env") and is_object(run):
        from islgym_experiments.naming.trained import with_statistics  # it imports torch, as the model has done

        run = with_statistics(run)
    if is_object(run):
        return bound_to(link_env(env), cast(Policy, run), scenario)
    return make_policy(cast(Spec, run), env, options.network, options.run_model_code)


@contextmanager
def errors_labelled(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if repr(label) in str(error):
            raise
        raise InputError(f"Policy {label!r}: {error}") from None
