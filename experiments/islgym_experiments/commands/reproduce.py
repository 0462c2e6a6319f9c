"""`islgym reproduce`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from islgym_experiments.commands import common


def reproduce(
    out: Annotated[Path, typer.Option(help="Where the figures go, over earlier ones.")] = Path("runs/reproduce"),
    placements: Annotated[int, typer.Option(min=2, max=50_000, help="Random placements for each result.")] = 2000,
    workers: common.Workers = None,
    as_json: common.Json = False,
) -> None:
    """Set the paper's results and figures beside this model's."""
    from rich.console import Console

    from islgym.support import check_folder
    from islgym_experiments.jobs.trees import write_tree
    from islgym_experiments.paper.figures import figures
    from islgym_experiments.paper.findings import measure, summarise
    from islgym_experiments.paper.tables import tables

    check_folder(out)
    measured = measure(placements, workers)
    findings = summarise(measured)
    write_tree(figures(measured), out)  # first, so that a closed pipe loses nothing
    if as_json:
        print(findings.model_dump_json(indent=2))
    else:
        Console().print(*tables(findings))
    print(f"The figures are in {out}", file=sys.stderr)
