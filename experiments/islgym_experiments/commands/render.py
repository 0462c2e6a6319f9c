"""`islgym render`."""

from pathlib import Path
from typing import Annotated

import typer

from islgym_experiments.commands import common


def render(
    env: common.Env,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="A .png, .pdf or .svg of one epoch, or a .gif up to the episode's end.")
    ],
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="A name, a run folder or module:factory. Give two to compare.", show_default="greedy"
        ),
    ] = None,
    seed: common.Episode = 0,
    epoch: Annotated[int, typer.Option(min=0, help="The epoch to draw, or a GIF's first.")] = 0,
    set_: common.Set = None,
    network: common.Network = None,
    overwrite: common.Overwrite = False,
) -> None:
    """Draw a policy's links on a globe, or two policies side by side."""
    from islgym import load_scenario
    from islgym_experiments.rendering import save_picture

    scenario = load_scenario(env, **{"split": "test", **common.parse_keywords(set_)})
    save_picture(out, scenario, policy or ["greedy"], seed, epoch, network, overwrite)
    print(f"Wrote {out}")
