"""Results as the user holds them: to print, save and load."""

import json
import os
from pathlib import Path
from typing import Self

from islgym.support import InputError, read_text
from islgym_experiments.reports.saving import save, save_epochs
from islgym_experiments.reports.tables import Table
from islgym_experiments.results.results import FORMAT, GREEDY, Cell, Results

MAX_FILE_BYTES = 1_000_000_000


class Comparison(Results, frozen=True):
    """What `compare` found. Print it for the table.

    Attributes:
        summary: Each policy's means and intervals, by its label.
        rows: The metrics of each policy, run and episode.
        scenario: Every keyword.
        objective: The name and the unit of the reward.
        bound: The upper bound, if it was asked for and applies.
        reference: The label of the policy that gains are given over.
        policies: For each label, how its runs were specified, with hashes of their weights or source.
    """

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write a .json, .csv, .md, .html or .png file."""
        save([Cell({}, self)], Path(path), overwrite)

    def save_epochs(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write a .csv file with a row for every epoch, which `compare(..., per_epoch=True)` keeps."""
        save_epochs(self, Path(path), overwrite)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a .json file that this release or an earlier one has saved."""
        text = read_text(Path(path), MAX_FILE_BYTES)
        try:
            fields = json.loads(text)
            if fields["format"] <= FORMAT:
                comparison = cls.model_validate(fields)
                comparison.summary[GREEDY]  # rows that do not fit together fail here
                return comparison
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{path} is damaged, or is not the result of a comparison.") from None
        raise InputError(f"{path} has format {fields['format']}, and this islgym reads up to {FORMAT}: upgrade it.")

    def __str__(self) -> str:
        return Table([Cell({}, self)]).as_text()

    __repr__ = __str__  # a notebook would show every row
