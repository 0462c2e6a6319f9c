"""Training an agent into a run folder."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from filelock import FileLock, Timeout
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TextColumn
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

from islgym.scenario import Source, load_scenario
from islgym.support import InputError, check_folder, usable_cores, whole_number
from islgym_agents.checkpoint import CHECKPOINT_FILE, read_checkpoint, restore_state
from islgym_agents.design import Network, network_name
from islgym_agents.logbook import Logbook
from islgym_agents.ppo import LinkPPO
from islgym_agents.recipe import load_recipe, recipe_for
from islgym_agents.run import SETTINGS_FILE, as_stored, describe_run, read_run
from islgym_agents.vec_env import LinkVecEnv

LOCK_FILE = ".lock"
SLOTS_A_THREAD = 4_000  # with less work than this in a step, another thread costs more than it saves


def train(
    source: Source,
    /,
    out: str | os.PathLike[str],
    *,
    seed: int | None = None,
    steps: int | None = None,
    resume: bool = False,
    recipe: str | os.PathLike[str] | None = None,
    network: Network | None = None,
    threads: int | None = None,
    progress: bool = True,
    **keywords: Any,
) -> Path:
    """Train an agent with PPO on an id, a scenario file or a `Scenario` that `keywords` change. Returns `out`.

    Args:
        out: The run folder, which must be new or empty unless `resume` is set.
        seed: 0 by default.
        steps: Steps in all, in place of the recipe's.
        resume: Go on from the checkpoint in `out`, or begin if there is none. Seed, steps and recipe are the run's own.
        recipe: A shipped recipe's name or a TOML file. By default, the shipped one that suits the scenario.
        network: Your own network, as a class or as "module:Class".
        threads: By default as many as the constellation's size can use.
        progress: Whether to show a progress bar.
    """
    folder, scenario = Path(out), load_scenario(source, **keywords)
    if scenario.split != "train":
        raise InputError(f"split={scenario.split!r}: agents are trained on the train split only.")
    scenario = as_stored(scenario)
    check_folder(folder)
    earlier = read_run(folder) if resume and _holds_anything(folder) else None
    plan = load_recipe(recipe) if recipe else earlier.recipe if earlier else recipe_for(scenario)
    if steps is not None or earlier:
        total = earlier.recipe.steps if earlier and steps is None else whole_number("steps", steps, 0)
        plan = plan.model_copy(update={"steps": total})
    seed = whole_number("seed", (earlier.seed if earlier else 0) if seed is None else seed, 0)

    env = LinkVecEnv(scenario, plan.envs, threads, epochs=min(max(scenario.epochs, 2), plan.episode_epochs))
    if threads is None:
        env.batch.threads = min(max(plan.envs * env.layout.capacity // SLOTS_A_THREAD, 1), usable_cores())
    run = describe_run(scenario, plan, seed, network_name(network), env.layout)
    if earlier:
        if differences := earlier.differences(run):
            raise InputError(f"Cannot resume {folder} with other settings: {'; '.join(differences)}.")
        run = earlier.model_copy(update={"recipe": plan})
    model = LinkPPO(
        env,
        noise=plan.noise_at,
        trials=plan.trials,
        n_epochs=plan.passes,
        learning_rate=plan.learning_rate_at,
        seed=_seed_after(seed, 0),
        policy_kwargs=run.policy_keywords(env.observation_space, network),
    )

    with _locked(folder), _torch_threads(env.batch.threads), _progress_bar(plan.steps, progress) as show:
        if not earlier and _holds_anything(folder):
            raise InputError(f"{folder} is not empty: choose another folder, or go on with --resume.")
        if (folder / CHECKPOINT_FILE).exists():
            state = read_checkpoint(folder, run)
            restore_state(model.policy, state, folder)
            model.num_timesteps = int(state["steps"])
            model.set_random_seed(_seed_after(seed, model.num_timesteps))  # so that no episode is played again
        if model.num_timesteps >= plan.steps + plan.envs:
            raise InputError(f"steps={plan.steps}: {folder} has done {model.num_timesteps} already.")
        run.save(folder)
        show(model.num_timesteps, "")
        model.set_logger(Logger(None, [TensorBoardOutputFormat(str(folder / "tensorboard"))]))
        try:
            logbook = Logbook(folder, run, env.scenario, show)
            model.learn(plan.steps - model.num_timesteps, logbook, reset_num_timesteps=False)
        finally:
            model.logger.close()
    return folder


def _holds_anything(folder: Path) -> bool:
    """A kill may leave the lock and a half-written draft, which are hidden files and count for nothing."""
    return folder.is_dir() and any(file.name != LOCK_FILE and file.suffix != ".draft" for file in folder.iterdir())


def _seed_after(seed: int, steps: int) -> int:
    """Stable-Baselines3 gives environment i the seed + i, so runs with neighbouring seeds would share episodes."""
    return int(np.random.default_rng([seed, steps]).integers(2**31))


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, however that happens."""
    if _holds_anything(folder) and not (folder / SETTINGS_FILE).exists():
        raise InputError(f"{folder} holds other things than a run: choose another folder.")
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
def _progress_bar(total: int, shown: bool) -> Iterator[Callable[[int, str], None]]:
    columns = *Progress.get_default_columns(), MofNCompleteColumn(), TextColumn("{task.fields[status]}")
    with Progress(*columns, console=Console(stderr=True), disable=not shown, refresh_per_second=2) as bar:
        task = bar.add_task("Training", total=total, status="", visible=False)
        yield lambda steps, status: bar.update(task, completed=steps, status=status, visible=True)
