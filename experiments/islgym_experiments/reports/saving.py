"""Results as a file, in the format that its name ends in."""

import json
import shutil
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from islgym.support import InputError, check_writable, open_whole, write_whole
from islgym_experiments.reports.spreadsheets import as_csv, epochs_as_csv
from islgym_experiments.reports.tables import Table
from islgym_experiments.results.results import FORMAT, Cell, is_suite, score

PICTURES = (".png", ".pdf", ".svg")


def as_json(cells: Sequence[Cell]) -> str:
    """A comparison's fields or, for a sweep or a suite, those of each cell."""
    first = cells[0].comparison
    if not cells[0].keywords:
        return json.dumps(first.model_dump(), indent=1)
    fields: dict[str, Any] = {"format": FORMAT}
    if is_suite(cells):
        fields["scores"] = {label: (each := score(cells, label)) and each.model_dump() for label in first.summary}
    fields["cells"] = [{"keywords": keywords, "comparison": comparison.model_dump()} for keywords, comparison in cells]
    return json.dumps(fields, indent=1)


def for_terminal(cells: Sequence[Cell], json_wanted: bool) -> str:
    """The table, or JSON and nothing else."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 10_000
    return as_json(cells) if json_wanted else Table(cells).as_text(width)


def _html(cells: Sequence[Cell]) -> str:
    from islgym_experiments.reports.page import as_html  # Matplotlib is slow to import

    return as_html(cells)


_TEXTS: dict[str, Callable[[Sequence[Cell]], str]] = {
    ".json": as_json,
    ".csv": as_csv,
    ".md": lambda cells: Table(cells).as_markdown(),
    ".tex": lambda cells: Table(cells).as_tex(),
    ".html": _html,
}


def check_files(paths: Sequence[Path], overwrite: bool, endings: Sequence[str] = (*_TEXTS, *PICTURES)) -> None:
    """Refuse now what could not be saved after the work is done."""
    for path in paths:
        if path.suffix.lower() not in endings:
            raise InputError(f"{path}: the name must end in one of {', '.join(endings)}.")
        check_writable(path, overwrite)


def save(cells: Sequence[Cell], path: Path, overwrite: bool) -> None:
    check_files([path], overwrite)
    if as_text := _TEXTS.get(path.suffix.lower()):
        write_whole(path, as_text(cells).encode())
        return
    from islgym_experiments.reports import drawing, plots, sweep_plots  # Matplotlib is slow to import

    figure = sweep_plots.gains(cells) if cells[0].keywords else plots.gain_against_time(cells[0].comparison)
    drawing.save_figure(figure, path)


def save_epochs(cells: Sequence[Cell], path: Path, overwrite: bool) -> None:
    if not cells[0].comparison.rows[0].per_epoch:
        raise InputError("This comparison holds no epochs: they are kept by per_epoch=True, and not in a JSON file.")
    check_files([path], overwrite, [".csv"])
    with open_whole(path) as file:
        file.writelines(piece.encode() for piece in epochs_as_csv(cells))
