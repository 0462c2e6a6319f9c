"""Results as a table: for a terminal, Markdown, HTML or a spreadsheet."""

import csv
import io
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from islgym_experiments.comparing.results import GREEDY, SAME_ORBITS, Cell, Comparison, Summary
from islgym_experiments.intervals import Estimate
from islgym_experiments.reports.labels import for_markdown, for_spreadsheet, printable

READS_SIMULATOR = "†"
_DETAILS = ["Decision (ms)", "Link changes", "Interference loss", "5th pct. link (Mbit/s)", "Connected"]


class Table:
    """A row for each policy of each cell, rounded for reading."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        first = cells[0].comparison
        self.title = printable(f"{first.environment}: {first.episodes} {first.scenario['split']} episode")
        self.title += "s" * (first.episodes > 1)
        self.names = len(cells[0].keywords) + 1  # the columns that say what a row is about
        rates = ["Rate (Mbit/s)", "Gain over greedy", *(["Gap closed"] if first.bound else [])]
        self.header = [*cells[0].keywords, "Policy", *rates, *_DETAILS]
        self.rows = [
            [*map(printable, cell.keywords.values()), *row] for cell in cells for row in _rows(cell.comparison)
        ]
        self.notes = _notes([cell.comparison for cell in cells])

    def as_text(self, width: int = 10_000) -> str:
        """For a terminal: one table, or two if one would be wider than `width`."""
        names, details = range(self.names), range(len(self.header) - len(_DETAILS), len(self.header))
        parts = [self._columns_as_text(range(len(self.header)))]
        if max(map(cell_len, parts[0].splitlines())) > width:
            parts = [self._columns_as_text(range(details.start)), self._columns_as_text([*names, *details])]
        return "\n\n".join([self.title, *parts, "\n".join(self.notes)])

    def as_markdown(self) -> str:
        header, *rows = ([for_markdown(text) for text in row] for row in (self.header, *self.rows))
        rule = ["---" if column < self.names else "--:" for column in range(len(header))]
        table = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
        return "\n\n".join([for_markdown(self.title), table, for_markdown(" ".join(self.notes))]) + "\n"

    def as_html(self) -> str:
        def line(tag: str, row: list[str]) -> str:
            kinds = ["name"] * self.names + ["number"] * (len(row) - self.names)
            cells = (f'<{tag} class="{kind}">{escape(text)}</{tag}>' for kind, text in zip(kinds, row, strict=True))
            return f"<tr>{''.join(cells)}</tr>\n"

        table = f"<table>\n{line('th', self.header)}{''.join(line('td', row) for row in self.rows)}</table>"
        return f'<div class="wide">{table}</div>\n<p class="note">{escape(" ".join(self.notes))}</p>'

    def _columns_as_text(self, columns: Sequence[int]) -> str:
        table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for column in columns:
            two_lines = "\n".join(self.header[column].rsplit(" ", 1))
            table.add_column(Text(two_lines), justify="left" if column < self.names else "right")
        for row in self.rows:
            table.add_row(*(Text(row[column]) for column in columns))
        text = io.StringIO()
        Console(file=text, width=10_000, color_system=None, force_jupyter=False).print(table)
        return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def as_csv(cells: Sequence[Cell]) -> str:
    """The same rows unrounded, with a column for each end of an interval."""
    rows = [
        {**keywords, "policy": label, **_flat(summary), **_flat_bound(comparison)}
        for keywords, comparison in cells
        for label, summary in comparison.summary.items()
    ]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0])
    for row in rows:
        writer.writerow(
            for_spreadsheet(str(value)) if isinstance(value, str | list) else value for value in row.values()
        )
    return text.getvalue()


def marked(label: str, summary: Summary) -> str:
    """A policy's label, with its number of runs and whether it reads the simulator."""
    runs = f" ({summary.runs} runs)" if summary.runs > 1 else ""
    return printable(label) + runs + f" {READS_SIMULATOR}" * summary.reads_simulator


def as_gain(ratio: Estimate | None) -> str:
    """A ratio as the per cent by which it exceeds 1, with its interval."""
    return _percent(ratio, "+.2f", less=1)


def _rows(comparison: Comparison) -> list[list[str]]:
    rows = []
    for label, summary in comparison.summary.items():
        gain = "" if label == GREEDY else as_gain(summary.ratio_to_greedy)
        gap = "" if label == GREEDY else _percent(summary.gap_closed, ".0f")
        if summary.gap_closed and summary.gap_closed.value < -1:
            gap = "none"  # thousands of per cent below zero would only widen the column
        rates = [_figures(summary.sum_mbps.value, 5), gain, *([gap] if comparison.bound else [])]
        details = [
            _figures(summary.decision_ms, 2),
            f"{summary.links_changed:,.1f}",
            f"{_figures(100 * summary.interference_loss, 2)} %",
            _figures(summary.p5_link_mbps, 3),
            f"{100 * summary.connected:.1f} %",
        ]
        rows.append([marked(label, summary), *rates, *details])
    if comparison.bound:
        bound = _figures(comparison.bound.mean_mbps, 5)
        gain = as_gain(comparison.bound.ratio_to(comparison.values(GREEDY)))
        rows.append(["upper bound", bound, gain, "", *[""] * len(_DETAILS)])
    return rows


def _notes(comparisons: list[Comparison]) -> list[str]:
    first = comparisons[0]
    runs = " and runs" * any(summary.runs > 1 for summary in first.summary.values())
    notes = [f"Brackets hold paired 95 % intervals over episodes{runs}."]
    if first.episodes == 1:
        notes = ["One episode is too few for an interval."]
    elif first.scenario.get("start_time"):
        notes.append(SAME_ORBITS)
    if any(comparison.simulator_readers for comparison in comparisons):
        notes.append(f"{READS_SIMULATOR} reads the simulator, and not only the observation.")
    if kinds := dict.fromkeys(comparison.bound.kind for comparison in comparisons if comparison.bound):
        notes.append(printable(f"The gap is from greedy to the upper bound: {'; '.join(kinds)}."))
        if any("loose" in kind for kind in kinds):
            notes.append("A loose bound ignores interference that no policy can avoid.")
    return notes


def _figures(value: float, figures: int) -> str:
    """At least so many significant figures, and never an exponent."""
    decimals = figures - 1 - int(np.floor(np.log10(abs(value)))) if value else 0
    return f"{value:,.{min(max(decimals, 0), 8)}f}"


def _percent(estimate: Estimate | None, spec: str, less: float = 0) -> str:
    if estimate is None:
        return "n/a"
    value, *ends = (format(100 * (number - less), spec) for number in estimate.model_dump(exclude_none=True).values())
    return f"{value} % [{', '.join(ends)}]" if ends else f"{value} %"


def _flat(summary: Summary) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name, value in summary:
        if value is None or isinstance(value, Estimate):
            ends = (value.value, value.low, value.high) if value else (None, None, None)
            columns |= dict(zip((name, f"{name}_low", f"{name}_high"), ends, strict=True))
        else:
            columns[name] = value
    return columns


def _flat_bound(comparison: Comparison) -> dict[str, Any]:
    bound = comparison.bound
    return {"bound_mbps": bound and bound.mean_mbps, "bound_kind": bound and bound.kind}
