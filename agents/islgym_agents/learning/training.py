"""Training an agent into a run folder."""

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from filelock import FileLock, Timeout
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TextColumn

from islgym.observation import Layout
from islgym.scenario import OwnFunction, Scenario, Source
from islgym.simulation import Simulator
from islgym.support import InputError, fingerprint, whole_number
from islgym_agents.learning.base import Learner
from islgym_agents.learning.learners import check_learnable, make_learner, shortened
from islgym_agents.learning.logger import Callback, TrainingLogger
from islgym_agents.learning.teacher import Teacher, teacher_checksum, teacher_name
from islgym_agents.policies.design import Design
from islgym_agents.policies.own_network import Network, arguments_of, imported, network_name
from islgym_agents.recipes.recipe import NETWORK_KEYWORDS, Recipe, RecipeSource, load_recipe, recipe_for
from islgym_agents.runs.checkpoint import State, load_weights, read_checkpoint, restore_state, state_of
from islgym_agents.runs.folder import CHECKPOINT_FILE, LOCK_FILE, NAMES, check_run_folder, holds_anything
from islgym_agents.runs.loading import read_agent
from islgym_agents.runs.mixture import Mixture, scenarios_of
from islgym_agents.runs.run import Run, describe_run, read_run

EPOCHS_A_TURN = 16  # at least, in whole episodes, before training moves on to another scenario
LINES_APART_S = 30.0  # at most, where the progress is written to a file


def train(
    source: Source | Sequence[Source] | Mixture,
    /,
    out: str | os.PathLike[str],
    *,
    seed: int | None = None,
    steps: int | None = None,
    resume: bool = False,
    recipe: RecipeSource | None = None,
    learner: str | None = None,
    network: Network | None = None,
    init: str | os.PathLike[str] | None = None,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    validate_every: int | None = None,
    callback: Callback | None = None,
    threads: int | None = None,
    progress: bool = True,
    teacher: Teacher | None = None,
    **keywords: Any,
) -> Path:
    """Train an agent on an id, a scenario file or a `Scenario`, or on several.

    Args:
        source: One of those, or a list. "suite" stands for the suite's five tasks.
        out: The run folder, which must be new or empty unless `resume` is set.
        seed: 0 by default.
        steps: Steps in all, in place of the recipe's.
        resume: Go on from the checkpoint in `out`, or begin if there is none. Seed, steps and recipe are the run's own.
        recipe: A shipped recipe's name, a TOML file or a dict. By default, the shipped one that suits the scenario.
        learner: "value" learns from link values, "credit" asks the simulator what each link's score has gained, and
            "imitation" has a teacher. "ppo" is Stable-Baselines3's own PPO, and "evolution" tunes the last layer on
            the reward. The default is credit or, with free terminals, value; or ppo if there are no link values.
        network: Your own network, as a class, a `partial` of one, or "module:Class(width=16)".
        init: Start from the weights of a shipped agent, a run folder or a saved model.
        ranges: Keywords to draw again and again, each between its lowest and its highest value.
        validate_every: Steps between validations, in place of the recipe's.
        callback: Is given each validation's `step` and curves in a dict. Training stops if it returns False.
        threads: By default as many as the constellation's size can use, up to `torch.get_num_threads()`.
        progress: Whether to show the progress, as a bar on a terminal and else in lines.
        teacher: What to imitate: a baseline, an agent, a run, or a function from an environment to a policy.
        keywords: Changes to every scenario.

    Returns:
        The run folder.
    """
    folder = Path(out)
    if isinstance(source, Mixture):
        mixture = source
    else:
        sources = source if isinstance(source, Sequence) and not isinstance(source, str) else [source]
        mixture = Mixture(scenarios_of(sources, **keywords), ranges)
    if callback is not None and not callable(callback):
        raise InputError(f"callback: must be a function of one dict, not {type(callback).__name__}.")
    check_run_folder(folder, resume=True)  # whether it must be empty is asked under the lock
    earlier = read_run(folder) if resume and holds_anything(folder) else None
    taught = {} if teacher is None else {"teacher": teacher_name(teacher)}
    learner = learner or ("imitation" if taught else None)
    changes = taught | {"learner": learner, "steps": steps, "validate_every": validate_every}
    plan = _recipe(mixture, earlier, recipe, init, changes, network is not None)
    seed = whole_number("seed", (earlier.seed if earlier else 0) if seed is None else seed, 0)
    run, first_weights = _describe(folder, mixture, earlier, plan, seed, network, init, teacher)
    with mixture.with_copies() as copied:
        _learn(folder, run, copied, first_weights, network, teacher, callback, threads, progress, resume=bool(earlier))
    return folder


def _learn(
    folder: Path,
    run: Run,
    mixture: Mixture,
    first_weights: State,
    network: Network | None,
    teacher: Teacher | None,
    callback: Callback | None,
    threads: int | None,
    progress: bool,
    resume: bool,
) -> None:
    """Train from the folder's checkpoint, or else from the first weights, to the recipe's steps."""
    plan = run.recipe

    def next_learner(done: int) -> Any:
        """A learner for the scenario whose turn it is. It plays no episode that an earlier one has played."""
        rng = np.random.default_rng([run.seed, done])
        learner_seed = int(rng.integers(2**31))  # environment i gets this + i, so neighbouring seeds would not do
        return make_learner(
            mixture.draw(_turn_at(done, mixture, plan)[0], rng), run, network, learner_seed, threads, teacher, done
        )

    model = next_learner(0)  # so that a mistake in the network is found before any file is written
    if first_weights:
        load_weights(getattr(model.policy, "actor", model.policy), first_weights, run.init)

    with _locked(folder), _progress_bar(run, progress) as show:
        check_run_folder(folder, resume)
        checkpoint = read_checkpoint(folder, run) if (folder / CHECKPOINT_FILE).exists() else None
        if checkpoint:
            model = next_learner(int(checkpoint["steps"]))
            restore_state(model.policy, checkpoint, folder / CHECKPOINT_FILE)
        if model.num_timesteps >= plan.steps + plan.steps_a_rollout:
            raise InputError(f"steps={plan.steps}: {folder} has done {model.num_timesteps} already.")
        run.save(folder)
        scenarios = [shortened(each, plan) for each in mixture.played]
        logger = TrainingLogger(folder, run, scenarios, network, show, callback)
        with closing(logger.writer), _torch_threads(model.env.batch.threads):
            logger.open(model, checkpoint)
            while not logger.stopped and (done := model.num_timesteps) < plan.steps:
                if logger.n_calls:  # a turn or a phase is over
                    earlier = model
                    model = next_learner(done)
                    restore_state(model.policy, state_of(earlier.policy), folder)
                    if isinstance(model, Learner) and type(earlier) is type(model):
                        model.take_over(earlier)
                model.set_logger(logger.writer)
                model.learn(_turn_at(done, mixture, plan)[1], logger, log_interval=10**18, reset_num_timesteps=False)
            logger.write_entry(last=True)


def _recipe(
    mixture: Mixture,
    earlier: Run | None,
    source: RecipeSource | None,
    init: str | os.PathLike[str] | None,
    changes: dict[str, Any],
    own_network: bool,
) -> Recipe:
    if source is not None:
        recipe = load_recipe(source)
    elif earlier:
        recipe = earlier.recipe
    else:
        start = read_agent(init)[0].recipe if init else None
        recipe = recipe_for(mixture.scenarios[0], changes["learner"], start, own_network)
    if earlier:
        recipe = recipe.replace(steps=earlier.recipe.steps)
    return recipe.replace(**{key: value for key, value in changes.items() if value is not None})


def _describe(
    folder: Path,
    mixture: Mixture,
    earlier: Run | None,
    recipe: Recipe,
    seed: int,
    network: Network | None,
    init: str | os.PathLike[str] | None,
    teacher: Teacher | None,
) -> tuple[Run, State]:
    """The run's settings, checked against every scenario and its earlier part; and the weights to start from."""
    simulators = [Simulator(scenario) for scenario in mixture.extremes()]
    layouts = [Layout(simulator) for simulator in simulators]
    if init is not None and init not in NAMES and Path(init).exists():
        init = Path(init).absolute()
    name = os.fspath(init) if init is not None else earlier.init if earlier else None
    if earlier and bool(name) != bool(earlier.init):
        raise InputError(f"Cannot resume {folder} with --init: it goes on from its own checkpoint.")
    start: Design | None = earlier
    weights: State = {}
    if name and not (earlier and (folder / CHECKPOINT_FILE).exists()):
        start, weights = read_agent(name)
        if start.network is None and network is not None:
            raise InputError(f"{name} has the built-in network, so it cannot be the start of a network of your own.")
        if start.network is not None and network is None:
            start.own_network(None)  # which asks for it
    if name and start:
        recipe = recipe.replace(**start.recipe.model_dump(include=set(NETWORK_KEYWORDS)))
    arguments = arguments_of(network)
    if earlier and arguments is not None:
        arguments = earlier.network_arguments  # those that are given are checked against them
    elif start and arguments is not None:
        arguments = (start.network_arguments or {}) | arguments
    design = Design(
        recipe=recipe,
        network=network_name(network),
        network_arguments=arguments,
        link_features=start.link_features if start else _in_all([each.link_features for each in layouts]),
        satellite_features=start.satellite_features if start else _in_all([e.satellite_features for e in layouts]),
    )
    run = describe_run(mixture, design, seed, name, _checksums(mixture.scenarios, network, teacher or recipe.teacher))
    if earlier:
        if differences := earlier.differences(run, _loads_agree(earlier, simulators)):
            raise InputError(f"Cannot resume {folder} with other settings: {'; '.join(differences)}.")
        run = earlier.model_copy(update={"recipe": recipe, "code_sha256": earlier.code_sha256 | run.code_sha256})
    for simulator, layout in zip(simulators, layouts, strict=True):
        check_learnable(simulator, recipe)
        run.policy_keywords(layout.observation_space(), network)
    return run, weights


def _loads_agree(earlier: Run, simulators: list[Simulator]) -> bool:
    """Whether each scenario has the stored load, or no use for one. A run may have stored a default as a number."""
    return all(
        each.scenario.load_mbps == stored["load_mbps"] or not (each.about_traffic or each.scenario.traffic_features)
        for each, stored in zip(simulators, [earlier.scenario, *earlier.more_scenarios], strict=False)
    )


def _checksums(scenarios: list[Scenario], network: Network | None, teacher: Teacher) -> dict[str, str]:
    """Of the user's own code, by name. Code whose source cannot be found, such as that typed at a prompt, has none."""
    functions = [each for scenario in scenarios for each in (scenario.objective, *scenario.features)]
    code: dict[str, Any] = {each.name: each.function for each in functions if isinstance(each, OwnFunction)}
    if network is not None:
        code[str(network_name(network))] = imported(network)
    checksums = {name: checksum for name, each in code.items() if (checksum := fingerprint(each))}
    return checksums | ({"teacher": teacher_checksum(teacher)} if teacher else {})


def _in_all(names: list[tuple[str, ...]]) -> tuple[str, ...]:
    return tuple(name for name in names[0] if all(name in others for others in names))


def _turn_at(done: int, mixture: Mixture, recipe: Recipe) -> tuple[int, int]:
    """The number of the turn that follows so many steps, and the steps that are left of it.

    A turn stays with one scenario and one learner. A short run takes shorter turns, so that it meets all scenarios.
    """
    phase = recipe.phase_at(done)
    if not mixture.varies:
        return 0, phase.stop - done
    envs = recipe.envs_at(done)
    steps = envs * recipe.episode_epochs * -(-EPOCHS_A_TURN // recipe.episode_epochs)
    if not recipe.evolves_at(done):  # which learns from whole episodes only
        steps = max(min(steps, recipe.steps // len(mixture.scenarios)), 2 * envs)
        steps += -steps % recipe.steps_a_rollout
    number, played = divmod(done - phase.start, steps)
    return number, min(steps - played, phase.stop - done)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, however that happens."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / LOCK_FILE, blocking=False):
            yield
    except Timeout:
        raise InputError(f"{folder} is being trained by another process.") from None


@contextmanager
def _torch_threads(count: int) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


@contextmanager
def _progress_bar(run: Run, shown: bool) -> Iterator[Callable[[int, str], None]]:
    """Gives a function that takes the steps done and the latest validation's result."""
    console = Console(stderr=True, quiet=not shown, highlight=False, soft_wrap=True)
    console.print(f"Training for {run.recipe.steps:,} steps with the {run.recipe.learner} learner and seed {run.seed}.")
    began_s = printed_s = time.monotonic()
    printed = ""

    def print_line(steps: int, status: str) -> None:
        nonlocal printed, printed_s
        if status != printed or time.monotonic() - printed_s > LINES_APART_S:
            printed_s = time.monotonic()
            line = f"Step {steps:,} of {run.recipe.steps:,}, after {printed_s - began_s:.0f} s"
            console.print(f"{line}. Validation: {status}" if status != printed else line)
            printed = status

    if not (shown and console.is_terminal):
        yield print_line
        return
    columns = *Progress.get_default_columns(), MofNCompleteColumn(), TextColumn("{task.fields[status]}")
    with Progress(*columns, console=console, refresh_per_second=2) as bar:
        task = bar.add_task("Training", total=run.recipe.steps, status="", visible=False)
        yield lambda steps, status: bar.update(task, completed=steps, status=status, visible=True)
