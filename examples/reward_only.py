"""Make the table and the figure of the reward-only learner in docs/results.md.

    python examples/reward_only.py PPO_RUNS [CREDIT_RUNS]

Each folder holds paper, contested and handover, as `islgym train --seeds 3` writes them. The runs of the default
learner, if they are given, are drawn beside the others.
"""

import csv
import sys
from pathlib import Path

from matplotlib.figure import Figure

from islgym_experiments import compare
from islgym_experiments.reports.columns import as_gain

SCENARIOS = ("paper", "contested", "handover")
EPISODES = 20


def validations(run):
    with (run / "curves.csv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if row["validation/over_greedy"]]


def table_row(name, runs):
    result = compare(f"islgym/{name}-v0", {"ppo": runs / name}, EPISODES, workers=1)
    by_seed = result.values("ppo").mean(1) / result.values("greedy").mean() - 1
    last = [validations(run)[-1] for run in sorted((runs / name).glob("seed-*"))]
    minutes = max(float(row["time/processor_s"]) for row in last) / 60
    cells = [f"`{name.title()}-v0`", f"{int(last[0]['time/matchings_evaluated']):,}", f"{minutes:.1f} min"]
    return f"| {' | '.join([*cells, as_gain(result.ratio('ppo')), *(f'{100 * gain:+.2f} %' for gain in by_seed)])} |"


def draw(folders, file):
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    for name, axes in zip(SCENARIOS, figure.subplots(1, 3), strict=True):
        for colour, (label, runs) in enumerate(folders.items()):
            for number, run in enumerate(sorted((runs / name).glob("seed-*"))):
                rows = validations(run)
                matchings = [int(row["time/matchings_evaluated"]) / 1000 for row in rows]
                gains = [100 * (float(row["validation/over_greedy"]) - 1) for row in rows]
                axes.plot(matchings, gains, ".-", color=f"C{colour}", alpha=0.7, label=None if number else label)
        axes.set(title=f"{name.title()}-v0", xlabel="Matchings evaluated (thousands)", ylabel="Gain over greedy (%)")
        if len(folders) > 1:  # the default learner evaluates many more
            axes.set_xscale("symlog", linthresh=1)
        axes.set_xlim(left=0)
        axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(file, dpi=100)


if __name__ == "__main__":
    ppo, *credit = map(Path, sys.argv[1:])
    draw(dict(zip(["--learner ppo", "--learner credit"], [ppo, *credit], strict=False)), ppo / "reward-only.png")
    for scenario in SCENARIOS:
        print(table_row(scenario, ppo))
