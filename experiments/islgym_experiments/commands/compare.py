"""`islgym compare`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from islgym_experiments.commands import common


def compare(
    env: common.Env,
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
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Also write a .json, .csv, .md, .html or .png file. May be repeated."),
    ] = None,
    per_epoch: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a .csv file with a row for every epoch.")
    ] = None,
    save_links: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each policy's links as DIR/LABEL.csv, to be played again.")
    ] = None,
    tensorboard: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Add flat lines to the training curves under this folder.")
    ] = None,
    overwrite: common.Overwrite = False,
    workers: common.Workers = None,
    ray: common.Ray = None,
) -> None:
    """Set policies beside a reference on the same test episodes."""
    from islgym_experiments.comparing.options import Options
    from islgym_experiments.comparing.plan import run_comparison
    from islgym_experiments.comparing.provenance import command_line
    from islgym_experiments.naming.methods import folders_of, parse
    from islgym_experiments.reports.overlay import check_overlay, write_overlay
    from islgym_experiments.reports.saving import check_files, for_terminal
    from islgym_experiments.results.results import Cell

    check_files(out or [], per_epoch, overwrite)
    if tensorboard:
        check_overlay(tensorboard, overwrite)
    methods = parse([*(policy or ()), *(more_policies or ())])
    networks = [*(network or ())]
    command = command_line(sys.argv[1:])
    options = Options(
        episodes, bound, traffic, ideal_routing, bool(per_epoch), networks, run_model_code, reference, command
    )
    options = replace(
        options, save_links=save_links, overwrite=overwrite, other_files=[*(out or ()), *filter(None, [per_epoch])]
    )
    comparison = run_comparison(env, common.parse_keywords(set_, objective, feature), methods, options, workers, ray)
    common.show(for_terminal([Cell({}, comparison)], json))
    for file in dict.fromkeys(out or ()):
        comparison.save(file, overwrite)
    if per_epoch:
        comparison.save_epochs(per_epoch, overwrite)
    if tensorboard:
        write_overlay({"": comparison}, tensorboard, folders_of(methods))
