"""Results as tables to read: in a terminal, in Markdown or in HTML."""

import io
from collections import Counter
from collections.abc import Sequence
from html import escape

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from islgym_baselines.replay.policy import describe_unmade
from islgym_experiments.reports import columns
from islgym_experiments.reports.columns import READS_SIMULATOR, Column, as_gain, marked
from islgym_experiments.reports.labels import for_markdown, printable
from islgym_experiments.results.results import SAME_ORBITS, Cell, Results

__all__ = ["Table", "as_gain"]  # copies of the released leaderboard example import as_gain from here

Grid = list[list[str]]  # the headings, and then the rows


class Table:
    """A row for each policy of each cell, rounded for reading. Traffic and ideal routing have tables of their own."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        results = [cell.comparison for cell in cells]
        self._cells = cells
        first = results[0]
        self.title = printable(
            f"{first.environment}: {first.episodes} {first.scenario['split']} episode{'s' * (first.episodes > 1)}"
        )
        self.notes = _notes(results)
        self._names = len(cells[0].keywords) + 1  # the columns that say what a row is about
        self._rewards = columns.reward_columns(results)
        self._details = columns.detail_columns(results)
        further = columns.traffic_columns(results), columns.ideal_columns(results)
        self.groups = [self._rewards + self._details, *filter(None, further)]

    def as_text(self, width: int = 10_000) -> str:
        """For a terminal. The first table is split in two if it would be wider than `width`."""
        parts = [self._as_text(group) for group in self.groups]
        if max(map(cell_len, parts[0].splitlines())) > width:
            parts[:1] = self._as_text(self._rewards), self._as_text(self._details)
        return "\n\n".join([self.title, *parts, "\n".join(self.notes)])

    def as_markdown(self) -> str:
        tables = []
        for group in self.groups:
            header, *rows = ([for_markdown(text) for text in row] for row in self._grid(group))
            rule = ["---"] * self._names + ["--:"] * len(group)
            tables.append("\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows)))
        return "\n\n".join([for_markdown(self.title), *tables, for_markdown(" ".join(self.notes))]) + "\n"

    def as_html(self) -> str:
        def line(tag: str, row: list[str]) -> str:
            kinds = ["name"] * self._names + ["number"] * (len(row) - self._names)
            cells = (f'<{tag} class="{kind}">{escape(text)}</{tag}>' for kind, text in zip(kinds, row, strict=True))
            return f"<tr>{''.join(cells)}</tr>\n"

        tables = (
            f'<div class="wide"><table>\n{line("th", header)}{"".join(line("td", row) for row in rows)}</table></div>'
            for header, *rows in map(self._grid, self.groups)
        )
        return "\n".join([*tables, f'<p class="note">{escape(" ".join(self.notes))}</p>'])

    def _grid(self, group: list[Column]) -> Grid:
        grid = [[*self._cells[0].keywords, "Policy", *(column.heading for column in group)]]
        for keywords, results in self._cells:
            point = [*map(printable, keywords.values())]
            for label, summary in results.summary.items():
                is_reference = label == results.reference
                texts = ("" if is_reference and column.relative else column.text(results, label) for column in group)
                grid.append([*point, marked(label, summary), *texts])
            if results.bound and group[0] == self._rewards[0]:
                grid.append([*point, "upper bound", *(column.of_bound(results, results.bound) for column in group)])
        return grid

    def _as_text(self, group: list[Column]) -> str:
        table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        header, *rows = self._grid(group)
        for number, heading in enumerate(header):
            two_lines = "\n".join(heading.rsplit(" ", 1))
            table.add_column(Text(two_lines), justify="left" if number < self._names else "right")
        for row in rows:
            table.add_row(*map(Text, row))
        text = io.StringIO()
        Console(file=text, width=10_000, color_system=None, force_jupyter=False).print(table)
        return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def unmade_notes(results: Sequence[Results]) -> list[str]:
    """For each policy whose file has links that failed. The cells of a sweep are added up."""
    totals: dict[str, Counter[str]] = {}
    for each in results:
        for label, counts in each.unmade_links.items():
            totals.setdefault(label, Counter()).update(counts)
    return [f"Policy {label!r}: {describe_unmade(counts)}" for label, counts in totals.items()]


def _notes(results: list[Results]) -> list[str]:
    first = results[0]
    runs = " and runs" * any(summary.runs > 1 for summary in first.summary.values())
    notes = [f"Brackets hold paired 95 % intervals over episodes{runs}."]
    if first.episodes == 1:
        notes = ["One episode is too few for an interval."]
    elif first.scenario.get("start_time"):
        notes.append(SAME_ORBITS)
    if any(each.objective.is_custom and each.ratio(each.reference) is None for each in results):
        notes.append("Some rewards are zero or negative, so a ratio of them would mean nothing.")
    if any(each.simulator_readers for each in results):
        notes.append(f"{READS_SIMULATOR} reads the simulator, and not only the observation.")
    if kinds := dict.fromkeys(each.bound.kind for each in results if each.bound):
        notes.append(f"The gap is from {first.reference} to the upper bound: {'; '.join(kinds)}.")
        if any("loose" in kind for kind in kinds):
            notes.append("A loose bound ignores interference that no policy can avoid.")
        if any(each.bound and each.objective.name == "throughput" for each in results):
            notes.append("The bound allows ideal routing, so part of the gap may be out of any policy's reach.")
    if first.ideal_routing:
        notes.append(f"Ideal routing is sampled in {first.ideal_routing} of each episode's epochs.")
    notes += unmade_notes(results)
    return [*map(printable, notes), *dict.fromkeys(printable(remark) for each in results for remark in each.remarks)]
