"""Make the tables and figures of docs/results.md from three trained seeds of each recipe. See `make leaderboard`.

    python examples/leaderboard.py RUNS [PART ...]

The parts are the four agents' names, `curves`, `transfer`, `ideal` and `pruning`. By default all are made.
"""

import csv
import sys
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

import islgym_agents
from islgym_experiments import compare
from islgym_experiments.reports.columns import as_gain, figures, marked

EPISODES = 20


def efforts(name, option, *values, more=""):
    return [f"{name}({option}={value}{more})" for value in values]


# Each list is one baseline from its least effort to its most, so that the whole front is seen.
RIVALS = {
    "paper": [
        efforts("belief-propagation", "rounds", 10, 40, 150, 500),
        *(["max-weight"], ["greedy-reweighted"], ["grid"], ["random"]),
    ],
    "contested": [
        efforts("interference-propagation", "passes", 2, 6, 12, 30),
        efforts("anneal", "sweeps", 1, 3, 50),
        efforts("anneal", "sweeps", 3, more=", start=contested"),
        *(["max-weight"], ["greedy-reweighted"], ["grid"]),
    ],
    "handover": [
        efforts("lookahead-propagation", "passes", 0, 5, 20, 80),
        ["planner(horizon=4, iterations=30)", "planner"],
        *(["lookahead"], ["max-weight"], ["grid"]),
    ],
    "traffic": [
        efforts("long-links", "rounds", 30, 100),
        efforts("link-prices", "rounds", 0, 10),
        efforts("search", "trials", 3, 30, 300),
        efforts("search", "trials", 30, more=", start=traffic"),
        *(["grid"], ["random"]),
    ],
}
SHELLS = {
    "twice the satellites": {"sats_per_plane": 40},
    "twice the planes": {"planes": 14},
    "delta, 12 × 14 at 53°": {"planes": 12, "sats_per_plane": 14, "pattern": "delta", "inclination_deg": 53},
}
ANTENNAS = {"steered beams": {"antenna": "steering"}, "dipoles": {"antenna": "dipole"}}
OTHER_IDS = ("Iridium-v1", "OneWeb-v1", "Starlink-v0")
BEST_BASELINE = {
    "paper": "max-weight",
    "contested": "anneal(sweeps=10)",
    "handover": "planner",
    "traffic": "long-links",
}


def id_of(agent):
    return f"islgym/{agent.title()}-v0"


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def leaderboard(agent, runs):
    seeds, rivals = f"{agent} recipe", [name for family in RIVALS[agent] for name in family]
    policies = {name: name for name in (agent, *rivals)} | {seeds: runs / agent}
    policies |= {path.name: path for path in runs.glob(f"{agent}-*/")}
    result = compare(id_of(agent), policies, EPISODES, bound=agent != "traffic", workers=1)  # one, for clean times
    for ending in ("json", "html"):
        result.save(runs / f"{agent}.{ending}", overwrite=True)
    if result.bound:
        print_row("upper bound", as_gain(result.bound.ratio_to(result.values("greedy"))), "", "", "")
    for label, summary in sorted(result.summary.items(), key=lambda item: -item[1].reward.value):
        gains = ("" if label == to else as_gain(result.ratio(label, to)) for to in ("greedy", agent))
        print_row(marked(label, summary), *gains, figures(summary.decision_ms, 2), f"{summary.links_changed:.1f}")
    by_seed = result.values(seeds).mean(axis=1) / result.values("greedy").mean()
    print("By seed:", ", ".join(f"{ratio - 1:+.2%}" for ratio in by_seed))
    greedy = result.summary["greedy"]
    print(f"Greedy earns {greedy.reward.value:,.2f}, and its steps take {greedy.step_ms:.2f} ms.")
    draw_front(result, agent).savefig(runs / f"results-{agent}.png", dpi=100)


def draw_front(result, agent):
    """Gain against decision time. A line joins the efforts of one baseline; those below greedy are left out."""
    figure = Figure((8, 3.8), layout="constrained")
    axes = figure.subplots()

    def points(labels):
        return np.array([(result.summary[each].decision_ms, 100 * (result.ratio(each).value - 1)) for each in labels]).T

    for family in RIVALS[agent]:
        if points(family)[1].max() > 0.01:
            name = family[0].partition("(")[0] + (" from the agent" if "start=" in family[0] else "")
            reads = result.summary[family[-1]].reads_simulator
            axes.plot(*points(family), "s--" if reads else "o-", label=name + " †" * reads, markersize=5)
    axes.plot(*points([agent]), "k*", markersize=13, label=f"the agent {agent}")
    if result.bound and "loose" not in result.bound.kind:
        gain = 100 * (result.bound.mean_mbps / result.summary["greedy"].reward.value - 1)
        axes.axhline(gain, color="0.4", linestyle=":", label="upper bound")
    axes.set(xscale="log", xlabel="Time per decision (ms)", ylabel="Gain over greedy (%)", title=id_of(agent))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    return figure


def curves(runs):
    figure = Figure(figsize=(11, 2.8), layout="constrained")
    for agent, axes in zip(islgym_agents.NAMES, figure.subplots(1, len(islgym_agents.NAMES)), strict=True):
        for run in sorted((runs / agent).glob("seed-*")):
            rows = [
                row
                for row in csv.DictReader((run / "curves.csv").read_text().splitlines())
                if row["validation/over_greedy"]
            ]
            steps, ratios = np.array([(row["step"], row["validation/over_greedy"]) for row in rows], float).T
            axes.plot(steps / 1000, 100 * (ratios - 1), ".-", label=run.name)
        axes.set(title=agent, xlabel="Steps (thousands)", xlim=(0, None))
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("Gain over greedy (%)")
    axes.legend()
    figure.savefig(runs / "learning-curves.png", dpi=100)


def transfer(runs):
    def row(agent, where, env_id, **keywords):
        rival = BEST_BASELINE[agent]
        result = compare(env_id, [agent, rival], 8, epochs=15, workers=1, **keywords)
        print_row(f"`{agent}`", where, as_gain(result.ratio(agent)), as_gain(result.ratio(agent, to=rival)))

    for agent in islgym_agents.NAMES:
        for where, keywords in (SHELLS if agent == "traffic" else SHELLS | ANTENNAS).items():
            row(agent, where, id_of(agent), **keywords)
    for name in OTHER_IDS:
        row("paper", f"`{name}`", f"islgym/{name}")
    rng = np.random.default_rng(0)
    places = zip(rng.uniform(-50, 60, 60), rng.uniform(-180, 180, 60), rng.lognormal(size=60), strict=True)
    lines = (f"site {number},{north},{east},{weight}\n" for number, (north, east, weight) in enumerate(places))
    (runs / "random-sites.csv").write_text("name,latitude_deg,longitude_deg,weight\n" + "".join(lines))
    row("traffic", "60 sites at random", id_of("traffic"), sites=runs / "random-sites.csv")
    row("traffic", "`StarlinkTraffic-v0`", "islgym/StarlinkTraffic-v0")


def ideal(runs):
    for load_mbps in (600_000, 2_400_000):
        policies = ["long-links", "traffic", "search"]
        result = compare(id_of("traffic"), policies, 4, epochs=8, ideal_routing=1, load_mbps=load_mbps, workers=1)
        for name in policies:
            gains = (as_gain(result.ratio(name, metric=metric)) for metric in ("single_path_mbps", "ideal_mbps"))
            print_row(f"{load_mbps:,}", f"`{name}`", *gains)


def pruning(runs):
    """What `search` loses because not all candidates are offered."""
    play = partial(compare, id_of("traffic"), ["search"], 80, split="validation", epochs=10, workers=1)
    pruned, whole = (play(max_candidates=slots).values("search")[0] for slots in (None, "all"))
    losses = (whole - pruned) / whole.mean()
    print(f"Pruning costs search {losses.mean():.2%} ± {2 * losses.std(ddof=1) / len(losses) ** 0.5:.2%}.")


if __name__ == "__main__":
    parts = {agent: partial(leaderboard, agent) for agent in islgym_agents.NAMES}
    parts |= {part.__name__: part for part in (curves, transfer, ideal, pruning)}
    for name in sys.argv[2:] or parts:
        print(f"\n{name}")
        parts[name](Path(sys.argv[1]))
