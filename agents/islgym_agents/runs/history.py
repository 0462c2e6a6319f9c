"""The curves that a run has logged, read without torch."""

import csv
import io
import math
from pathlib import Path

import numpy as np

from islgym.support import Floats, InputError, read_text, unknown
from islgym_agents.runs.folder import CURVES_FILE

MAX_FILE_BYTES = 100_000_000
EFFORTS = {"steps": "step", "matchings": "time/matchings_evaluated", "time": "time/processor_s"}
HEADLINES = ("validation/over_greedy", "validation/minus_greedy")  # the second where a ratio means nothing


class History:
    """Each tag's values, in the order of the steps. A step that was logged again after a resume counts once."""

    def __init__(self, run: Path) -> None:
        self._file = run / CURVES_FILE
        rows = csv.reader(io.StringIO(read_text(self._file, MAX_FILE_BYTES)))
        self._points: dict[float, dict[str, float]] = {}
        try:
            columns = [name.strip() for name in next(rows, [])]
            if "step" not in columns:
                raise ValueError("there is no column 'step' in a header with commas")
            for row in filter(any, rows):
                if len(row) != len(columns):
                    raise ValueError(f"it has {len(row)} cells, and the header {len(columns)}")
                point = {tag: float(cell) for tag, cell in zip(columns, row, strict=True) if cell.strip()}
                if not math.isfinite(point.get("step", math.nan)):
                    raise ValueError("it has no step")
                self._points.setdefault(point["step"], {}).update(point)
        except (ValueError, csv.Error) as error:
            raise InputError(f"{self._file}, line {rows.line_num}: {error}.") from None
        self.tags = [tag for tag in columns if any(tag in point for point in self._points.values())]

    def curve(self, tag: str, effort: str) -> tuple[Floats, Floats]:
        """The effort so far, which is a key of EFFORTS, and the tag's value, wherever both were logged."""
        wanted = EFFORTS[effort], tag
        for name in wanted:
            if name not in self.tags:
                raise InputError(f"{self._file}: {unknown('tag', name, self.tags)}")
        table = np.array([[point.get(name, math.nan) for name in wanted] for _, point in sorted(self._points.items())])
        table = table[np.isfinite(table).all(axis=1)]
        if not len(table) or (np.diff(table[:, 0]) < 0).any():
            raise InputError(f"{self._file}: {tag} cannot be drawn over {wanted[0]}, which is missing or falls.")
        return table[:, 0], table[:, 1]
