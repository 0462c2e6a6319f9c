"""`islgym compare`."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from islgym_experiments.commands import common


def compare(
    env: Annotated[
        str,
        typer.Argument(
            metavar="ENV",
            help="An id such as islgym/Mesh-v0, a scenario TOML file, several of these with commas between, or suite.",
        ),
    ],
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
        typer.Option(
            metavar="FILE", help="Also write a .json, .csv, .md, .tex, .html, .png, .pdf or .svg file. May be repeated."
        ),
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
    """Set policies beside a reference on the same test episodes, of one scenario or of several."""
    from islgym.support import InputError, check_writable
    from islgym_experiments.comparing.options import Options
    from islgym_experiments.comparing.plan import run_comparison
    from islgym_experiments.comparing.provenance import command_line
    from islgym_experiments.naming.methods import folders_of, parse
    from islgym_experiments.reports.overlay import check_overlay, write_overlay
    from islgym_experiments.reports.saving import check_files, for_terminal

    files = list(dict.fromkeys(out or ()))
    check_files(files, overwrite)
    if per_epoch:
        if per_epoch.suffix.lower() != ".csv" or per_epoch.resolve() in map(Path.resolve, files):
            raise InputError(f"{per_epoch}: the rows of the epochs need a file of their own, whose name ends in .csv.")
        check_writable(per_epoch, overwrite)
    if tensorboard:
        check_overlay(tensorboard, overwrite)
    methods = parse([*(policy or ()), *(more_policies or ())])
    options = Options(
        episodes=episodes,
        bound=bound,
        traffic=traffic,
        ideal_routing=ideal_routing,
        per_epoch=bool(per_epoch),
        network=[*(network or ())],
        run_model_code=run_model_code,
        reference=reference,
        command=command_line(sys.argv[1:]),
        save_links=save_links,
        overwrite=overwrite,
        other_files=[*files, *filter(None, [per_epoch])],
    )
    result = run_comparison(env, common.parse_keywords(set_, objective, feature), methods, options, workers, ray)
    with ExitStack() as outputs:  # each is tried whatever becomes of the others, from the last here to the first
        outputs.callback(lambda: common.show(for_terminal(result.cells, json)))
        if tensorboard:
            outputs.callback(write_overlay, result.cells, tensorboard, folders_of(methods))
        if per_epoch:
            outputs.callback(result.save_epochs, per_epoch, overwrite)
        for file in sorted(files, key=lambda file: file.suffix.lower() == ".json"):  # all else can be made from it
            outputs.callback(result.save, file, overwrite)
