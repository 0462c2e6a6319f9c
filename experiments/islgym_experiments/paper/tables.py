"""The findings as tables for a terminal."""

from collections.abc import Iterator

import numpy as np
from rich import box
from rich.table import Column, Table

from islgym_experiments.paper.findings import Finding, Findings, Margin
from islgym_experiments.results.intervals import Estimate


def tables(findings: Findings) -> Iterator[Table]:
    for name, field in Findings.model_fields.items():
        if name == "margins":
            headers = "Links, %", "Time, %", "Over 1 dB, %", "99 %, dB", "All, dB"
            yield _table(field.title, headers, [_margin_row(margin) for margin in findings.margins])
        elif field.title:
            headers = "Here", "95 % from", "to", "Paper", "Ratio"
            yield _table(field.title, headers, [_finding_row(finding) for finding in getattr(findings, name)])


def _table(title: str | None, headers: tuple[str, ...], rows: list[list[str]]) -> Table:
    columns = Column("Case", no_wrap=True), *(Column(header, justify="right") for header in headers)
    table = Table(*columns, title=title, title_justify="left", box=box.SIMPLE_HEAD, collapse_padding=True)
    for row in rows:
        table.add_row(*row)
    return table


def _finding_row(finding: Finding) -> list[str]:
    ours = finding.ours
    row = [finding.case, *(_number(value, 4) for value in (ours.value, ours.low, ours.high))]
    if finding.paper is not None:
        return [*row, _number(finding.paper, 8), f"{ours.value / finding.paper:.2f}"]
    return row if finding.paper_at_most is None else [*row, f"≤ {finding.paper_at_most:g}"]


def _margin_row(margin: Margin) -> list[str]:
    margins_db = margin.for_99_percent_db, margin.for_all_db
    shares = map(_plus_minus, (margin.links_percent, margin.time_percent, margin.over_1_db_percent))
    return [margin.case, *shares, *(f"{margin_db:.2f}" for margin_db in margins_db)]


def _plus_minus(estimate: Estimate) -> str:
    return f"{estimate.value:.2f}" + ("" if estimate.high is None else f" ± {estimate.high - estimate.value:.2f}")


def _number(value: float | None, digits: int) -> str:
    if value is None:
        return ""
    return np.format_float_positional(round(value, 8) + 0.0, digits, fractional=False, trim="-")
