"""Playing policies on the same episodes."""

import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle
import gymnasium as gym

import islgym
import islgym_baselines
from islgym.envs import link_env
from islgym.scenario import Scenario
from islgym.support import InputError, check_writable
from islgym_baselines.replay.policy import Replay
from islgym_experiments.comparing import provenance, saved_links
from islgym_experiments.comparing.comparison import Comparison
from islgym_experiments.comparing.copies import FileCopies
from islgym_experiments.comparing.episodes import Job, Played, errors_labelled, warnings_kept_in
from islgym_experiments.comparing.metrics import ideal_epochs
from islgym_experiments.comparing.options import Options
from islgym_experiments.comparing.provenance import published
from islgym_experiments.comparing.sources import EnvLike, source_of, title_of
from islgym_experiments.comparing.suite import Suite, tasks_of
from islgym_experiments.jobs.parallel import as_finished, check_workers
from islgym_experiments.jobs.user_code import modules_of, reached, sent_by_value
from islgym_experiments.naming.methods import Methods, folders_of, gather, with_reference, without_home
from islgym_experiments.naming.policies import Networks, describe, listed
from islgym_experiments.reports.labels import for_file_name
from islgym_experiments.reports.tables import unmade_notes
from islgym_experiments.results.results import SAME_ORBITS, TASK, Bound, Cell, ObjectiveInfo

EPISODES_PER_JOB = 5  # fixed, so that a policy's own random numbers do not depend on the number of workers
MAX_LATE_WARNINGS = 20  # a policy may word a new one in every epoch


class NotSavedWarning(UserWarning):
    """A file could not be written, and the results are returned all the same. The command then ends with status 2."""

    exit_status = 2


class Plan:
    """A comparison that has been checked, given copies of its files, and cut into jobs."""

    def __init__(
        self, scenario: Scenario, title: str, methods: Methods, reference: str, options: Options, copies: FileCopies
    ) -> None:
        self.title = title
        self.methods = methods
        self.reference = reference
        self.options = options
        self.copies = copies
        self.remarks: list[str] = []
        with warnings_kept_in(self.remarks):
            env = islgym.make(scenario)  # with the user's own files and not the copies, so that messages name them
            simulator = link_env(env).simulator
            self.scenario = simulator.scenario  # with the keywords filled in that it has worked out
            self.simulator_readers = [label for label in methods if self._try_runs(label, env)]
        objective = simulator.objective
        self.objective = ObjectiveInfo(name=without_home(objective.name), label=objective.label, unit=objective.unit)
        if options.bound and not objective.bounded:
            self.remarks.append(f"The upper bound does not apply to {objective.name}.")
        self.remarks += _unfinished(folders_of(methods), copies)
        self.link_files = self._link_files(simulator.partner.size // 2) if options.save_links else {}

        code = provenance.own_code(scenario, listed(options.network))
        self.modules = modules_of([code, methods])
        edited = [name for name in self.modules if self.modules[name]]
        self.remarks += [
            f"The module {name} has been edited since it was imported. It plays as it was then, in this process alone, "
            "and no code is hashed."
            for name in edited
        ]
        self.sources = {
            label: [provenance.source_of_run(run, copies, not edited) for run in methods[label]] for label in methods
        }
        code |= {name: sys.modules[name] for name in self.modules}
        hashes = {name: provenance.file_sha256(code[name]) for name in code if not edited}
        self.code_sha256 = {name: digest for name, digest in hashes.items() if digest}
        self.remarks = list(dict.fromkeys(self.remarks))
        same_orbits = scenario.start_time and scenario.split == "test" and options.episodes > 1
        for remark in [*self.remarks, SAME_ORBITS] if same_orbits else self.remarks:
            warnings.warn(remark, stacklevel=4)
        self._make_jobs(options.bound and objective.bounded)

    def _try_runs(self, label: str, env: gym.Env[Any, Any]) -> bool:
        """Make each run once, which finds a bad one before any episode is played. True if one reads the simulator."""
        with errors_labelled(label):
            runs = [describe(run, self.options.network, self.options.run_model_code) for run in self.methods[label]]
            policies = [run(env) for run in runs]
            for held in reached(policies, lambda each: each is env.unwrapped):
                if isinstance(held, Replay):  # also as a baseline's start, or inside the user's policy
                    held.check_episodes(range(self.options.episodes))
        return any(getattr(policy, "reads_simulator", False) for policy in policies)

    def _link_files(self, most_links: int) -> dict[tuple[str, int], Path]:
        options = self.options
        saved_links.check_size(options.episodes, self.scenario.epochs, most_links)
        files = saved_links.link_files(Path(options.save_links or ""), self.methods)
        for file in files.values():
            check_writable(file, options.overwrite)
            if {file.resolve(), file.parent.resolve()} & {other.resolve() for other in options.other_files}:
                raise InputError(f"{file} is to hold links, so give the other results another name.")
        return files

    def _make_jobs(self, with_bound: bool) -> None:
        options = replace(self.options, reference=None)  # which may be an object
        scenario = self.copies.scenario(self.scenario)
        episodes = range(options.episodes)
        self.jobs: list[Callable[[], Any]] = []  # for any worker
        self.local_jobs: list[Callable[[], Any]] = []  # for this process, where the caller's objects live
        edited = any(self.modules.values())  # then even a job by value may name something that a worker imports
        firsts = []
        with sent_by_value(self.modules):
            for label, runs in self.methods.items():
                for number, run in enumerate(runs):
                    copied = describe(run, options.network, options.run_model_code, self.copies.copy_of)
                    job = Job(scenario, options, list(self.modules), label, number, copied, episodes)
                    stays = edited or run.is_object or not _is_picklable(job)
                    firsts.append((job, self.local_jobs if stays else self.jobs))
            for_bounds = self.local_jobs if edited or not _is_picklable(scenario) else self.jobs
        for start in episodes[::EPISODES_PER_JOB]:  # every policy has an early job, so that a faulty one fails early
            for job, place in firsts:
                place.append(replace(job, seeds=episodes[start : start + EPISODES_PER_JOB]))
        for_bounds += [partial(_bound, scenario, seed) for seed in episodes if with_bound]

    def collect(self, results: list[Any]) -> Comparison:
        """The comparison, from what the jobs returned in any order. Their links are saved, if that was asked for."""
        played = [result for result in results if isinstance(result, Played)]
        bounds = [bound for _, bound in sorted(result for result in results if not isinstance(result, Played))]
        kinds = ", ".join(dict.fromkeys(bound.kind for bound in bounds))
        rank = {label: number for number, label in enumerate(self.methods)}
        rows = [row for result in played for row in result.rows]
        samples = {label: sample for result in played for label, sample in result.samples.items()}
        unmade: dict[str, Counter[str]] = {label: Counter() for label in self.methods}
        for result in played:
            unmade[result.rows[0].policy].update(result.unmade_links)
        late = sorted({text for result in played for text in result.warnings} - {*self.remarks})[:MAX_LATE_WARNINGS]
        links_sha256, unsaved = self._save_links(played)
        comparison = Comparison(
            islgym_version=version("islgym"),
            environment=without_home(self.title),
            scenario=published(self.scenario.model_dump(mode="json")),
            episodes=self.options.episodes,
            simulator_readers=self.simulator_readers,
            bound=Bound(kind=kinds, reward=[bound.mbps for bound in bounds]) if bounds else None,
            rows=sorted(rows, key=lambda row: (rank[row.policy], row.run, row.episode)),
            objective=self.objective,
            files_sha256=self.copies.files_sha256(self.scenario),
            ideal_routing=len(ideal_epochs(self.scenario, self.options)),
            remarks=published([*self.remarks, *late, *unsaved]),
            samples={label: samples[label] for label in self.methods},
            reference=self.reference,
            policies=self.sources,
            code_sha256=self.code_sha256,
            command=self.options.command,
            versions=provenance.versions(),
            unmade_links={label: dict(sorted(counts.items())) for label, counts in unmade.items() if counts},
            links_sha256=links_sha256,
        )
        for note in [*late, *unmade_notes([comparison]), *unsaved]:
            warnings.warn(note, NotSavedWarning if note in unsaved else UserWarning, stacklevel=1)
        return comparison

    def _save_links(self, played: list[Played]) -> tuple[dict[str, dict[str, str]], list[str]]:
        """The hashes of the files that were written, and a remark on each that could not be."""
        links = {key: rows for result in played for key, rows in result.links.items()}
        hashes: dict[str, dict[str, str]] = {}
        unsaved = []
        for (label, run), file in self.link_files.items():
            episodes = (links[label, run, episode] for episode in range(self.options.episodes))
            try:
                digest = saved_links.write_links(file, episodes, self.options.overwrite)
            except (InputError, OSError) as error:
                unsaved.append(f"The links of {label} were not saved: {error}")
            else:
                hashes.setdefault(label, {})[file.name] = digest
        return hashes, unsaved


def compare(
    env: EnvLike | Sequence[EnvLike] | Mapping[str, EnvLike],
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
) -> Any:
    """Play the reference and `policies` on episodes 0 … episodes − 1 of the test split.

    Args:
        env: An id, a scenario file, a `Scenario`, or an environment without wrappers. For several at once, give
            "suite", or a list or dict of these. Greedy plays too, unless there are several and one has free terminals.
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

    Returns:
        A `Comparison`, or for several scenarios a `Suite`.
    """
    folder = None if save_links is None else Path(save_links)
    options = Options(
        episodes, bound, traffic, ideal_routing, per_epoch, network, reference=reference, save_links=folder
    )
    return run_comparison(env, keywords, gather(policies), options, workers, ray_address)


def run_comparison(
    env: Any, keywords: dict[str, Any], methods: Methods, options: Options, workers: int | None, ray: str | None
) -> Comparison | Suite:
    """All scenarios are checked before any is played, and their jobs share one pool."""
    check_workers(workers, ray)
    tasks = tasks_of(env)
    sources = {without_home(name): source_of(task) for name, task in (tasks or {"": env}).items()}
    scenarios = {name: islgym.load_scenario(sources[name], **{"split": "test", **keywords}) for name in sources}
    default = default_reference(scenarios.values())
    methods, reference = with_reference(methods, options.reference, default, greedy=not tasks)
    options.check_size(methods, len(scenarios), max(each.epochs for each in scenarios.values()))
    with closing(FileCopies()) as copies:
        plans = {}
        for name, scenario in scenarios.items():
            folder = options.save_links and options.save_links / for_file_name(name)
            title = title_of(sources[name], scenario, keywords)
            played = saved_links.for_scenario(methods, name)
            try:
                plans[name] = Plan(scenario, title, played, reference, replace(options, save_links=folder), copies)
            except InputError as error:
                raise InputError(f"{name}: {error}" if tasks else str(error)) from None
        links = [str(file).casefold() for plan in plans.values() for file in plan.link_files.values()]
        if len(set(links)) < len(links):
            raise InputError("save_links: two scenarios have names so alike that they would share a folder.")
        done = dict(run_plans(list(plans.values()), workers, ray))
    return Suite([Cell({TASK: name}, done[plan]) for name, plan in plans.items()]) if tasks else done[plans[""]]


def default_reference(scenarios: Iterable[Scenario]) -> str:
    """One for all. With free terminals greedy makes only the shortest links, and is no rival."""
    return "grid" if any(scenario.terminals for scenario in scenarios) else "greedy"


def run_plans(plans: Sequence[Plan], workers: int | None, ray_address: str | None) -> Iterator[tuple[Plan, Comparison]]:
    """Share out the jobs of all plans, and give each comparison as soon as it is whole."""
    home = [(plan, job) for plan in plans for job in plan.local_jobs]
    away = [(plan, job) for plan in plans for job in plan.jobs]
    files = [copy for copies in {plan.copies for plan in plans} for copy in copies.paths.values()]
    run = partial(as_finished, description="Comparing")
    at_home = run([job for _, job in home], workers=1)
    on_workers = run([job for _, job in away], workers=workers, ray_address=ray_address, files=files)
    results: dict[Plan, list[Any]] = {plan: [] for plan in plans}
    with sent_by_value(name for plan in plans for name in plan.modules):
        for owned, finished in ((home, at_home), (away, on_workers)):
            for number, result in finished:
                plan = owned[number][0]
                results[plan].append(result)
                if len(results[plan]) == len(plan.jobs) + len(plan.local_jobs):
                    yield plan, plan.collect(results.pop(plan))


def _bound(copied: Scenario, seed: int) -> tuple[int, Any]:
    with warnings.catch_warnings(action="ignore"):  # they were given at the start, with the files' own names
        return seed, islgym_baselines.upper_bound(copied, seed)


def _unfinished(folders: list[Path], copies: FileCopies) -> Iterator[str]:
    for folder in folders:
        from islgym_agents.runs.loading import steps_of  # it imports torch, which baselines do without

        done, meant = steps_of(copies.copy_of(folder))
        if done < meant:
            name = "/".join(Path(without_home(str(folder))).parts[-2:])
            yield f"The run {name} has done only {done:,} of its {meant:,} steps, and is played as it was then."


def _is_picklable(held: object) -> bool:
    try:
        cloudpickle.dumps(held)
    except Exception:  # an open file, a lock or a compiled network: each refuses in its own way
        return False
    return True
