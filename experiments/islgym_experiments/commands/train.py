"""`islgym train`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from islgym_experiments.commands import common


def train(
    env: common.Env,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The run's folder.")],
    seed: Annotated[int | None, typer.Option(min=0, help="The seed, or the first of --seeds.")] = None,
    seeds: Annotated[int | None, typer.Option(min=1, help="Train so many runs at once, into DIR/seed-N.")] = None,
    steps: Annotated[int | None, typer.Option(help="Steps in all.", show_default="the recipe's")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the last checkpoint in DIR.")] = False,
    recipe: Annotated[
        str | None, typer.Option(help="A shipped recipe or a TOML file.", show_default="one that suits ENV")
    ] = None,
    network: common.Network = None,
    set_: common.Set = None,
    workers: common.Workers = None,
    ray: common.Ray = None,
) -> None:
    """Train an agent with PPO."""
    import islgym
    from islgym_experiments.policies import is_run_folder

    scenario = islgym.load_scenario(env, **common.parse_keywords(set_))
    try:
        if seeds is None and ray is None:
            import islgym_agents

            islgym_agents.train(scenario, out, seed=seed, steps=steps, resume=resume, recipe=recipe, network=network)
        else:
            from islgym_experiments.seeds import train_runs

            train_runs(
                scenario, out, seed, seeds,
                steps=steps, resume=resume, recipe=recipe, network=network, workers=workers, ray_address=ray,
            )  # fmt: skip
    except KeyboardInterrupt:
        print("Interrupted. The same command with --resume goes on.", file=sys.stderr)
        raise

    compare = ["islgym", "compare", env, "--policy", str(out) if is_run_folder(str(out)) else f"./{out}"]
    compare += [word for assignment in set_ or () for word in ("--set", assignment)]
    compare += ["--network", network] if network else []
    print(f"Compare it with greedy:  {shlex.join(compare)}")
    print(f"See its curves:          {shlex.join(['tensorboard', '--logdir', str(out)])}")
