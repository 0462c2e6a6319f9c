"""Make the tables and figures of docs/results.md. See `make leaderboard`.

    python examples/leaderboard.py RUNS [PART ...]

The parts `suite` and `mesh` write their tables into that page, and play on all cores. The others print theirs: `paper`,
`contested`, `handover`, `traffic`, `fast_lasers`, `transfer`, `starlink`, `peers`, `reward_only` and `pruning`. By
default all are made.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from islgym_experiments import compare
from islgym_experiments.reports.columns import as_gain, as_score, figures, marked, text_of
from islgym_experiments.results.intervals import ratio

PAGE = Path(__file__).parent.parent / "docs" / "results.md"
MESH_AGENTS = ["suite", "mesh"]
MESH_RULES = ["flow-planner", "linear", "motif", "long-links"]
LIMITS = ("delivered_share", "lost_at_ground_share", "lost_in_links_share")
SUITE_EPISODES = 5
MESH_EPISODES = 10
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
}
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


def gain_of_bound(result):
    return as_gain(ratio(result.bound.reward, result.values(result.reference)))


def table(headings, rows):
    lines = [f"| {' | '.join(cells)} |\n" for cells in (headings, *rows)]
    return lines[0] + "|---|" + "--:|" * (len(headings) - 1) + "\n" + "".join(lines[1:])


def write(marker, *paragraphs):
    """Replace what stands between two markers of the page."""
    text = "\n".join(paragraphs)
    print(text)
    before, rest = PAGE.read_text(encoding="utf-8").split(f"<!-- {marker} -->\n")
    _, after = rest.split(f"<!-- /{marker} -->")
    PAGE.write_text(f"{before}<!-- {marker} -->\n{text}<!-- /{marker} -->{after}", encoding="utf-8")


def save(result, stem):
    for ending in (".json", ".html"):
        result.save(stem.with_suffix(ending), overwrite=True)


def suite(runs):
    result = compare("suite", [*MESH_AGENTS, *MESH_RULES], SUITE_EPISODES)
    save(result, runs / "suite")
    agent = MESH_AGENTS[0]
    tasks = {f"`{name.removeprefix('islgym/')}`": task for name, task in result.items()}
    scores = [
        [marked(label, *tasks.values()), as_score(result.score(label))]
        + [f"{100 * task.ratio(label).value - 100:+.1f} %" for task in tasks.values()]
        for label in sorted([*MESH_AGENTS, *MESH_RULES], key=lambda label: -result.score(label).value)
    ]
    leads = []
    for name, task in tasks.items():
        best = max(MESH_RULES, key=lambda rule, task=task: task.ratio(rule).value)
        limits = (text_of(key, task, "grid") for key in LIMITS)
        leads.append([name, *limits, f"`{best}`", as_gain(task.ratio(agent, best))])
    best = max(MESH_RULES, key=lambda rule: result.score(rule).value)
    write(
        "suite",
        f"These are the scores and the gains over `grid` in {SUITE_EPISODES} test episodes of each task.\n",
        table(["Policy", "Score", *tasks], scores),
        f"The score of `{agent}` is {as_gain(result.score(agent, best))} against that of the best rule, `{best}`.\n"
        "The next table shows what limits each task, and sets the agent against the rule that is best there.\n",
        table(
            ["Task", "`grid` delivers", "Lost at the ground", "Lost in lasers", "Best rule", f"`{agent}` over it"],
            leads,
        ),
    )


def mesh(runs):
    """The rows of the learners are left out if they have not been trained."""
    learned = {"value, 1,000 steps": runs / "mesh-value", "ppo, 4,000 steps": runs / "mesh-ppo"}
    policies = {name: name for name in (*MESH_AGENTS, *MESH_RULES)}
    policies |= {label: folder for label, folder in learned.items() if folder.exists()}
    result = compare(id_of("mesh"), policies, MESH_EPISODES, bound=True, ideal_routing=IDEAL_EPOCHS)
    save(result, runs / "mesh")
    rows = [["upper bound", gain_of_bound(result), "", "", "", ""]]
    for label in sorted([*policies, "grid"], key=lambda label: -result.summary[label].reward.value):
        gains = [as_gain(result.ratio(label, metric=metric)) * (label != "grid") for metric in ("reward", "ideal_mbps")]
        costs = (text_of(key, result, label) for key in ("latency_ms", "acquisitions_per_day", "decision_ms"))
        rows.append([marked(label, result), *gains, *costs])
    leads = [
        [f"`{rule}`", *(as_gain(result.ratio("mesh", rule, metric)) for metric in ("reward", "ideal_mbps"))]
        for rule in MESH_RULES[:3]
    ]
    agent = result.summary["mesh"]
    headings = (
        "Gain over `grid`",
        "Under ideal routing",
        "Latency (ms)",
        "Acquisitions a terminal a day",
        "Decision (ms)",
    )
    write(
        "mesh",
        f"In {MESH_EPISODES} test episodes `grid` delivers {result.summary['grid'].reward.value:,.0f} Mbit/s. "
        f"Ideal routing is sampled in {IDEAL_EPOCHS} epochs of each.\n",
        table(["Policy", *headings], rows),
        table(["The lead of `mesh` over", "As routed", "Under ideal routing"], leads),
        f"Of the gap between `mesh` and the bound, {100 * agent.routing_gap_share:.0f} % is routing, and "
        f"{100 * agent.topology_gap_share:.0f} % is the most that is left to topology.\n",
    )


def fast_lasers(runs):
    """Lasers of 100 Gbit/s under the same ground, with the usual demand and with twice as much."""
    rules = ["linear", "long-links", "motif"]
    for load_mbps in (3e6, 6e6):
        keywords = {"laser_mbps": 1e5, "load_mbps": load_mbps, "epochs": 20}
        result = compare(id_of("mesh"), rules, 5, bound=True, ideal_routing=20, workers=WORKERS, **keywords)
        best = max(rules, key=lambda rule: result.ratio(rule).value)
        limits = (text_of(key, result, "grid") for key in LIMITS)
        left = as_gain(ratio(result.bound.reward, result.values("grid", "ideal_mbps")))
        print_row(
            f"{load_mbps / 1e6:g} Tbit/s",
            *limits,
            f"`{best}`",
            as_gain(result.ratio(best)),
            gain_of_bound(result),
            left,
        )


def leaderboard(agent, runs):
    """The row of the recipe is left out if its seeds have not been trained."""
    rivals = [name for family in RIVALS[agent] for name in family]
    policies = {name: name for name in (agent, *rivals)}
    if (runs / agent).exists():
        policies[f"{agent} recipe"] = runs / agent
    ideal_epochs = IDEAL_EPOCHS * (agent == "traffic")
    result = compare(id_of(agent), policies, EPISODES, bound=True, ideal_routing=ideal_epochs, workers=WORKERS)
    save(result, runs / agent)
    print_row("upper bound", gain_of_bound(result))
    for label, summary in sorted(result.summary.items(), key=lambda item: -item[1].reward.value):
        gains = [as_gain(result.ratio(label, to)) for to in (result.reference, agent)]
        gains += [as_gain(result.ratio(label, metric="ideal_mbps"))] if ideal_epochs else []
        print_row(marked(label, result), *gains, figures(summary.decision_ms, 2), f"{summary.links_changed:.1f}")
    for label in policies.keys() & {f"{agent} recipe"}:
        by_seed = result.values(label).mean(axis=1) / result.values(result.reference).mean()
        print("By seed:", ", ".join(f"{ratio - 1:+.2%}" for ratio in by_seed))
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
    parts = {agent: partial(leaderboard, agent) for agent in RIVALS}
    parts |= {
        part.__name__: part for part in (suite, mesh, fast_lasers, transfer, starlink, peers, reward_only, pruning)
    }
    for name in sys.argv[2:] or parts:
        print(f"\n{name}")
        parts[name](Path(sys.argv[1]))
