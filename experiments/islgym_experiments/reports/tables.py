"""Results as tables to read: in a terminal, or in Markdown, HTML or TeX."""

import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from islgym.scenario import SUITE
from islgym_baselines.replay.policy import describe_unmade
from islgym_experiments.reports import columns
from islgym_experiments.reports.columns import READS_SIMULATOR, described, marked, text_of
from islgym_experiments.reports.labels import for_markdown, for_tex, printable
from islgym_experiments.results.intervals import ratio
from islgym_experiments.results.results import SAME_ORBITS, Cell, Results, is_suite, score

_INTERVAL = r"\[[-+$\d., ]+\]"
LITTLE_TO_WIN = 0.02  # the share of the demand that is lost in space, under which the links hardly matter


class Grid(NamedTuple):
    title: str
    names: int  # how many columns say what a row is about
    rows: list[list[str]]  # the first holds the headings


class Table:
    """A row for each policy of each cell, rounded for reading. A suite is led by one grid of its gains and scores."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self._cells = cells
        self._results = [cell.comparison for cell in cells]
        first = self._results[0]
        episodes = f"{first.episodes} {first.scenario['split']} episode{'s' * (first.episodes > 1)}"
        title = f"{_suite_name(cells)}: {episodes} each" if is_suite(cells) else f"{first.environment}: {episodes}"
        self.title = printable(title)
        self.notes = _notes(cells)
        self.groups = columns.groups_of(self._results)
        self._scores = [self._score_grid()] if is_suite(cells) else []
        self._grids = [*self._scores, *(self._grid(title, keys) for title, keys in self.groups.items())]

    def as_text(self, width: int = 10_000) -> str:
        """For a terminal, in which a grid is split to fit `width`. Of a suite it has no details unless asked for."""
        grids = self._grids
        if self._scores:
            asked = [""] * any(each.bound for each in self._results) + ["Ideal routing"]
            grids = [*self._scores, *(grid for grid in grids[1:] if grid.title in asked)]
        parts = [f"{grid.title}\n{_fitted(grid, width)}".lstrip("\n") for grid in grids]
        return "\n\n".join([self.title, *parts, "\n".join(self.notes)])

    def as_markdown(self) -> str:
        parts = [for_markdown(self.title)]
        for title, names, rows in self._grids:
            header, *body = ([for_markdown(text) for text in row] for row in rows)
            rule = ["---"] * names + ["--:"] * (len(header) - names)
            parts += [f"**{for_markdown(title)}**"] * bool(title)
            parts += ["\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))]
        return "\n\n".join([*parts, for_markdown(" ".join(self.notes))]) + "\n"

    def as_html(self) -> list[str]:
        """The first grid with the notes, and then each of the others."""
        parts = []
        for title, names, rows in self._grids:
            lines = []
            for number, row in enumerate(rows):
                tag = "td" if number else "th"
                numbers = (re.sub(_INTERVAL, r"<small>\g<0></small>", escape(text)) for text in row[names:])
                cells = [f'<{tag} class="name">{escape(text)}</{tag}>' for text in row[:names]]
                cells += [f'<{tag} class="number">{text}</{tag}>' for text in numbers]
                lines.append(f"<tr>{''.join(cells)}</tr>\n")
            heading = f"<h3>{escape(title)}</h3>" * bool(title)
            parts.append(f'{heading}<div class="wide"><table>\n{"".join(lines)}</table></div>')
        parts[0] += f'\n<p class="note">{escape(" ".join(self.notes))}</p>'
        return parts

    def as_tex(self) -> str:
        """One booktabs tabular with the main figures. The title and the notes are comments, for a caption."""
        shown = [key for keys in self.groups.values() for key in keys]
        keys = [key for key in ("latency_ms", "acquisitions_per_day") if key in shown]
        _, names, rows = self._scores[0] if self._scores else self._grid("", [*self.groups[""], *keys])
        header = [*map(for_tex, rows[0][:names]), *(_stacked(map(for_tex, _lines(text))) for text in rows[0][names:])]
        body = [[*map(for_tex, row[:names]), *map(_tex_number, row[names:])] for row in rows[1:]]
        head, *lines = (" & ".join(row) + r" \\" for row in (header, *body))
        if self._scores:
            lines.insert(-1, r"\midrule")
            if gains := len(header) - 2:
                head = rf" & & \multicolumn{{{gains}}}{{c}}{{{for_tex(self._scores[0].title)}}} \\" + f"\n{head}"
        comments = [f"% {line}" for line in (r"Needs \usepackage{booktabs}.", self.title, *self.notes)]
        begin = rf"\begin{{tabular}}{{{'l' * names}{'r' * (len(header) - names)}}}"
        return "\n".join([*comments, begin, r"\toprule", head, r"\midrule", *lines, r"\bottomrule", "\\end{tabular}\n"])

    def _grid(self, title: str, keys: list[str]) -> Grid:
        names = [*self._cells[0].keywords, "Policy"]
        rows = [[*names, *(described(key, self._results)[0] for key in keys)]]
        for keywords, results in self._cells:
            point = [*map(printable, keywords.values())]
            for label in results.summary:
                rows.append([*point, marked(label, results), *(text_of(key, results, label) for key in keys)])
            if results.bound and "reward" in keys:
                gain = columns.as_gain(ratio(results.bound.reward, results.values(results.reference)))
                texts = {"reward": columns.figures(results.bound.mean_mbps, 5), "ratio_to_reference": gain}
                rows.append([*point, "upper bound", *(texts.get(key, "") for key in keys)])
        return Grid(title, len(names), rows)

    def _score_grid(self) -> Grid:
        reference = self._results[0].reference
        labels = [label for label in self._results[0].summary if label != reference]
        lead = columns.lead_of(self._results)
        unit = columns.objective_of(self._results).unit
        header = ["Scenario", marked(reference, *self._results) + printable(f" ({unit})" * bool(unit))]
        rows = [[*header, *(marked(label, *self._results) for label in labels)]]
        for cell in self._cells:
            name = printable(cell.name).removeprefix("islgym/")
            leads = (text_of(lead, cell.comparison, label) for label in labels)
            rows.append([name, text_of("reward", cell.comparison, reference), *leads])
        rows.append(["Score", "", *(columns.as_score(score(self._cells, label)) for label in labels)])
        return Grid(described(lead, self._results)[0], 1, rows)


def unmade_notes(results: Sequence[Results]) -> list[str]:
    """For each policy whose file has links that failed. The cells are added up."""
    totals: dict[str, Counter[str]] = {}
    for each in results:
        for label, counts in each.unmade_links.items():
            totals.setdefault(label, Counter()).update(counts)
    return [f"Policy {label!r}: {describe_unmade(counts)}" for label, counts in totals.items()]


def _suite_name(cells: Sequence[Cell]) -> str:
    """With the keywords that were changed in all its scenarios, which follow the name in each one's title."""
    first, *others = (cell.comparison.environment.split(", ")[1:] for cell in cells)
    whole = tuple(cell.name for cell in cells) == SUITE
    name = "The suite" if whole else f"{len(cells)} scenario{'s' * (len(cells) > 1)}"
    return ", ".join([name, *(change for change in first if all(change in other for other in others))])


def _fitted(grid: Grid, width: int) -> str:
    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    header, *rows = grid.rows
    for number, heading in enumerate(header):
        table.add_column(Text("\n".join(_lines(heading))), justify="left" if number < grid.names else "right")
    for row in rows:
        table.add_row(*map(Text, row))
    text = io.StringIO()
    Console(file=text, width=10_000, color_system=None, force_jupyter=False).print(table)
    lines = [line.rstrip() for line in text.getvalue().splitlines()]
    if max(map(cell_len, lines)) <= width or len(header) < grid.names + 2:
        return "\n".join(lines)
    middle = (grid.names + len(header)) // 2
    halves = [row[:middle] for row in grid.rows], [row[: grid.names] + row[middle:] for row in grid.rows]
    return "\n\n".join(_fitted(grid._replace(rows=half), width) for half in halves)


def _lines(heading: str) -> list[str]:
    """A heading in two lines, broken at the space nearest to its middle. A mark stays with its label."""
    spaces = [space.start() for space in re.finditer(f" (?!{READS_SIMULATOR}|runs)", heading)]
    if not spaces:
        return [heading]
    at = min(spaces, key=lambda space: abs(2 * space - len(heading)))
    return [heading[:at], heading[at + 1 :]]


def _stacked(lines: Iterable[str]) -> str:
    return r"\shortstack[r]{" + r"\\".join(rf"\strut {line}" for line in lines) + "}"


def _tex_number(text: str) -> str:
    """With true minus signs, and the interval in smaller type."""
    text = re.sub(r"[+-]", r"$\g<0>$", text).replace(" %", r"\,\%")
    return re.sub(_INTERVAL, r"{\\scriptsize \g<0>}", text)


def _notes(cells: Sequence[Cell]) -> list[str]:
    results = [cell.comparison for cell in cells]
    first = results[0]
    runs = " and runs" * any(summary.runs > 1 for summary in first.summary.values())
    notes = [f"Brackets hold paired 95 % intervals over episodes{runs}."]
    if first.episodes == 1:
        notes = ["One episode is too few for an interval."]
    elif first.scenario.get("start_time") and first.scenario["split"] == "test":
        notes.append(SAME_ORBITS)
    if is_suite(cells):
        notes.append(f"A score is the geometric mean of the ratios to {first.reference}.")
    if any(each.simulator_readers for each in results):
        notes.append(f"{READS_SIMULATOR} reads the simulator, and not only the observation.")
    if kinds := dict.fromkeys(each.bound.kind for each in results if each.bound):
        notes.append(f"The gap runs from {first.reference} to the upper bound, whose method is: {'; '.join(kinds)}.")
        if any("loose" in kind for kind in kinds):
            notes.append("A loose bound ignores interference that no policy can avoid.")
    if sampled := max(each.ideal_routing for each in results):
        notes.append(f"Ideal routing is sampled in {sampled} of each episode's epochs.")
    notes += filter(None, map(_little_to_win, cells))
    notes += unmade_notes(results)
    return list(dict.fromkeys(map(printable, [*notes, *(remark for each in results for remark in each.remarks)])))


def _little_to_win(cell: Cell) -> str | None:
    results = cell.comparison
    summary = results.summary[results.reference]
    if results.objective.name != "throughput" or summary.lost_in_links_share is None:
        return None
    in_space = summary.lost_in_links_share + (summary.no_path_share or 0)
    if in_space >= LITTLE_TO_WIN:
        return None
    where = f"in {cell.name}" if cell.keywords else "here"
    return (
        f"Topology hardly matters {where}: {results.reference} loses {100 * in_space:.1f} % of the demand in "
        f"space, and {text_of('lost_at_ground_share', results, results.reference)} at the ground."
    )
