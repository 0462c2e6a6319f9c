"""A sweep: one comparison for each point of a grid of keywords, kept in a folder so that it can go on."""

import hashlib
import json
import math
import sys
from contextlib import closing, suppress
from itertools import product
from pathlib import Path
from typing import Any

from islgym.scenario import PRESETS, Scenario, Source, files_of, load_scenario, migrated
from islgym.support import InputError, split_at_commas
from islgym_experiments.comparing.comparison import Comparison, read_cells
from islgym_experiments.comparing.copies import FileCopies
from islgym_experiments.comparing.options import Options
from islgym_experiments.comparing.plan import Plan, default_reference, run_plans
from islgym_experiments.comparing.provenance import published
from islgym_experiments.comparing.sources import source_of, title_of
from islgym_experiments.comparing.sweep_settings import DIGITS, RESULT_FILES, SETTINGS_FILE, claim
from islgym_experiments.jobs.parallel import check_workers
from islgym_experiments.naming.methods import Methods, with_reference, without_home
from islgym_experiments.reports.saving import save
from islgym_experiments.results.results import Cell, Results

MAX_CELLS = 10_000
OLD_LOAD_MBPS = 100.0


def run_sweep(
    env: Source,
    keywords: dict[str, Any],
    grid: dict[str, list[Any]],
    methods: Methods,
    folder: Path,
    options: Options,
    workers: int | None = None,
    ray_address: str | None = None,
) -> list[Cell]:
    """Work out the cells that `folder` lacks, and write the results of the whole grid there."""
    if both := grid.keys() & keywords.keys():
        raise InputError(f"{min(both)} is both set and swept: give it once.")
    if (size := math.prod(map(len, grid.values()))) > MAX_CELLS:
        raise InputError(f"The grid has {size:,} cells, and the limit is {MAX_CELLS:,}: give --grid fewer values.")
    check_workers(workers, ray_address)
    source = source_of(env)
    points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    scenarios = [load_scenario(source, **{"split": "test", **keywords, **point}) for point in points]
    methods, reference = with_reference(methods, options.reference, default_reference(scenarios))
    options.check_size(methods, size)
    title = without_home(title_of(source, scenarios[0], keywords))
    with closing(FileCopies()) as copies:
        stored = {file.stem: Comparison.load(file) for file in sorted(folder.glob("cells/*.json"))}
        wanted = {_name(each, copies.files_sha256(each)): each for each in scenarios}  # 10 and 10.0 are one cell
        wanted, stored = _with_older_cells(wanted, stored, copies)
        finished = {name: stored[name] for name in wanted if name in stored}
        _keep_other_results(folder, finished)
        plans = {
            Plan(scenario, title, methods, reference, options, copies): name
            for name, scenario in wanted.items()
            if name not in finished
        }
        claim(folder, methods, options, scenarios, copies)
        if finished:
            with suppress(BrokenPipeError):
                print(f"{len(finished)} of {len(wanted)} cells are already done.", file=sys.stderr)
        for plan, comparison in run_plans(list(plans), workers, ray_address):
            comparison.save(folder / "cells" / f"{plans[plan]}.json")
            finished[plans[plan]] = comparison
    shown = {"environment": title, "reference": reference}  # a finished cell may have had another of its policies
    cells = [Cell(_point(grid, each), Comparison(**dict(finished[name]) | shown)) for name, each in wanted.items()]
    for name in RESULT_FILES:
        save(cells, folder / name, overwrite=True)
    return cells


def parse_grid(options: list[str]) -> dict[str, list[Any]]:
    """The command line's `KEY=A,B,...`. The values stay text: the scenario knows each one's type."""
    grid: dict[str, list[Any]] = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        values = [value.strip() for value in split_at_commas(text)]
        if not all(values):
            raise InputError(f"--grid {option!r}: must be KEY=A,B,..., such as array_size=2,4,8.")
        grid[key] = [*grid.get(key, ()), *values]
    return grid


def _point(grid: dict[str, list[Any]], scenario: Scenario) -> dict[str, Any]:
    """The swept keywords as the scenario has read them. A list, such as `shells`, becomes text."""
    values = published(scenario.model_dump(mode="json"))
    return {key: json.dumps(values[key]) if isinstance(values[key], list) else values[key] for key in grid}


def _name(scenario: Scenario, files_sha256: dict[str, str]) -> str:
    """Of all that a cell depends on, with files by their contents. Without defaults, so a new keyword changes none."""
    keywords = scenario.model_dump(mode="json", exclude_defaults=True)
    keywords |= {key: digest[:DIGITS] for key, digest in files_sha256.items()}
    return hashlib.sha256(json.dumps(keywords, sort_keys=True).encode()).hexdigest()[:DIGITS]


def _with_older_cells(
    wanted: dict[str, Scenario], stored: dict[str, Comparison], copies: FileCopies
) -> tuple[dict[str, Scenario], dict[str, Comparison]]:
    """A sweep that began when the load and the polar angle had fixed defaults keeps those, and its cells."""

    def old_name(scenario: Scenario, files_sha256: dict[str, str]) -> str:
        by_default = scenario.load_mbps == OLD_LOAD_MBPS and not scenario.demand
        return _name(scenario.replace(load_mbps=None) if by_default else scenario, files_sha256)

    older = {name: cell for name, cell in stored.items() if "shells" not in cell.scenario}
    if not older:
        return wanted, stored
    first = next(iter(older.values())).scenario
    loads = {cell.scenario.get("load_mbps", OLD_LOAD_MBPS) for cell in older.values()}
    angles = {load_scenario(name).polar_angle_deg for name in PRESETS}
    by_old_name = {}
    for name, cell in older.items():
        scenario = Scenario(**migrated(cell.scenario))
        only_in_name = files_of(scenario) and not cell.files_sha256  # where the first release kept the files' hashes
        by_old_name[name if only_in_name else old_name(scenario, cell.files_sha256)] = cell
    continued = {}
    found = {name: cell for name, cell in stored.items() if name not in older}
    for name, scenario in wanted.items():
        if scenario.load_mbps is None and not scenario.demand and OLD_LOAD_MBPS in loads:
            scenario = scenario.replace(load_mbps=OLD_LOAD_MBPS)
        if scenario.polar_angle_deg is None and first["polar_angle_deg"] in angles:
            scenario = scenario.replace(polar_angle_deg=first["polar_angle_deg"])
        continued[name] = scenario
        if older_cell := by_old_name.get(old_name(scenario, copies.files_sha256(scenario))):
            found[name] = older_cell
    return continued, found


def _keep_other_results(folder: Path, finished: dict[str, Comparison]) -> None:
    """Refuse a grid that lacks a cell of the folder's results, which its own would replace."""
    results = folder / "results.json"
    if not (results.exists() and (folder / SETTINGS_FILE).exists()):
        return
    kept = {_played(cell) for cell in finished.values()}
    for cell in read_cells(results):
        if _played(cell.comparison) not in kept:
            raise InputError(
                f"{folder} holds results that this sweep would replace and not repeat, such as those of "
                f"{cell.comparison.environment} at {cell.name}: choose another folder, or keep that cell in the grid."
            )


def _played(cell: Results) -> str:
    return json.dumps([cell.scenario, cell.files_sha256], sort_keys=True)
