"""Playing policies on the same episodes."""

import pickle
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

import cloudpickle
import gymnasium as gym

import islgym
import islgym_baselines
from islgym.envs import Policy, link_env
from islgym.scenario import Scenario, Source
from islgym.support import InputError, whole_number
from islgym_experiments.comparing.methods import Methods, Run, folders_of, gather, is_object
from islgym_experiments.comparing.metrics import measure
from islgym_experiments.comparing.rebinding import bound_to
from islgym_experiments.comparing.results import SAME_ORBITS, Bound, Comparison, Row
from islgym_experiments.parallel import as_finished
from islgym_experiments.policies import Spec, make_policy

EPISODES_PER_JOB = 5  # fixed, so that a policy's own random numbers do not depend on the number of workers
WARM_UP_DECISIONS = 2  # they may compile or fill caches: one with no links up, and one with some

Network = str | type | None


class Plan:
    """A comparison that has been checked, and cut into jobs."""

    title: str
    scenario: Scenario
    methods: Methods
    episodes: int
    simulator_readers: list[str]
    files: list[Path]  # what a cluster's workers must be sent

    def __init__(
        self,
        env: Source | gym.Env[Any, Any],
        keywords: dict[str, Any],
        methods: Methods,
        episodes: int,
        bound: bool,
        network: Network,
    ) -> None:
        episodes = whole_number("episodes", episodes, least=1)
        source = _scenario_of(env) if isinstance(env, gym.Env) or hasattr(env, "num_envs") else env
        self.scenario = scenario = islgym.load_scenario(source, **{"split": "test", **keywords})
        if scenario.start_time and episodes > 1:
            warnings.warn(SAME_ORBITS, stacklevel=3)
        self.title = _title(source, scenario, keywords)
        self.methods, self.episodes = methods, episodes
        self.simulator_readers = _simulator_readers(scenario, methods, network)
        self.files = [*folders_of(methods), *filter(None, [scenario.elements])]

        self.jobs: list[Callable[[], Any]] = []  # for any worker
        self.home_jobs: list[Callable[[], Any]] = []  # for this process, where the caller's objects live
        runs = [(label, number, run) for label in methods for number, run in enumerate(methods[label])]
        # Every policy has an early job, so that a faulty one fails early.
        for first in range(0, episodes, EPISODES_PER_JOB):
            seeds = range(episodes)[first : first + EPISODES_PER_JOB]
            for label, number, run in runs:
                job = partial(_play, scenario, label, number, run, network, seeds)
                (self.jobs if _can_travel(run) else self.home_jobs).append(job)
        if bound:
            self.jobs += [partial(_bound, scenario, seed) for seed in range(episodes)]

    def collect(self, results: list[Any]) -> Comparison:
        """The comparison, from what the jobs returned in any order."""
        rows = [row for result in results if isinstance(result, list) for row in result]
        bounds = [bound for _, bound in sorted(result for result in results if isinstance(result, tuple))]
        kinds = ", ".join(dict.fromkeys(bound.kind for bound in bounds))
        return Comparison(
            islgym_version=version("islgym"),
            environment=self.title,
            scenario=self.scenario.model_dump(mode="json"),
            episodes=self.episodes,
            simulator_readers=self.simulator_readers,
            bound=Bound(kind=kinds, sum_mbps=[bound.mbps for bound in bounds]) if bounds else None,
            rows=sorted(rows, key=lambda row: (list(self.methods).index(row.policy), row.run, row.episode)),
        )


def compare(
    env: Source | gym.Env[Any, Any],
    policies: Any = (),
    episodes: int = 20,
    *,
    bound: bool = False,
    network: Network = None,
    workers: int | None = None,
    ray_address: str | None = None,
    **keywords: Any,
) -> Comparison:
    """Play greedy and `policies` on episodes 0 … episodes − 1 of the test split.

    Args:
        env: An id, a scenario file, a `Scenario`, or an environment, of which only the scenario is used.
        policies: A list, or a dict by label. Each is a name, a run folder, `module:factory`, a function from an
            environment to a policy, an object with `predict`, or a list of these as the seeds of one method.
        episodes: How many to play.
        bound: Whether to find each episode's upper bound, which can be slow.
        network: Your own network, as a class or `module:Class`, for the run folders that were trained with it.
        workers: Local processes. None is one a core, and 1 stays in this process.
        ray_address: A Ray cluster to use in their place.
        **keywords: Changes to the scenario. For tuning, give `split="validation"`.
    """
    plan = Plan(env, keywords, gather(policies), episodes, bound, network)
    return dict(carry_out([plan], workers, ray_address))[plan]


def carry_out(plans: Sequence[Plan], workers: int | None, ray_address: str | None) -> Iterator[tuple[Plan, Comparison]]:
    """Share out the jobs of all plans, and give each comparison as soon as it is whole."""
    home = [(plan, job) for plan in plans for job in plan.home_jobs]
    away = [(plan, job) for plan in plans for job in plan.jobs]
    files = [path for plan in plans for path in plan.files]
    run = partial(as_finished, description="Comparing")
    at_home = run([job for _, job in home], workers=1)
    on_workers = run([job for _, job in away], workers=workers, ray_address=ray_address, files=files)
    results: dict[Plan, list[Any]] = {plan: [] for plan in plans}
    for owned, finished in ((home, at_home), (away, on_workers)):
        for number, result in finished:
            plan = owned[number][0]
            results[plan].append(result)
            if len(results[plan]) == len(plan.jobs) + len(plan.home_jobs):
                yield plan, plan.collect(results.pop(plan))


def _play(scenario: Scenario, label: str, number: int, run: Run, network: Network, seeds: range) -> list[Row]:
    env, rows = islgym.make(scenario), []
    with _blamed_on(label):
        policy = _policy(run, env, network)
        with _torch_on_one_thread():
            untimed = WARM_UP_DECISIONS
            if scenario.epochs <= untimed:
                list(islgym.rollout(env, policy, seeds[0]))
                untimed = 0
            for seed in seeds:
                metrics = measure(link_env(env), islgym.rollout(env, policy, seed), untimed)
                rows.append(Row(policy=label, run=number, episode=seed, **metrics._asdict()))
                untimed = 0
    return rows


def _bound(scenario: Scenario, seed: int) -> tuple[int, Any]:
    return seed, islgym_baselines.upper_bound(scenario, seed)


def _policy(run: Run, env: gym.Env[Any, Any], network: Network) -> Policy:
    if is_object(run):
        return bound_to(link_env(env), cast(Policy, run), link_env(env).scenario)
    return make_policy(cast(Spec, run), env, network)


def _simulator_readers(scenario: Scenario, methods: Methods, network: Network) -> list[str]:
    """The labels of those that say so. Making each policy here also finds a bad one before any episode is played."""
    env, readers = islgym.make(scenario), []
    for label, runs in methods.items():
        with _blamed_on(label):
            policies = [_policy(run, env, network) for run in runs]
        if any(getattr(policy, "reads_simulator", False) for policy in policies):
            readers.append(label)
    return readers


def _can_travel(run: Run) -> bool:
    if is_object(run):
        return False
    try:
        cloudpickle.dumps(run)
    except (TypeError, pickle.PicklingError):  # a function that holds an open file, say
        return False
    return True


def _scenario_of(env: Any) -> Scenario:
    plain = link_env(env)
    if (env.observation_space, env.action_space) != (plain.observation_space, plain.action_space):
        raise InputError("env: policies are compared without wrappers, so adapt yours to the plain observation.")
    return plain.scenario


def _title(source: Source, scenario: Scenario, keywords: dict[str, Any]) -> str:
    """The id or file, and the keywords that were changed."""
    if isinstance(source, Scenario):
        source, keywords = "Scenario", scenario.model_dump(exclude_defaults=True)
    return ", ".join([str(source), *(f"{key}={value}" for key, value in keywords.items() if key != "split")])


@contextmanager
def _blamed_on(label: str) -> Iterator[None]:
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
