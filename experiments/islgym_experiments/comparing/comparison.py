"""Results as the user holds them: to print, save and load."""

import json
import os
from pathlib import Path
from typing import Any, Self

from islgym.scenario import migrated
from islgym.support import InputError, read_text
from islgym_experiments.reports.saving import save, save_epochs
from islgym_experiments.reports.tables import Table
from islgym_experiments.results.results import FORMAT, Cell, Results

MAX_FILE_BYTES = 1_000_000_000


class Report:
    """What one comparison and a suite of them share."""

    @property
    def cells(self) -> list[Cell]:
        raise NotImplementedError

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write the results to a file.

        Args:
            path: Its ending chooses the format: .json, .csv, .md, .tex, .html, or .png, .pdf or .svg for a plot.
            overwrite: Whether a file that exists may be replaced.
        """
        save(self.cells, Path(path), overwrite)

    def save_epochs(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write a .csv file with a row for every epoch, which `compare(..., per_epoch=True)` keeps."""
        save_epochs(self.cells, Path(path), overwrite)

    def __str__(self) -> str:
        return Table(self.cells).as_text()

    __repr__ = __str__  # a notebook would show every row


class Comparison(Report, Results, frozen=True):
    """What `compare` found on one scenario. Print it for the tables.

    Attributes:
        summary: Each policy's means and intervals, by its label.
        rows: The metrics of each policy, run and episode.
        scenario: Every keyword.
        objective: The name and the unit of the reward.
        bound: The upper bound, if it was asked for and applies.
        reference: The label of the policy that gains are given over.
        policies: For each label, how its runs were specified, with hashes of their weights or source.
    """

    @property
    def cells(self) -> list[Cell]:
        return [Cell({}, self)]

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read the .json file at `path`, which this release or an earlier one has saved."""
        keywords, comparison = read_cells(path)[0]
        if keywords:
            raise InputError(f"{path} holds the comparisons of a suite or a sweep: open it with Suite.load.")
        assert isinstance(comparison, cls)
        return comparison


def read_cells(path: str | os.PathLike[str]) -> list[Cell]:
    """The comparisons in the JSON file of one, of a suite or of a sweep."""
    text = read_text(Path(path), MAX_FILE_BYTES)
    try:
        stored = json.loads(text)
        if stored["format"] <= FORMAT:
            entries = stored.get("cells") or [{"keywords": {}, "comparison": stored}]
            return [Cell(dict(entry["keywords"]), _comparison(entry["comparison"])) for entry in entries]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged, or is not the result of a comparison.") from None
    raise InputError(f"{path} has format {stored['format']}, and this islgym reads up to {FORMAT}: upgrade it.")


def _comparison(fields: dict[str, Any]) -> Comparison:
    """Here alone is what earlier releases stored brought up to date."""
    if fields["format"] < 2:
        for row in fields["rows"]:
            row["reward"] = row["reward"] if "reward" in row else row["sum_mbps"]
        if bound := fields["bound"]:
            bound["reward"] = bound["sum_mbps"]
    comparison = Comparison.model_validate(fields | {"format": FORMAT, "scenario": migrated(fields["scenario"])})
    comparison.summary[comparison.reference]  # rows that do not fit together fail here
    return comparison
