"""Results as a file, in the format that its name ends in."""

import json
import shutil
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from islgym.support import InputError, check_writable, open_whole, write_whole
from islgym_experiments.reports.spreadsheets import as_csv, epochs_as_csv
from islgym_experiments.reports.tables import Table
from islgym_experiments.results.results import FORMAT, Cell, Results


def as_json(cells: Sequence[Cell]) -> str:
    """A comparison's fields or, for a sweep, those of each cell."""
    whole = [{"keywords": keywords, "comparison": comparison.model_dump()} for keywords, comparison in cells]
    return json.dumps({"format": FORMAT, "cells": whole} if cells[0].keywords else whole[0]["comparison"], indent=1)


def for_terminal(cells: Sequence[Cell], json_wanted: bool) -> str:
    """The table, or JSON and nothing else."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 10_000
    return as_json(cells) if json_wanted else Table(cells).as_text(width)


def _html(cells: Sequence[Cell]) -> bytes:
    from islgym_experiments.reports.page import as_html  # Matplotlib is slow to import

    return as_html(cells).encode()


def _png(cells: Sequence[Cell]) -> bytes:
    from islgym_experiments.reports.drawing import as_bytes
    from islgym_experiments.reports.plots import reward_against_time

    return as_bytes(reward_against_time(cells[0].comparison))


_FORMATS: dict[str, Callable[[Sequence[Cell]], bytes]] = {
    ".json": lambda cells: as_json(cells).encode(),
    ".csv": lambda cells: as_csv(cells).encode(),
    ".md": lambda cells: Table(cells).as_markdown().encode(),
    ".html": _html,
    ".png": _png,
}


def check_files(paths: Sequence[Path], per_epoch: Path | None, overwrite: bool) -> None:
    """Refuse now what could not be saved after the work is done."""
    for path in paths:
        if path.suffix.lower() not in _FORMATS:
            raise InputError(f"{path}: the name must end in one of {', '.join(_FORMATS)}.")
        check_writable(path, overwrite)
    if per_epoch:
        if per_epoch.suffix.lower() != ".csv" or per_epoch.resolve() in map(Path.resolve, paths):
            raise InputError(f"{per_epoch}: the rows of the epochs need a file of their own, whose name ends in .csv.")
        check_writable(per_epoch, overwrite)


def save(cells: Sequence[Cell], path: Path, overwrite: bool) -> None:
    check_files([path], None, overwrite)
    write_whole(path, _FORMATS[path.suffix.lower()](cells))


def save_epochs(results: Results, path: Path, overwrite: bool) -> None:
    if not results.rows[0].per_epoch:
        raise InputError("This comparison holds no epochs: they are kept by per_epoch=True, and not in a JSON file.")
    check_files([], path, overwrite)
    with open_whole(path) as file:
        file.writelines(piece.encode() for piece in epochs_as_csv(results))
