"""Make the tables and figures of docs/results.md from three trained seeds of each recipe. See `make leaderboard`."""

import sys
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import islgym_agents
import islgym_baselines
from islgym_experiments import compare
from islgym_experiments.reports.tables import as_gain

EPISODES = 20
# Each agent is also set against these, with paired intervals.
RIVALS = {
    "paper": ["max-weight", "belief-propagation"],
    "contested": ["max-weight", "anneal, 3 sweeps", "anneal"],
    "handover": ["max-weight", "lookahead", "planner, hurried", "planner"],
}
# The strong baselines again, with less effort, so that an agent also meets rivals that are about as fast.
HURRIED = {
    "paper": {"belief-propagation, 40 rounds": partial(islgym_baselines.make, "belief-propagation", rounds=40)},
    "contested": {"anneal, 3 sweeps": partial(islgym_baselines.make, "anneal", sweeps=3)},
    "handover": {"planner, hurried": partial(islgym_baselines.make, "planner", horizon=4, iterations=30)},
}
CHANGES = {
    "twice the satellites": {"sats_per_plane": 40},
    "twice the planes": {"planes": 14},
    "delta, 12 × 14 at 53°": {"planes": 12, "sats_per_plane": 14, "pattern": "delta", "inclination_deg": 53},
    "steered beams": {"antenna": "steering"},
    "dipoles": {"antenna": "dipole"},
}
OTHER_IDS = ("Iridium", "Telesat", "OneWeb", "Starlink", "Contested", "Handover")
BEST_BASELINE = {"paper": "max-weight", "contested": "anneal", "handover": "planner"}


def leaderboard(agent, runs):
    seeds = f"{agent} recipe"
    policies = {name: name for name in islgym_baselines.NAMES} | HURRIED[agent] | {agent: agent, seeds: runs / agent}
    result = compare(f"islgym/{agent.title()}-v0", policies, EPISODES, bound=True, workers=1)  # for clean times
    for ending in ("md", "png", "json", "html"):
        result.save(runs / f"{agent}.{ending}", overwrite=True)
    print(agent, "over greedy, by seed:", result.values(seeds).mean(1) / result.values("greedy").mean())
    for rival in RIVALS[agent]:
        shipped, recipe = (as_gain(result.ratio(policy, to=rival)) for policy in (agent, seeds))
        print(f"| `{agent}` | `{rival}` | {shipped} | {recipe} |")


def transfer(label, agent, env_id, **keywords):
    rival = BEST_BASELINE[agent]
    result = compare(env_id, [agent, rival], 10, epochs=20, **keywords)
    print(f"| `{agent}` | {label} | {as_gain(result.ratio(agent))} | {as_gain(result.ratio(agent, to=rival))} |")


def learning_curves(runs):
    figure = Figure(figsize=(10, 3), layout="constrained")
    for agent, axes in zip(islgym_agents.NAMES, figure.subplots(1, 3), strict=True):
        for run in sorted((runs / agent).glob("seed-*")):
            events = EventAccumulator(str(run / "tensorboard")).Reload().Scalars("validation/over_greedy")
            points = [(0, 0), *((e.step / 1000, 100 * (e.value - 1)) for e in events)]  # untrained, it is greedy
            axes.plot(*zip(*points, strict=True), ".-", label=run.name)
        axes.set(title=agent, xlabel="Steps (thousands)", ylabel="Gain over greedy (%)", xlim=(0, None))
        axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(runs / "learning-curves.png", dpi=100)


if __name__ == "__main__":
    runs = Path(sys.argv[1])
    for agent in islgym_agents.NAMES:
        leaderboard(agent, runs)
    learning_curves(runs)
    for agent in islgym_agents.NAMES:
        for label, keywords in CHANGES.items():
            transfer(label, agent, f"islgym/{agent.title()}-v0", **keywords)
    for name in OTHER_IDS:
        transfer(f"`{name}-v0`", "paper", f"islgym/{name}-v0")
