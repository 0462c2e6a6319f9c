"""Make the tables and figures of docs/results.md from three trained seeds of each recipe. See `make leaderboard`.

    python examples/leaderboard.py RUNS [PART ...]

The parts are the agents' names, `transfer`, `mesh_transfer`, `starlink`, `peers`, `reward_only` and `pruning`.
By default all are made.
"""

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
WORKERS = 1  # for clean times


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
        efforts("search", "trials", 30, more=", start=traffic"),
        efforts("search", "trials", 30, 100),
        *(["linear"], ["link-prices(rounds=0)"], ["long-links"], ["motif"], ["grid"]),
    ],
    "mesh": [
        ["motif(bands=1)", "motif"],
        *(["flow-planner"], ["linear"], ["search(trials=3)"], ["link-prices(rounds=0)"], ["long-links"], ["grid"]),
    ],
}
OPEN = ("traffic", "mesh")
IDEAL_EPOCHS = 3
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
    "traffic": "linear",
}


def id_of(agent):
    return f"islgym/{agent.title()}-v0"


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def leaderboard(agent, runs):
    """The row of the recipe is left out if its seeds have not been trained."""
    rivals = [name for family in RIVALS[agent] for name in family]
    policies = {name: name for name in (agent, *rivals)}
    if (runs / agent).exists():
        policies[f"{agent} recipe"] = runs / agent
    ideal_epochs = IDEAL_EPOCHS * (agent in OPEN)
    result = compare(id_of(agent), policies, EPISODES, bound=True, ideal_routing=ideal_epochs, workers=WORKERS)
    for ending in ("json", "html"):
        result.save(runs / f"{agent}.{ending}", overwrite=True)
    print_row("upper bound", as_gain(result.bound.ratio_to(result.values(result.reference))))
    for label, summary in sorted(result.summary.items(), key=lambda item: -item[1].reward.value):
        gains = [as_gain(result.ratio(label, to)) for to in (result.reference, agent)]
        gains += [as_gain(result.ratio(label, metric="ideal_mbps"))] if ideal_epochs else []
        print_row(marked(label, summary), *gains, figures(summary.decision_ms, 2), f"{summary.links_changed:.1f}")
    for label in policies.keys() & {f"{agent} recipe"}:
        by_seed = result.values(label).mean(axis=1) / result.values(result.reference).mean()
        print("By seed:", ", ".join(f"{ratio - 1:+.2%}" for ratio in by_seed))
        for rival in ("motif", "motif(bands=1)", "linear", "flow-planner") * (agent == "mesh"):
            gains = (as_gain(result.ratio(label, rival, metric)) for metric in ("reward", "ideal_mbps"))
            print_row(f"{label} over {rival}, as routed and under ideal routing", *gains)
    print(f"The reference, {result.reference}, earns {result.summary[result.reference].reward.value:,.2f}.")
    draw_front(result, agent).savefig(runs / f"results-{agent}.png", dpi=100)


def draw_front(result, agent):
    """Gain against decision time. A line joins the efforts of one baseline; those below the reference are left out."""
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
        gain = 100 * (result.bound.mean_mbps / result.summary[result.reference].reward.value - 1)
        axes.axhline(gain, color="0.4", linestyle=":", label="upper bound")
    axes.set(
        xscale="log", xlabel="Time per decision (ms)", ylabel=f"Gain over {result.reference} (%)", title=id_of(agent)
    )
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    return figure


def transfer(runs):
    def row(agent, where, env_id, **keywords):
        rival = BEST_BASELINE[agent]
        result = compare(env_id, [agent, rival], 8, epochs=15, workers=1, **keywords)
        print_row(f"`{agent}`", where, as_gain(result.ratio(agent)), as_gain(result.ratio(agent, to=rival)))

    for agent in BEST_BASELINE:
        for where, keywords in (SHELLS if agent == "traffic" else SHELLS | ANTENNAS).items():
            row(agent, where, id_of(agent), **keywords)
    for name in OTHER_IDS:
        row("paper", f"`{name}`", f"islgym/{name}")
    rng = np.random.default_rng(0)
    places = zip(rng.uniform(-50, 60, 60), rng.uniform(-180, 180, 60), rng.lognormal(size=60), strict=True)
    lines = (f"site {number},{north},{east},{weight}\n" for number, (north, east, weight) in enumerate(places))
    (runs / "random-sites.csv").write_text("name,latitude_deg,longitude_deg,weight\n" + "".join(lines))
    row("traffic", "60 sites at random", id_of("traffic"), sites=runs / "random-sites.csv")


def mesh_transfer(runs):
    """The motif is searched anew for each scenario, and the agent and the linear score are left as they are."""
    starlink = {"planes": 72, "sats_per_plane": 22, "altitude_km": 550, "min_elevation_deg": 25, "max_range_km": 5000}
    cases = {
        "`setup_s=0`": {"setup_s": 0},
        "`setup_s=60`": {"setup_s": 60},
        "`terminals=3`": {"terminals": 3},
        "`outage_probability=0.05`": {"outage_probability": 0.05},
        "Starlink's shell": starlink | {"phasing": 39, "load_mbps": 1e7, "epochs": 12},
    }
    for where, keywords in cases.items():
        policies = {"mesh": "mesh", "linear": "linear", "motif": "motif(bands=1)" if "planes" in keywords else "motif"}
        result = compare(id_of("mesh"), policies, 5, workers=1, **{"epochs": 30} | keywords)
        print_row(where, *(as_gain(result.ratio(label)) for label in policies), as_gain(result.ratio("mesh", "motif")))


def starlink(runs):
    policies = ["traffic", "motif", "linear", "long-links", "grid"]
    result = compare("islgym/StarlinkTraffic-v0", policies, 8, epochs=15, workers=WORKERS)
    for label in policies:
        print_row(label, as_gain(result.ratio(label)), as_gain(result.ratio(label, "traffic")))


def stretch_plus_hops(outcome):
    """Negative, since it is maximised. Both links to the ground count as hops, and a pair without a path as 100."""
    traffic = outcome.traffic
    return -(traffic["stretch"] + traffic["hops"] + 2 + 100 * traffic["no_path_share"])


def peers(runs):
    """The measure and the shell of Bhattacherjee and Singla, with the default sites."""
    shell = {"planes": 24, "sats_per_plane": 66, "altitude_km": 550, "inclination_deg": 53, "pattern": "delta"}
    shell |= {"phasing": 12, "separation_km": 0, "antenna": "laser", "terminals": 4, "clearance_km": 80}
    shell |= {"min_elevation_deg": 25, "demand_spread": 0, "pruning": "long", "objective": stretch_plus_hops}
    for range_km in (5014, 2006):
        result = compare("islgym/Paper-v0", ["motif(bands=3)"], 10, epochs=1, max_range_km=range_km, workers=1, **shell)
        grid, motif = (-result.values(label).mean() for label in ("grid", "motif(bands=3)"))
        print(f"At {range_km:,} km the motif has {motif:.2f}, and +Grid {grid:.2f}: {1 - motif / grid:.0%} less.")


def reward_only(runs):
    for folder in sorted((runs / "ppo").iterdir()):
        result = compare(id_of(folder.name), {"ppo": folder}, EPISODES, workers=WORKERS)
        print_row(folder.name, str(result.summary["ppo"].runs), as_gain(result.ratio("ppo")))


def pruning(runs):
    """What `search` loses because not all candidates are offered."""
    play = partial(
        compare, id_of("traffic"), ["search(start=long-links)"], 80, split="validation", epochs=10, workers=1
    )
    pruned, whole = (play(max_candidates=slots).values("search(start=long-links)")[0] for slots in (None, "all"))
    losses = (whole - pruned) / whole.mean()
    print(f"Pruning costs search {losses.mean():.2%} ± {2 * losses.std(ddof=1) / len(losses) ** 0.5:.2%}.")


if __name__ == "__main__":
    parts = {agent: partial(leaderboard, agent) for agent in islgym_agents.NAMES}
    parts |= {part.__name__: part for part in (transfer, mesh_transfer, starlink, peers, reward_only, pruning)}
    for name in sys.argv[2:] or parts:
        print(f"\n{name}")
        parts[name](Path(sys.argv[1]))
