"""Training several runs at once, on all local cores or on a Ray cluster."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import islgym_agents
from islgym.scenario import Scenario, files_of
from islgym.simulation import Simulator
from islgym.support import whole_number
from islgym_agents.policies.own_network import imported
from islgym_agents.recipes.recipe import load_recipe
from islgym_agents.runs.folder import check_run_folder, seed_folders
from islgym_agents.runs.mixture import Mixture
from islgym_agents.runs.run import relocate_run
from islgym_experiments.jobs.parallel import as_finished, run_jobs
from islgym_experiments.jobs.trees import Tree, read_tree, write_tree

MAX_SEEDS = 10_000


def train_runs(
    scenarios: list[Scenario],
    out: Path,
    seed: int | None,
    count: int | None,
    *,
    resume: bool = False,
    workers: int | None = None,
    ray_address: str | None = None,
    **options: Any,
) -> None:
    """Train `count` seeds into `out`/seed-N, or without a count one into `out`. Resuming also starts those left.

    `options` are those of `train`. Each run takes one thread, so that its result does not depend on how many run at
    once, or where.
    """
    seeds = {out: seed}
    if count:
        whole_number("seeds", count, 1, MAX_SEEDS)
        seeds = {**seed_folders(out, range(seed or 0, (seed or 0) + count))}

    # Mistakes are found here, and not by every worker.
    mixture = Mixture(scenarios, options.get("ranges"))
    scenarios = mixture.scenarios
    for scenario in scenarios:
        Simulator(scenario)
    if options.get("network"):
        imported(options["network"])  # which also marks its module to be sent to a cluster
    if options.get("recipe"):
        options["recipe"] = load_recipe(options["recipe"]).model_dump()  # read once, so that all seeds get the same
    files = [path for scenario in scenarios for path in files_of(scenario).values()]
    if (init := options.get("init")) and init not in islgym_agents.NAMES and Path(init).exists():
        files.append(init := Path(init).absolute())
    files += getattr(options.get("teacher"), "files", [])
    for folder in seeds:
        check_run_folder(folder, resume)
    options |= {"init": init, "resume": resume, "threads": 1, "progress": False}

    if ray_address is None:
        with mixture.with_copies() as copied:  # so that a seed that begins late gets the same files
            jobs = [partial(islgym_agents.train, copied, folder, seed=seeds[folder], **options) for folder in seeds]
            run_jobs(jobs, workers=workers, description="Training")
        return
    so_far = {folder: read_tree(folder) if folder.exists() else {} for folder in seeds}
    sent = [partial(_train_away, scenarios, so_far[folder], options | {"seed": seeds[folder]}) for folder in seeds]
    for number, run in as_finished(sent, ray_address=ray_address, description="Training", files=files):
        folder = list(seeds)[number]
        write_tree(run, folder)
        relocate_run(folder, scenarios, init)


def _train_away(scenarios: list[Scenario], run_so_far: Tree, options: dict[str, Any]) -> Tree:
    """Train in a worker's temporary folder, and return the run's files."""
    with TemporaryDirectory(prefix="islgym-") as temporary:
        folder = Path(temporary, "run")
        write_tree(run_so_far, folder)
        islgym_agents.train(scenarios, folder, **options)
        return read_tree(folder)
