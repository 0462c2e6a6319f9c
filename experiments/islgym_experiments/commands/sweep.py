"""`islgym sweep`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from islgym_experiments.commands import common


def sweep(
    env: common.Env,
    grid: Annotated[
        list[str], typer.Option(metavar="KEY=A,B,...", help="A keyword and its values. Repeat it for each axis.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the results. Finished cells in it are not redone.")],
    more_policies: common.MorePolicies = None,
    policy: common.Policies = None,
    reference: common.Reference = None,
    episodes: common.Episodes = 20,
    set_: common.Set = None,
    objective: common.Objective = None,
    feature: common.Features = None,
    bound: common.Bound = False,
    traffic: common.Traffic = False,
    ideal_routing: common.IdealRouting = 0,
    network: common.Networks = None,
    run_model_code: common.RunModelCode = False,
    json: common.Json = False,
    tensorboard: Annotated[bool, typer.Option("--tensorboard", help="Write TensorBoard logs in DIR too.")] = False,
    workers: common.Workers = None,
    ray: common.Ray = None,
) -> None:
    """Compare policies at each point of a grid of keywords."""
    from islgym_experiments.comparing.options import Options
    from islgym_experiments.comparing.provenance import command_line
    from islgym_experiments.comparing.sweep import parse_grid, run_sweep
    from islgym_experiments.naming.methods import folders_of, parse
    from islgym_experiments.reports.overlay import write_overlay
    from islgym_experiments.reports.saving import for_terminal

    keywords = common.parse_keywords(set_, objective, feature)
    methods = parse([*(policy or ()), *(more_policies or ())])
    options = Options(
        episodes,
        bound,
        traffic,
        ideal_routing,
        network=[*(network or ())],
        run_model_code=run_model_code,
        reference=reference,
        command=command_line(sys.argv[1:]),
    )
    try:
        cells = run_sweep(env, keywords, parse_grid(grid), methods, out, options, workers, ray)
    except KeyboardInterrupt:
        print("Interrupted. The same command goes on from the finished cells.", file=sys.stderr)
        raise
    common.show(for_terminal(cells, json))
    if tensorboard:
        write_overlay(cells, out, folders_of(methods))
    common.show(f"The report is {out / 'report.html'}.", sys.stderr)
