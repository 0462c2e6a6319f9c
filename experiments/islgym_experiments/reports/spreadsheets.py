"""Results as CSV, unrounded."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, repeat
from typing import Any, get_args

from islgym_experiments.reports.labels import for_spreadsheet
from islgym_experiments.results.intervals import Estimate
from islgym_experiments.results.measures import Summary
from islgym_experiments.results.results import TASK, Cell, Results, is_suite, score


def as_csv(cells: Sequence[Cell]) -> str:
    """A row for each policy of each cell, with a column for each limit of an interval. A suite's scores come last."""
    rows = [
        {**keywords, "policy": label, **_flat(summary, results)}
        for keywords, results in cells
        for label, summary in results.summary.items()
    ]
    first = cells[0].comparison
    for label in first.summary if is_suite(cells) else ():
        limits = _limits("ratio_to_reference", score(cells, label))
        rows.append({TASK: "score", "policy": label, "reference": first.reference, **limits})
    return _lines([rows[0], *([_as_text(row.get(name)) for name in rows[0]] for row in rows)])


def epochs_as_csv(cells: Sequence[Cell]) -> Iterator[str]:
    """A row for each epoch of each cell, policy, run and episode, in pieces."""
    metrics = dict.fromkeys(metric for cell in cells for metric in cell.comparison.rows[0].per_epoch)
    yield _lines([[*cells[0].keywords, "policy", "run", "episode", "epoch", *metrics]])
    for keywords, results in cells:
        for row in results.rows:
            names = (repeat(_as_text(name)) for name in (*keywords.values(), row.policy, row.run, row.episode))
            values = (row.per_epoch.get(metric, repeat(None)) for metric in metrics)
            yield _lines(zip(*names, count(), *values, strict=False))


def _lines(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def _as_text(value: object) -> object:
    return for_spreadsheet(str(value)) if isinstance(value, str | list) else value


def _flat(summary: Summary, results: Results) -> dict[str, Any]:
    bound = results.bound
    columns: dict[str, Any] = {"objective": results.objective.name, "reference": results.reference}
    means = {}
    for name, value in summary:
        kind = Summary.model_fields[name].annotation
        if Estimate in (kind, *get_args(kind)):
            columns |= _limits(name, value)
        else:
            means[name] = value
    return columns | means | {"bound_mbps": bound and bound.mean_mbps, "bound_kind": bound and bound.kind}


def _limits(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    limits = (estimate.value, estimate.low, estimate.high) if estimate else (None, None, None)
    return dict(zip((name, f"{name}_low", f"{name}_high"), limits, strict=True))
