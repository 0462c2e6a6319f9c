"""`islgym export`."""

from pathlib import Path
from typing import Annotated

import typer

from islgym_experiments.commands import common


def export(
    env: common.Env,
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="A .csv, .jsonl, .graphml or .czml file, or a folder for Hypatia.")
    ],
    form: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="NAME", help="csv, jsonl, graphml, czml or hypatia.", show_default="by the ending"
        ),
    ] = None,
    policy: Annotated[
        str,
        typer.Option(metavar="NAME", help="A baseline, a shipped agent, a run folder, links.csv or module:factory."),
    ] = "greedy",
    seed: common.Episode = 0,
    epoch: Annotated[int, typer.Option(min=0, help="The first epoch, or for graphml and hypatia the only one.")] = 0,
    rings: Annotated[bool, typer.Option("--rings", help="Add the rings to a CSV. Other formats have them.")] = False,
    site: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Give two or more, to write the latency between them in each epoch in place of links."
        ),
    ] = None,
    objective: common.Objective = None,
    feature: common.Features = None,
    set_: common.Set = None,
    network: common.Network = None,
    run_model_code: common.RunModelCode = False,
    overwrite: common.Overwrite = False,
) -> None:
    """Write a policy's links for pandas, NetworkX, Hypatia or Cesium."""
    from islgym import load_scenario
    from islgym_experiments.exports.files import save_export
    from islgym_experiments.exports.playback import Playback

    scenario = load_scenario(env, **{"split": "test", **common.parse_keywords(set_, objective, feature)})
    save_export(
        out, form, Playback(scenario, policy, seed, epoch, network, run_model_code), overwrite, rings, site or ()
    )
    common.show(f"Wrote {out}")
