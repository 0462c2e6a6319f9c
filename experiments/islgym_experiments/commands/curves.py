"""`islgym curves`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from islgym_experiments.commands import common

if TYPE_CHECKING:
    from islgym.scenario import Scenario
    from islgym_agents.runs.history import History

UNPAIRED_EPISODES = 20


class Effort(StrEnum):
    steps = "steps"
    matchings = "matchings"
    time = "time"


def curves(
    runs: Annotated[
        list[str],
        typer.Argument(
            metavar="[LABEL=]RUN[,RUN...]",
            help="One for each method: its run folders, a folder of seeds, or the logs of Stable-Baselines3.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .pdf, .png or .svg file.")],
    baseline: Annotated[
        list[str] | None,
        typer.Option(metavar="[LABEL=]POLICY", help="Play this policy, and draw it as a line. May be repeated."),
    ] = None,
    env: Annotated[
        str | None,
        typer.Option("--env", metavar="ENV", help="The scenario of the runs.", show_default="what a run folder says"),
    ] = None,
    set_: common.Set = None,
    tag: Annotated[
        str | None,
        typer.Option(help="What to draw: a tag that the runs have logged.", show_default="the gain over the reference"),
    ] = None,
    x: Annotated[Effort, typer.Option(help="Steps, matchings evaluated, or processor time.")] = Effort.steps,
    overwrite: common.Overwrite = False,
    workers: common.Workers = None,
) -> None:
    """Draw the learning curves of several methods, with bands over their seeds."""
    from islgym_agents.runs.history import HEADLINES
    from islgym_experiments.comparing.options import Options
    from islgym_experiments.comparing.plan import run_comparison
    from islgym_experiments.naming.methods import parse
    from islgym_experiments.reports.drawing import save_figure
    from islgym_experiments.reports.learning_curves import learning_curves, shared_tag
    from islgym_experiments.reports.saving import PICTURES, check_files

    check_files([out], overwrite, PICTURES)
    methods = _histories(runs)
    everyone = [run for seeds in methods.values() for run in seeds]
    headline = shared_tag(HEADLINES, everyone)
    only_returns = tag is None and any(headline not in run.tags for run in everyone)
    played = None
    policies = parse(baseline or ())
    if baseline or (only_returns and (env or headline)):
        scenario, episodes = _scenario(everyone, env, common.parse_keywords(set_))
        rival = (tag or headline or "").rpartition("_")[2]
        options = Options(
            episodes=UNPAIRED_EPISODES if only_returns else episodes,
            reference=rival if rival in ("grid", "greedy") else None,
        )
        played = run_comparison(scenario, {"split": "validation"}, policies, options, workers, None).cells[0].comparison
    save_figure(learning_curves(methods, tag, x.value, played, list(policies)), out)
    common.show(f"Wrote {out}")


def _histories(options: list[str]) -> "dict[str, list[History]]":
    from islgym.support import InputError
    from islgym_agents.runs.history import histories_in
    from islgym_experiments.naming.methods import split_label

    methods = {}
    for given_label, names in map(split_label, options):
        if (label := given_label or ",".join(names)) in methods:
            raise InputError(f"The label {label!r} is taken: choose another.")
        if not all(names):
            raise InputError(f"{label!r}: the name of a run is empty.")
        runs = {run.path.resolve(): run for name in names for run in histories_in(Path(name))}
        methods[label] = list(runs.values())
    return methods


def _scenario(runs: "list[History]", env: str | None, keywords: dict[str, Any]) -> "tuple[Scenario, int]":
    """Where to play the baselines, and on how many episodes the runs were validated."""
    from islgym.scenario import Scenario, load_scenario
    from islgym.support import InputError
    from islgym_agents.runs.folder import SETTINGS_FILE
    from islgym_agents.runs.run import read_run

    folders = [run.path if run.path.is_dir() else run.path.parent for run in runs]
    stored = [read_run(folder) for folder in folders if (folder / SETTINGS_FILE).is_file()]
    episodes = max((run.recipe.validation_episodes for run in stored), default=UNPAIRED_EPISODES)
    if env:
        return load_scenario(env, **keywords), episodes
    scenarios = [each for run in stored for each in (run.scenario, *run.more_scenarios)]
    if not scenarios or any(each != scenarios[0] for each in scenarios):
        raise InputError("The runs do not name one scenario, on which to play the reference and baselines: give --env.")
    return load_scenario(Scenario(**scenarios[0]), **keywords), episodes
