"""Arguments and output that several commands share."""

import os
import sys
from typing import Annotated, Any, TextIO

import typer

Env = Annotated[str, typer.Argument(metavar="ENV", help="An id such as islgym/Mesh-v0, or a scenario TOML file.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a keyword of the scenario. May be repeated."),
]
Workers = Annotated[int | None, typer.Option(min=1, help="Local processes.", show_default="one a core")]
Ray = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Ray cluster: HOST:PORT, or auto.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what an earlier call has written.")]
Episode = Annotated[int, typer.Option(min=0, help="The episode of the test split.")]
Network = Annotated[str | None, typer.Option(metavar="MODULE:CLASS", help="Your own, such as 'mine:Net(width=16)'.")]
Networks = Annotated[
    list[str] | None,
    typer.Option("--network", metavar="MODULE:CLASS", help="Your own torch network. Repeat it for runs of several."),
]
RunModelCode = Annotated[
    bool,
    typer.Option(
        "--run-model-code", help="Open any Stable-Baselines3 model.zip. This runs the code in the file, so trust it."
    ),
]
Objective = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="What is maximised: sum-rate, throughput, latency, or your own module:function.",
        show_default="the scenario's",
    ),
]
Features = Annotated[
    list[str] | None,
    typer.Option(metavar="MODULE:FUNCTION", help="Add a feature of your own to the observation. May be repeated."),
]
Policies = Annotated[
    list[str] | None,
    typer.Option(
        "--policy",
        metavar="[LABEL=]POLICY",
        help="A baseline such as 'anneal(sweeps=3)', a shipped agent, a run folder, a model.zip, a links.csv or "
        "module:factory. May be repeated. "
        "Several with commas between are the seeds of one method.",
    ),
]
Reference = Annotated[
    str | None,
    typer.Option(
        metavar="POLICY",
        help="The policy that gains are given over: a label, or one more policy.",
        show_default="greedy, or grid with free terminals",
    ),
]
MorePolicies = Annotated[list[str] | None, typer.Argument(hidden=True, metavar="POLICY")]  # for `--policy runs/*`
Episodes = Annotated[int, typer.Option(min=1, help="Episodes of the test split, the same for each policy.")]
Bound = Annotated[bool, typer.Option("--bound", help="Find the upper bound too, which can be slow.")]
Traffic = Annotated[bool, typer.Option("--traffic", help="Add throughput and latency, whatever the objective.")]
IdealRouting = Annotated[
    int,
    typer.Option(
        min=0,
        metavar="N",
        help="Add throughput under ideal routing, in N epochs of each episode.",
    ),
]


def parse_keywords(
    assignments: list[str] | None, objective: str | None = None, features: list[str] | None = None
) -> dict[str, Any]:
    """`--set`, `--objective` and `--feature` as keywords. The values stay text: the scenario knows each one's type."""
    from islgym.support import InputError

    keywords: dict[str, Any] = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment!r}: must be KEY=VALUE, such as array_size=4.")
        keywords[key.strip()] = value.strip()
    if objective is not None and keywords.setdefault("objective", objective) != objective:
        raise InputError("The objective is given by both --objective and --set: give it once.")
    if features and keywords.setdefault("features", ",".join(features)) != ",".join(features):
        raise InputError("Features are given by both --feature and --set: give them in one way.")
    return keywords


def show(text: str, stream: TextIO | None = None) -> None:
    """Print a user's names, which may have letters that the terminal lacks. A closed pipe stops no work."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "replace").decode(encoding), file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # as the documentation of `signal` advises
