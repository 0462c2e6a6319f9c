"""`islgym compare`."""

from pathlib import Path
from typing import Annotated

import typer

from islgym_experiments.commands import common


def compare(
    env: common.Env,
    more_policies: common.MorePolicies = None,
    policy: common.Policies = None,
    episodes: common.Episodes = 20,
    set_: common.Set = None,
    bound: common.Bound = False,
    network: common.Network = None,
    json: common.Json = False,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Also write a .json, .csv, .md, .html or .png file. May be repeated."),
    ] = None,
    tensorboard: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Add flat lines to the training curves under this folder.")
    ] = None,
    overwrite: common.Overwrite = False,
    workers: common.Workers = None,
    ray: common.Ray = None,
) -> None:
    """Set policies beside greedy on the same test episodes."""
    from islgym_experiments.comparing.methods import folders_of, parse
    from islgym_experiments.comparing.plan import Plan, carry_out
    from islgym_experiments.comparing.results import Cell
    from islgym_experiments.reports.overlay import check_overlay, write_overlay
    from islgym_experiments.reports.saving import check_file, for_terminal

    for file in out or ():
        check_file(file, overwrite)
    if tensorboard:
        check_overlay(tensorboard, overwrite)
    methods = parse([*(policy or ()), *(more_policies or ())])
    plan = Plan(env, common.parse_keywords(set_), methods, episodes, bound, network)
    comparison = dict(carry_out([plan], workers, ray))[plan]
    common.show(for_terminal([Cell({}, comparison)], json))
    for file in dict.fromkeys(out or ()):
        comparison.save(file, overwrite)
    if tensorboard:
        write_overlay({"": comparison}, tensorboard, folders_of(methods))
