"""Playing policies on the same episodes."""

import os
import pickle
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

import cloudpickle
import gymnasium as gym

import islgym
import islgym_baselines
from islgym.envs import link_env
from islgym.scenario import Scenario, files_of
from islgym.support import InputError, check_writable
from islgym_baselines.replay.link_file import read_links
from islgym_experiments.comparing import provenance, saved_links
from islgym_experiments.comparing.comparison import Comparison
from islgym_experiments.comparing.copies import FileCopies
from islgym_experiments.comparing.episodes import JobContext, JobResult, errors_labelled, play, policy_of
from islgym_experiments.comparing.options import Options
from islgym_experiments.comparing.sources import EnvLike, dropped_wrappers, source_of, title_of
from islgym_experiments.jobs.parallel import as_finished
from islgym_experiments.naming.methods import (
    Methods,
    code_of,
    count_runs,
    folders_of,
    gather,
    is_object,
    link_files_of,
    with_reference,
)
from islgym_experiments.naming.policies import Networks, Spec, resolve
from islgym_experiments.reports.tables import unmade_notes
from islgym_experiments.results.results import SAME_ORBITS, Bound, ObjectiveInfo

EPISODES_PER_JOB = 5  # fixed, so that a policy's own random numbers do not depend on the number of workers


class Plan:
    """A comparison that has been checked, given copies of its files, and cut into jobs."""

    def __init__(
        self, env: EnvLike, keywords: dict[str, Any], methods: Methods, options: Options, copies: FileCopies
    ) -> None:
        source = source_of(env)
        self.scenario = scenario = islgym.load_scenario(source, **{"split": "test", **keywords})
        methods, self.reference = with_reference(methods, options.reference, [scenario])
        options.check_size(count_runs(methods), scenario.epochs)
        self.title = title_of(source, scenario, keywords)
        self.methods = methods
        self.options = options
        self.copies = copies

        # The user's own files are checked, and not the copies, so that messages name them.
        trial = islgym.make(scenario)
        simulator = link_env(trial).simulator
        objective = simulator.objective
        self.objective = ObjectiveInfo(name=objective.name, label=objective.label, unit=objective.unit)
        self.simulator_readers, warned = _try_policies(trial, methods, options)
        with warnings.catch_warnings(action="ignore"):  # making the policies has given them
            for file in link_files_of(methods):
                read_links(file, simulator.names, scenario.epochs).check_episodes(range(options.episodes))
        self.link_files = {}
        if options.save_links:
            saved_links.check_size(options.episodes, scenario.epochs, simulator.partner.size // 2)
            self.link_files = saved_links.link_files(options.save_links, methods)
        for file in self.link_files.values():
            check_writable(file, options.overwrite)
            if {file.resolve(), file.parent.resolve()} & {other.resolve() for other in options.other_files}:
                raise InputError(f"{file} is to hold links, so give the other results another name.")
        context = JobContext(scenario, copies.scenario(scenario), options, code_of(methods))
        runs = [
            (label, number, run if is_object(run) else resolve(cast(Spec, run), copies.copy_of))
            for label in methods
            for number, run in enumerate(methods[label])
        ]
        self.sources = {label: [provenance.source_of_run(run, copies) for run in methods[label]] for label in methods}
        own_code = [getattr(own, "function", None) for own in (scenario.objective, *scenario.features)]
        own_code += options.networks
        self.code_sha256 = provenance.code_sha256(filter(None, own_code))
        self.remarks = [*dropped_wrappers(env), *warned, *_unfinished(folders_of(methods), copies)]
        if options.bound and not objective.bounded:
            self.remarks.append(f"The upper bound does not apply to {objective.name}.")
        for remark in [*self.remarks, *([SAME_ORBITS] if scenario.start_time and options.episodes > 1 else [])]:
            warnings.warn(remark, stacklevel=4)

        self.jobs: list[Callable[[], Any]] = []  # for any worker
        self.local_jobs: list[Callable[[], Any]] = []  # for this process, where the caller's objects live
        away = self.jobs if _is_picklable(context) else self.local_jobs
        places = [away if _is_picklable(run) else self.local_jobs for _, _, run in runs]
        # Every policy has an early job, so that a faulty one fails early.
        for first in range(0, options.episodes, EPISODES_PER_JOB):
            seeds = range(options.episodes)[first : first + EPISODES_PER_JOB]
            for place, run in zip(places, runs, strict=True):
                place.append(partial(play, context, *run, seeds))
        if options.bound and objective.bounded:
            away += [partial(_bound, context.copied, seed) for seed in range(options.episodes)]

    def collect(self, results: list[Any]) -> Comparison:
        """The comparison, from what the jobs returned in any order. Their links are saved, if that was asked for."""
        played = [result for result in results if isinstance(result, JobResult)]
        bounds = [bound for _, bound in sorted(result for result in results if not isinstance(result, JobResult))]
        kinds = ", ".join(dict.fromkeys(bound.kind for bound in bounds))
        rank = {label: number for number, label in enumerate(self.methods)}
        rows = [row for result in played for row in result.rows]
        samples = {label: sample for result in played for label, sample in result.samples.items()}
        unmade: dict[str, Counter[str]] = {label: Counter() for label in self.methods}
        for result in played:
            unmade[result.rows[0].policy].update(result.unmade_links)
        comparison = Comparison(
            islgym_version=version("islgym"),
            environment=self.title,
            scenario=self.scenario.model_dump(mode="json"),
            episodes=self.options.episodes,
            simulator_readers=self.simulator_readers,
            bound=Bound(kind=kinds, sum_mbps=[bound.mbps for bound in bounds]) if bounds else None,
            rows=sorted(rows, key=lambda row: (rank[row.policy], row.run, row.episode)),
            objective=self.objective,
            files_sha256={key: self.copies.sha256(path) for key, path in files_of(self.scenario).items()},
            ideal_routing=min(self.options.ideal_routing, self.scenario.epochs),
            remarks=self.remarks,
            samples={label: samples[label] for label in self.methods},
            reference=self.reference,
            policies=self.sources,
            code_sha256=self.code_sha256,
            command=self.options.command,
            versions=provenance.versions(),
            unmade_links={label: dict(sorted(counts.items())) for label, counts in unmade.items() if counts},
            links_sha256=self._save_links(played),
        )
        for note in unmade_notes([comparison]):
            warnings.warn(note, stacklevel=1)
        return comparison

    def _save_links(self, played: list[JobResult]) -> dict[str, dict[str, str]]:
        links = {key: rows for result in played for key, rows in result.links.items()}
        hashes: dict[str, dict[str, str]] = {}
        for (label, run), file in self.link_files.items():
            episodes = (links[label, run, episode] for episode in range(self.options.episodes))
            hashes.setdefault(label, {})[file.name] = saved_links.write_links(file, episodes, self.options.overwrite)
        return hashes


def compare(
    env: EnvLike,
    policies: Any = (),
    episodes: int = 20,
    *,
    bound: bool = False,
    traffic: bool = False,
    ideal_routing: int = 0,
    per_epoch: bool = False,
    network: Networks = None,
    workers: int | None = None,
    ray_address: str | None = None,
    reference: Any = None,
    save_links: str | os.PathLike[str] | None = None,
    **keywords: Any,
) -> Comparison:
    """Play greedy, the reference and `policies` on episodes 0 … episodes − 1 of the test split.

    Args:
        env: An id, a scenario file, a `Scenario`, or an environment, of which only the scenario is used.
        policies: A list, or a dict by label. Each is anything that `--policy` takes, a function from an environment
            to a policy, an object with `predict`, or a list of these as the seeds of one method.
        episodes: How many to play.
        bound: Whether to find each episode's upper bound, which can be slow.
        traffic: Whether to route traffic for throughput and latency. Under a traffic objective it always is.
        ideal_routing: In how many epochs of each episode to find the throughput under ideal routing.
        per_epoch: Whether to keep the values of every epoch, for `Comparison.save_epochs`.
        network: Your own network, as a class or `module:Class`, or a list of them, for runs trained with one.
        workers: Local processes. None is one a core, and 1 stays in this process.
        ray_address: A Ray cluster to use in their place.
        reference: The policy that gains are given over: a label of `policies`, or one more policy. By default it is
            greedy, and with free terminals `grid`.
        save_links: A folder that gets each policy's links as LABEL.csv. No file in it is replaced.
        **keywords: Changes to the scenario, such as `objective`. For tuning, give `split="validation"`.
    """
    folder = None if save_links is None else Path(save_links)
    options = Options(
        episodes, bound, traffic, ideal_routing, per_epoch, network, reference=reference, save_links=folder
    )
    return run_comparison(env, keywords, gather(policies), options, workers, ray_address)


def run_comparison(
    env: EnvLike, keywords: dict[str, Any], methods: Methods, options: Options, workers: int | None, ray: str | None
) -> Comparison:
    with closing(FileCopies()) as copies:
        plan = Plan(env, keywords, methods, options, copies)
        return dict(run_plans([plan], workers, ray))[plan]


def run_plans(plans: Sequence[Plan], workers: int | None, ray_address: str | None) -> Iterator[tuple[Plan, Comparison]]:
    """Share out the jobs of all plans, and give each comparison as soon as it is whole."""
    home = [(plan, job) for plan in plans for job in plan.local_jobs]
    away = [(plan, job) for plan in plans for job in plan.jobs]
    files = [copy for copies in {plan.copies for plan in plans} for copy in copies.paths.values()]
    run = partial(as_finished, description="Comparing")
    at_home = run([job for _, job in home], workers=1)
    on_workers = run([job for _, job in away], workers=workers, ray_address=ray_address, files=files)
    results: dict[Plan, list[Any]] = {plan: [] for plan in plans}
    for owned, finished in ((home, at_home), (away, on_workers)):
        for number, result in finished:
            plan = owned[number][0]
            results[plan].append(result)
            if len(results[plan]) == len(plan.jobs) + len(plan.local_jobs):
                yield plan, plan.collect(results.pop(plan))


def _bound(copied: Scenario, seed: int) -> tuple[int, Any]:
    with warnings.catch_warnings(action="ignore"):  # they were given at the start, with the files' own names
        return seed, islgym_baselines.upper_bound(copied, seed)


def _try_policies(env: gym.Env[Any, Any], methods: Methods, options: Options) -> tuple[list[str], list[str]]:
    """Make each policy once, which finds a bad one before any episode is played.

    Returns the labels of those that read the simulator, and what they warned of, such as being blind to the objective.
    """
    readers = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        for label, runs in methods.items():
            with errors_labelled(label):
                policies = [policy_of(run, env, link_env(env).scenario, options) for run in runs]
            if any(getattr(policy, "reads_simulator", False) for policy in policies):
                readers.append(label)
    for other in (each for each in caught if each.category is not UserWarning):
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
    return readers, list(dict.fromkeys(str(each.message) for each in caught if each.category is UserWarning))


def _unfinished(folders: list[Path], copies: FileCopies) -> Iterator[str]:
    for folder in folders:
        from islgym_agents.runs.loading import steps_of  # it imports torch, which baselines do without

        done, meant = steps_of(copies.copy_of(folder))
        if done < meant:
            name = "/".join(folder.parts[-2:])
            yield f"The run {name} has done only {done:,} of its {meant:,} steps, and is played as it was then."


def _is_picklable(held: object) -> bool:
    if is_object(held):
        return False
    try:
        cloudpickle.dumps(held)
    except (TypeError, pickle.PicklingError):  # a function that holds an open file, say
        return False
    return True
