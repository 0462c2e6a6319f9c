"""A run's curves as a table."""

import csv
import io
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from islgym.support import InputError, read_text, write_whole
from islgym_agents.runs.folder import CURVES_FILE

MAX_BYTES = 200_000_000
_FIRST_COLUMNS = [
    "step", "time/matchings_evaluated", "validation/over_greedy", "validation/minus_greedy", "validation/reward",
    "reward/mean", "reward/minus_greedy", "rate/sum_mbps", "rate/greedy_mbps", "rate/over_greedy",
    "rate/interference_loss", "links/made", "links/changed", "time/fps", "time/processor_s",
]  # fmt: skip
_LAST_COLUMNS = [  # after those of each scenario's validation; new ones go at the end
    "reward/over_greedy", "traffic/delivered_share", "traffic/latency_ms",
    "train/policy_gradient_loss", "train/value_loss", "train/approx_kl", "train/grad_norm", "train/imitation_loss",
]  # fmt: skip


class CurvesFile:
    """It is replaced whole, so a kill tears no row, and the table of an earlier release gains the newer columns."""

    def __init__(self, folder: Path, scenarios: int) -> None:
        self._path = folder / CURVES_FILE
        text = read_text(self._path, MAX_BYTES) if self._path.is_file() and self._path.stat().st_size else ""
        try:
            stored = csv.DictReader(io.StringIO(text))
            self._rows: list[Mapping[str, Any]] = list(stored)
        except csv.Error as error:
            raise InputError(f"{self._path} is damaged: {error}. Move it away, and resume.") from None
        if stored.fieldnames and "step" not in stored.fieldnames:
            raise InputError(f"{self._path} has no column step between commas. Move it away, and resume.")
        numbers = range(1, scenarios + 1) if scenarios > 1 else ()
        by_scenario = [f"{tag}_{n}" for n in numbers for tag in _FIRST_COLUMNS if tag.startswith("validation/")]
        self._columns = list(dict.fromkeys([*(stored.fieldnames or ()), *_FIRST_COLUMNS, *by_scenario, *_LAST_COLUMNS]))

    def latest(self, column: str) -> float | None:
        """The last number in a column."""
        for row in reversed(self._rows):
            with suppress(KeyError, TypeError, ValueError):
                return float(row[column])
        return None

    def add(self, point: Mapping[str, Any]) -> None:
        self._rows.append(point)
        text = io.StringIO()
        table = csv.DictWriter(text, self._columns, extrasaction="ignore")
        table.writeheader()
        table.writerows(self._rows)
        write_whole(self._path, text.getvalue().encode())
