"""A sweep: one comparison for each point of a grid of keywords, kept in a folder so that it can go on."""

import hashlib
import inspect
import json
import math
import sys
from contextlib import closing
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from islgym.scenario import Scenario, Source, files_of, load_scenario
from islgym.support import Call, InputError, check_folder, import_named, read_call, write_whole
from islgym_experiments.comparing.comparison import Comparison
from islgym_experiments.comparing.copies import FileCopies
from islgym_experiments.comparing.options import Options
from islgym_experiments.comparing.plan import Plan, run_plans
from islgym_experiments.jobs.parallel import check_workers
from islgym_experiments.jobs.trees import read_tree
from islgym_experiments.naming.methods import Methods, count_runs, with_reference
from islgym_experiments.naming.policies import START
from islgym_experiments.reports.labels import for_file_name
from islgym_experiments.reports.saving import save
from islgym_experiments.results.results import FORMAT, Cell

SETTINGS_FILE = "sweep.json"
RESULT_FILES = ("results.json", "results.csv", "results.md", "report.html")
MAX_CELLS = 10_000
DIGITS = 16  # of a digest
NEWER_SETTINGS = {"traffic": False, "ideal_routing": 0, "objectives": {}}  # for a file that was written without them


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
    options.check_size(size * count_runs(methods))
    check_workers(workers, ray_address)
    points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    scenarios = [load_scenario(env, **{"split": "test", **keywords, **point}) for point in points]
    methods, reference = with_reference(methods, options.reference, scenarios)  # one for all cells
    options = replace(options, reference=reference)
    with closing(FileCopies()) as copies:
        files = {_cell_file(folder, scenario, copies): scenario for scenario in scenarios}  # 10 and 10.0 are one cell
        finished = {file: Comparison.load(file) for file in files if file.exists()}
        plans = {
            Plan(scenario, {"split": scenario.split}, methods, options, copies): file
            for file, scenario in files.items()
            if file not in finished
        }
        roles = {feature.name: "feature" for scenario in scenarios for feature in scenario.features}
        roles |= {str(scenario.objective): "objective" for scenario in scenarios if _is_code(str(scenario.objective))}
        _claim_folder(folder, methods, options, roles, copies)
        if finished:
            print(f"{len(finished)} of {len(files)} cells are already done.", file=sys.stderr)
        for plan, comparison in run_plans(list(plans), workers, ray_address):
            comparison.save(plans[plan], overwrite=True)
            finished[plans[plan]] = comparison
    title = ", ".join([str(env), *(f"{key}={value}" for key, value in keywords.items())])
    shown = {"environment": title, "reference": reference}  # a finished cell may have had another of its policies
    cells = [Cell(_point(grid, each), Comparison(**dict(finished[file]) | shown)) for file, each in files.items()]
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
    """A folder's name. One that had to be changed or cut ends in a digest, so that no two cells share it."""
    text = "+".join(f"{key}={value}" for key, value in keywords.items())
    name = for_file_name(text)
    return name if name == text else f"{name}-{_digest(text.encode(errors='replace'))[:8]}"


def _point(grid: dict[str, list[Any]], scenario: Scenario) -> dict[str, Any]:
    """The swept keywords as the scenario has read them."""
    values = scenario.model_dump(mode="json")
    return {key: values[key] for key in grid}


def _cell_file(folder: Path, scenario: Scenario, copies: FileCopies) -> Path:
    """Named after all that the cell depends on, so that a changed scenario is never taken for a finished one.

    Defaults are left out, so that a keyword added by a later release changes no name.
    """
    keywords = scenario.model_dump(mode="json", exclude_defaults=True)
    keywords |= {key: copies.sha256(path)[:DIGITS] for key, path in files_of(scenario).items()}
    return folder / "cells" / f"{_digest(json.dumps(keywords, sort_keys=True).encode())}.json"


def _identity(run: Any, copies: FileCopies) -> str:
    """What tells a policy from its next version: its weights and settings, or the source of a user's module."""
    if isinstance(run, Path):
        return copies.sha256(run)[:DIGITS]
    if isinstance(run, Call):
        options = (
            f"{key}={_identity(value, copies) if key == START and not _is_code(run.name) else repr(value)}"
            for key, value in sorted(run.options.items())
        )
        return f"{_identity(run.name, copies)}({', '.join(options)})"
    if _is_code(run):
        import_named(run)
        source = inspect.getfile(sys.modules[run.partition(":")[0]])
        return f"{run} {_digest(Path(source).read_bytes())}"
    return str(run)


def _with_other_files(run: Any, copies: FileCopies) -> str:
    """The identity that the first release stored, which differs if a run folder held files of the user's."""
    if isinstance(run, Path) and run.is_dir():
        return _digest(*(data for name, data in read_tree(run).items() if "tfevents" not in name))
    return _identity(run, copies)


def _is_code(name: object) -> bool:
    return isinstance(name, str) and ":" in name


def _digest(*contents: bytes) -> str:
    return hashlib.sha256(b"".join(contents)).hexdigest()[:DIGITS]


def _claim_folder(folder: Path, methods: Methods, options: Options, roles: dict[str, str], copies: FileCopies) -> None:
    """Take a new folder, or one that holds a sweep with the same settings.

    `roles` has the user's objectives and features by name. It may gain more of them, as it may cells.
    """
    settings: dict[str, Any] = {
        "policies": {label: [_identity(run, copies) for run in runs] for label, runs in methods.items()},
        "network": ", ".join(
            sorted(_identity(read_call(str(network)) or network, copies) for network in options.networks)
        )
        or None,
        **{name: getattr(options, name) for name in ("episodes", "bound", "traffic", "ideal_routing")},
    }
    sources = {name: _identity(name, copies) for name in roles}
    check_folder(folder)
    file = folder / SETTINGS_FILE
    if file.exists():
        try:
            earlier = NEWER_SETTINGS | json.loads(file.read_bytes())
            changed = [name for name, value in settings.items() if earlier[name] != value]
            if "policies" in changed and earlier["policies"] == {
                label: [_with_other_files(run, copies) for run in runs] for label, runs in methods.items()
            }:
                changed.remove("policies")
            known = sources | earlier["objectives"]
            changed += [f"the source of the {roles[name]} {name}" for name in sources if known[name] != sources[name]]
            sources = known
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{file} is damaged, or is not a sweep's: choose another folder.") from None
        if changed:
            raise InputError(f"{folder} holds a sweep that differs in {' and '.join(changed)}: choose another folder.")
    elif any((folder / name).exists() for name in ("cells", *RESULT_FILES)):
        raise InputError(f"{folder} holds results that are not a sweep's: choose another folder.")
    write_whole(file, json.dumps({"format": FORMAT, **settings, "objectives": sources}, indent=1).encode())
