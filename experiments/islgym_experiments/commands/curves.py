"""`islgym curves`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from islgym_experiments.commands import common


class Effort(StrEnum):
    steps = "steps"
    matchings = "matchings"
    time = "time"


def curves(
    runs: Annotated[
        list[str],
        typer.Argument(
            metavar="[LABEL=]RUN[,RUN...]", help="One for each method: its run folders, or a folder of seeds."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .pdf, .png or .svg file.")],
    tag: Annotated[
        str | None,
        typer.Option(help="What to draw: a tag that training logs.", show_default="the validation against greedy"),
    ] = None,
    x: Annotated[Effort, typer.Option(help="Steps, matchings evaluated, or processor time.")] = Effort.steps,
    overwrite: common.Overwrite = False,
) -> None:
    """Draw the learning curves of several methods, with bands over their seeds."""
    from islgym_experiments.naming.methods import run_folders
    from islgym_experiments.reports.drawing import save_figure
    from islgym_experiments.reports.learning_curves import learning_curves
    from islgym_experiments.reports.saving import PICTURES, check_files

    check_files([out], None, overwrite, PICTURES)
    save_figure(learning_curves(run_folders(runs), tag, x.value), out)
    common.show(f"Wrote {out}")
