"""Results as CSV, unrounded. Columns keep their places from release to release, so new ones go last."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, repeat
from typing import Any

from islgym_experiments.reports.labels import for_spreadsheet
from islgym_experiments.results.intervals import Estimate
from islgym_experiments.results.results import MEANS, Cell, Results, Summary


def as_csv(cells: Sequence[Cell]) -> str:
    """A row for each policy of each cell, with a column for each limit of an interval."""
    rows = [
        {**keywords, "policy": label, **_flat(summary, results)}
        for keywords, results in cells
        for label, summary in results.summary.items()
    ]
    return _lines([rows[0], *([*map(_as_text, row.values())] for row in rows)])


def epochs_as_csv(results: Results) -> Iterator[str]:
    """A row for each epoch of each policy, run and episode, in pieces."""
    yield _lines([["policy", "run", "episode", "epoch", *results.rows[0].per_epoch]])
    for row in results.rows:
        names = map(repeat, (for_spreadsheet(row.policy), row.run, row.episode))
        yield _lines(zip(*names, count(), *row.per_epoch.values(), strict=False))


def _lines(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def _as_text(value: object) -> object:
    return for_spreadsheet(str(value)) if isinstance(value, str | list) else value


def _flat(summary: Summary, results: Results) -> dict[str, Any]:
    bound = results.bound
    # What holds for all policies stands where its release put it, after the last field of that time.
    after: dict[str, dict[str, Any]] = {
        "connected": {"bound_mbps": bound and bound.mean_mbps, "bound_kind": bound and bound.kind},
        "ideal_to_greedy": {"objective": results.objective.name, "reference": results.reference},
    }
    columns: dict[str, Any] = {}
    for name, value in summary:
        if isinstance(value, Estimate) or (value is None and name not in MEANS):
            limits = (value.value, value.low, value.high) if value else (None, None, None)
            columns |= dict(zip((name, f"{name}_low", f"{name}_high"), limits, strict=True))
        else:
            columns[name] = value
        columns |= after.get(name, {})
    return columns
