"""`islgym export`."""

from pathlib import Path
from typing import Annotated

import typer

from islgym_experiments.commands import common


def export(
    env: common.Env,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    policy: Annotated[
        str, typer.Option(metavar="NAME", help="A baseline, a shipped agent, a run folder or module:factory.")
    ] = "greedy",
    seed: common.Episode = 0,
    set_: common.Set = None,
    network: common.Network = None,
    overwrite: common.Overwrite = False,
) -> None:
    """Write a policy's links as CSV, a row for each link and epoch."""
    from islgym import load_scenario
    from islgym.support import check_writable, write_whole
    from islgym_experiments.schedule import schedule_csv

    scenario = load_scenario(env, **{"split": "test", **common.parse_keywords(set_)})
    check_writable(out, overwrite)
    write_whole(out, schedule_csv(scenario, policy, seed, network).encode())
    print(f"Wrote {out}")
