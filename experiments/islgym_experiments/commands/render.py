"""`islgym render`."""

from pathlib import Path
from typing import Annotated

import typer

from islgym_experiments.commands import common


def render(
    env: common.Env,
    out: Annotated[
        Path,
        typer.Option(metavar="FILE", help="A .png, .pdf or .svg of one epoch, or a .gif of the episode from there."),
    ],
    policy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A name, a run folder, links.csv or module:factory. Give two to compare.",
            show_default="greedy",
        ),
    ] = None,
    seed: common.Episode = 0,
    epoch: Annotated[int, typer.Option(min=0, help="The epoch to draw, or a GIF's first.")] = 0,
    flat: Annotated[bool, typer.Option("--flat", help="Draw a flat map of the whole Earth, not a globe.")] = False,
    route: Annotated[
        tuple[str, str] | None, typer.Option(metavar="FROM TO", help="Draw the path between two named sites.")
    ] = None,
    objective: common.Objective = None,
    feature: common.Features = None,
    set_: common.Set = None,
    network: common.Network = None,
    run_model_code: common.RunModelCode = False,
    overwrite: common.Overwrite = False,
) -> None:
    """Draw a policy's links, or two policies', on a globe or a map."""
    from islgym import load_scenario
    from islgym_experiments.exports.pictures import save_picture
    from islgym_experiments.exports.playback import Playback

    scenario = load_scenario(env, **{"split": "test", **common.parse_keywords(set_, objective, feature)})
    playbacks = [Playback(scenario, name, seed, epoch, network, run_model_code) for name in policy or ["greedy"]]
    save_picture(out, playbacks, overwrite, flat, route)
    common.show(f"Wrote {out}")
