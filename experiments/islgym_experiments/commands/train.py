"""`islgym train`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from islgym_experiments.commands import common

Envs = Annotated[
    list[str],
    typer.Argument(
        metavar="ENV...",
        help="An id such as islgym/Mesh-v0, a scenario TOML file, or suite for its five tasks. Several take turns.",
    ),
]
Learner = Annotated[
    str | None,
    typer.Option(
        metavar="value|credit|ppo|imitation|evolution",
        help="value learns from link values, credit asks the simulator what each link's score has gained, and "
        "imitation learns from --teacher. ppo is Stable-Baselines3's own PPO. evolution tunes an agent on the reward.",
        show_default="credit; with free terminals value, or ppo if there are no link values",
    ),
]
Ranges = Annotated[
    list[str] | None,
    typer.Option("--range", metavar="KEY=LOW:HIGH", help="Draw a keyword again and again. May be repeated."),
]


def train(
    envs: Envs,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The run's folder.")],
    learner: Learner = None,
    teacher: Annotated[
        str | None,
        typer.Option(metavar="POLICY", help="What to imitate: anything that --policy takes in a comparison."),
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="The seed, or the first of --seeds.")] = None,
    seeds: Annotated[int | None, typer.Option(min=1, help="Train so many runs at once, into DIR/seed-N.")] = None,
    steps: Annotated[int | None, typer.Option(help="Steps in all.", show_default="the recipe's")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the last checkpoint in DIR.")] = False,
    recipe: Annotated[
        str | None, typer.Option(help="A shipped recipe or a TOML file.", show_default="one that suits ENV")
    ] = None,
    init: Annotated[
        str | None, typer.Option(metavar="AGENT_OR_RUN", help="Start from a shipped agent, a run or a saved model.")
    ] = None,
    validate_every: Annotated[
        int | None, typer.Option(metavar="STEPS", help="Steps between validations.", show_default="the recipe's")
    ] = None,
    network: common.Network = None,
    run_model_code: common.RunModelCode = False,
    objective: common.Objective = None,
    feature: common.Features = None,
    set_: common.Set = None,
    ranges: Ranges = None,
    workers: common.Workers = None,
    ray: common.Ray = None,
) -> None:
    """Train an agent."""
    from islgym_agents.runs.mixture import scenarios_of
    from islgym_experiments.naming.policies import describe, is_run_folder

    scenarios = scenarios_of(envs, **common.parse_keywords(set_, objective, feature))
    options: dict[str, Any] = {"steps": steps, "recipe": recipe, "learner": learner, "network": network, "init": init}
    options |= {"ranges": _parse_ranges(ranges), "validate_every": validate_every}
    if teacher is not None:
        options["teacher"] = describe(teacher, network, run_model_code)
    try:
        if seeds is None and ray is None:
            import islgym_agents

            islgym_agents.train(scenarios, out, seed=seed, resume=resume, **options)
        else:
            from islgym_experiments.jobs.training import train_runs

            train_runs(scenarios, out, seed, seeds, resume=resume, workers=workers, ray_address=ray, **options)
    except KeyboardInterrupt:
        print("Interrupted. The same command with --resume goes on.", file=sys.stderr)
        raise

    compare = ["islgym", "compare", envs[0], "--policy", str(out) if is_run_folder(str(out)) else f"./{out}"]
    compare += [word for assignment in set_ or () for word in ("--set", assignment)]
    for flag, name in (
        ("--network", network),
        ("--objective", objective),
        *(("--feature", name) for name in feature or ()),
    ):
        compare += [flag, name] if name else []
    print(f"Compare it:      {shlex.join(compare)}")
    print(f"See its curves:  {shlex.join(['tensorboard', '--logdir', str(out)])}")


def _parse_ranges(assignments: list[str] | None) -> dict[str, list[str]]:
    from islgym.support import InputError

    ranges = {}
    for assignment in assignments or ():
        key, _, limits = assignment.partition("=")
        if limits.count(":") != 1:
            raise InputError(f"--range {assignment!r}: must be KEY=LOW:HIGH, such as sats_per_plane=10:30.")
        ranges[key.strip()] = [limit.strip() for limit in limits.split(":")]
    return ranges
