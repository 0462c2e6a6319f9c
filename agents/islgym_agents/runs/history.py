"""The curves that a run has logged, read without torch."""

import math
from pathlib import Path

import numpy as np

from islgym.support import Floats, InputError, possible_tables, read_text, unknown
from islgym_agents.runs.folder import CURVES_FILE

MAX_FILE_BYTES = 100_000_000
EFFORTS = {"steps": "step", "matchings": "time/matchings_evaluated", "time": "time/processor_s"}
HEADLINES = ("validation/over_greedy", "validation/minus_greedy")  # the second where a ratio means nothing


class History:
    """Each tag's values, in the order of the steps. A step that was logged again after a resume counts once."""

    def __init__(self, run: Path) -> None:
        self._file = run / CURVES_FILE
        tables = possible_tables(read_text(self._file, MAX_FILE_BYTES))
        table = next((table for table in tables if "step" in map(str.lower, table.header)), None)
        if table is None:
            raise InputError(f"{self._file} has no column 'step', so it holds no curves of a run.")
        columns = [name.lower() for name in table.header]
        try:
            self._rows = {line: dict(zip(columns, cells, strict=False)) for line, cells in table.rows(lambda _: False)}
        except InputError as error:
            raise InputError(f"{self._file}: {error}") from None
        self.tags = [tag for tag in columns if any(row.get(tag) for row in self._rows.values())]

    def curve(self, tag: str, effort: str) -> tuple[Floats, Floats]:
        """The effort so far, which is a key of EFFORTS, and the tag's value, wherever both are finite."""
        wanted = "step", EFFORTS[effort], tag
        for name in wanted:
            if name not in self.tags:
                raise InputError(f"{self._file}: {unknown('tag', name, self.tags or ['none'])}")
        points = {}
        for line, row in self._rows.items():
            try:
                step, *point = (float(row.get(name) or math.nan) for name in wanted)
            except ValueError as error:
                raise InputError(f"{self._file}, line {line}: {error}.") from None
            if all(map(math.isfinite, [step, *point])):
                points[step] = point
        x, values = np.reshape([points[step] for step in sorted(points)], (-1, 2)).T
        if not len(x) or (np.diff(x) < 0).any():
            raise InputError(f"{self._file}: {tag} cannot be drawn over {EFFORTS[effort]}, which is missing or falls.")
        return x, values
