"""A sweep: one comparison for each point of a grid of keywords, kept in a folder so that it can go on."""

import hashlib
import inspect
import json
import sys
from itertools import product
from pathlib import Path
from typing import Any

from islgym.scenario import Scenario, Source, load_scenario
from islgym.support import InputError, check_folder, import_named, read_tree, write_whole
from islgym_experiments.comparing.methods import Methods
from islgym_experiments.comparing.plan import Network, Plan, carry_out
from islgym_experiments.comparing.results import FORMAT, Cell, Comparison
from islgym_experiments.parallel import check_workers
from islgym_experiments.reports.labels import for_file_name
from islgym_experiments.reports.saving import save

SETTINGS_FILE = "sweep.json"
RESULT_FILES = ("results.json", "results.csv", "results.md", "report.html")


def run_sweep(
    env: Source,
    keywords: dict[str, Any],
    grid: dict[str, list[Any]],
    methods: Methods,
    folder: Path,
    *,
    episodes: int = 20,
    bound: bool = False,
    network: Network = None,
    workers: int | None = None,
    ray_address: str | None = None,
) -> list[Cell]:
    """Work out the cells that `folder` lacks, and write the results of the whole grid there."""
    if both := grid.keys() & keywords.keys():
        raise InputError(f"{min(both)} is both set and swept: give it once.")
    check_workers(workers, ray_address)
    points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    scenarios = [load_scenario(env, **{"split": "test", **keywords, **point}) for point in points]
    files = {_cell_file(folder, scenario): scenario for scenario in scenarios}  # 10 and 10.0 are one cell
    finished = {file: Comparison.load(file) for file in files if file.exists()}
    plans = {}
    for file in [file for file in files if file not in finished]:
        plan = Plan(files[file], {"split": files[file].split}, methods, episodes, bound, network)
        plans[plan] = file
    policies = {label: [_identity(run) for run in runs] for label, runs in methods.items()}
    network_identity = network and _identity(network)
    _claim(folder, {"policies": policies, "network": network_identity, "episodes": episodes, "bound": bound})

    if finished:
        print(f"{len(finished)} of {len(files)} cells are already done.", file=sys.stderr)
    for plan, comparison in carry_out(list(plans), workers, ray_address):
        comparison.save(plans[plan], overwrite=True)
        finished[plans[plan]] = comparison
    title = {"environment": ", ".join([str(env), *(f"{key}={value}" for key, value in keywords.items())])}
    cells = [Cell(_point(grid, scenario), finished[file].model_copy(update=title)) for file, scenario in files.items()]
    for name in RESULT_FILES:
        save(cells, folder / name, overwrite=True)
    return cells


def parse_grid(options: list[str]) -> dict[str, list[Any]]:
    """The command line's `KEY=A,B,...`. The values stay text: the scenario knows each one's type."""
    grid: dict[str, list[Any]] = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        values = [value.strip() for value in text.split(",")]
        if not all(values):
            raise InputError(f"--grid {option!r}: must be KEY=A,B,..., such as array_size=2,4,8.")
        grid[key] = [*grid.get(key, ()), *values]
    return grid


def cell_name(keywords: dict[str, Any]) -> str:
    return for_file_name("+".join(f"{key}={value}" for key, value in keywords.items()))


def _point(grid: dict[str, list[Any]], scenario: Scenario) -> dict[str, Any]:
    """The swept keywords as the scenario has read them."""
    values = scenario.model_dump(mode="json")
    return {key: values[key] for key in grid}


def _cell_file(folder: Path, scenario: Scenario) -> Path:
    """Named after all that the cell depends on, so that a changed scenario is never taken for a finished one.

    Defaults are left out, so that a keyword added by a later release changes no name.
    """
    keywords = scenario.model_dump(mode="json", exclude_defaults=True)
    if scenario.elements and (file := scenario.elements.expanduser()).is_file():
        keywords["elements"] = _digest(file.read_bytes())
    return folder / "cells" / f"{_digest(json.dumps(keywords, sort_keys=True).encode())}.json"


def _identity(run: Any) -> str:
    """What tells a policy from its next version: the files of a run, or the source of a user's module."""
    if isinstance(run, Path):
        return _digest(*(data for name, data in read_tree(run).items() if "tfevents" not in name))
    if isinstance(run, str) and ":" in run:
        import_named(run)
        source = inspect.getfile(sys.modules[run.partition(":")[0]])
        return f"{run} {_digest(Path(source).read_bytes())}"
    return str(run)


def _digest(*contents: bytes) -> str:
    return hashlib.sha256(b"".join(contents)).hexdigest()[:16]


def _claim(folder: Path, settings: dict[str, Any]) -> None:
    """Take a new folder, or one that holds a sweep with the same settings."""
    check_folder(folder)
    file = folder / SETTINGS_FILE
    if not file.exists():
        if any((folder / name).exists() for name in ("cells", *RESULT_FILES)):
            raise InputError(f"{folder} holds results that are not a sweep's: choose another folder.")
        write_whole(file, json.dumps({"format": FORMAT, **settings}, indent=1).encode())
        return
    try:
        earlier = json.loads(file.read_bytes())
        changed = [name for name, value in settings.items() if earlier[name] != value]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{file} is damaged, or is not a sweep's: choose another folder.") from None
    if changed:
        raise InputError(f"{folder} holds a sweep that differs in {' and '.join(changed)}: choose another folder.")
