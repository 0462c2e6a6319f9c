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


class CurvesFile:
    """It is replaced whole, so a kill tears no row, and a new tag gains a column."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / CURVES_FILE
        text = read_text(self._path, MAX_BYTES) if self._path.is_file() and self._path.stat().st_size else ""
        try:
            stored = csv.DictReader(io.StringIO(text))
            self._rows: list[Mapping[str, Any]] = list(stored)
        except csv.Error as error:
            raise InputError(f"{self._path} is damaged: {error}. Move it away, and resume.") from None
        if stored.fieldnames and "step" not in stored.fieldnames:
            raise InputError(f"{self._path} has no column step between commas. Move it away, and resume.")
        self._columns = list(stored.fieldnames or ())

    def latest(self, column: str) -> float | None:
        """The last number in a column."""
        for row in reversed(self._rows):
            with suppress(KeyError, TypeError, ValueError):
                return float(row[column])
        return None

    def add(self, point: Mapping[str, Any]) -> None:
        self._rows.append(point)
        self._columns += [tag for tag in point if tag not in self._columns]
        text = io.StringIO()
        table = csv.DictWriter(text, self._columns, extrasaction="ignore")
        table.writeheader()
        table.writerows(self._rows)
        write_whole(self._path, text.getvalue().encode())
