"""Training several runs at once, on all local cores or on a Ray cluster."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import islgym
import islgym_agents
from islgym.scenario import Scenario
from islgym.support import InputError, Tree, check_folder, import_named, read_tree, write_tree
from islgym_agents.run import as_stored, read_run
from islgym_experiments.parallel import as_finished, run_jobs


def train_runs(
    scenario: Scenario,
    out: Path,
    seed: int | None,
    count: int | None,
    *,
    steps: int | None = None,
    resume: bool = False,
    recipe: str | None = None,
    network: str | None = None,
    workers: int | None = None,
    ray_address: str | None = None,
) -> None:
    """Train `count` seeds into `out`/seed-N, or without a count one into `out`. Resuming also starts those left.

    Each takes one thread, so that its result does not depend on how many run at once, or where.
    """
    seeds = {out: seed}
    if count:
        if out.is_dir() and any(out.iterdir()) and not any(out.glob("seed-*")):
            raise InputError(f"{out} holds other things than the runs of seeds: choose another folder.")
        seeds = {out / f"seed-{number}": number for number in range(seed or 0, (seed or 0) + count)}
    islgym.make(scenario)  # a bad element file is found here, and not by every worker
    if network:
        import_named(network)  # which also marks its module to be sent to a cluster
    begun = {folder: any(folder.glob("[!.]*")) for folder in seeds}
    for folder in seeds:
        check_folder(folder)
        if begun[folder] and not resume:
            raise InputError(f"{folder} is not empty: choose another folder, or go on with --resume.")
        if begun[folder]:
            read_run(folder)  # refuses a folder of other things
    recipe_file = Path(recipe) if recipe and Path(recipe).is_file() else None
    common = {"steps": steps, "recipe": recipe_file or recipe, "network": network, "threads": 1, "progress": False}
    options: dict[Path, dict[str, Any]] = {
        folder: {**common, "seed": seed, "resume": begun[folder]} for folder, seed in seeds.items()
    }

    if ray_address is None:
        jobs = [partial(islgym_agents.train, scenario, folder, **options[folder]) for folder in seeds]
        run_jobs(jobs, workers=workers, description="Training")
        return
    sent = [partial(_train_away, scenario, read_tree(run) if begun[run] else {}, options[run]) for run in seeds]
    files = filter(None, [scenario.elements, recipe_file])
    for number, run in as_finished(sent, ray_address=ray_address, description="Training", files=files):
        folder = list(seeds)[number]
        write_tree(run, folder)
        # The settings name the worker's copy of the element file, which is gone.
        read_run(folder).model_copy(update={"scenario": as_stored(scenario).model_dump(mode="json")}).save(folder)


def _train_away(scenario: Scenario, run_so_far: Tree, options: dict[str, Any]) -> Tree:
    """Train in a worker's temporary folder, and return the run's files."""
    with TemporaryDirectory(prefix="islgym-") as temporary:
        folder = Path(temporary, "run")
        write_tree(run_so_far, folder)
        islgym_agents.train(scenario, folder, **options)
        return read_tree(folder)
