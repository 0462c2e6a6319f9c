"""Files of links in commands: saved, exported, and played again."""

import csv
import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import islgym
from islgym.output.pictures.marks import IDLE
from islgym_experiments import Comparison, compare

RELEASED = Path(__file__).parent.parent / "released"
SMALL = "islgym/Small-v0 --set epochs=3"
QUICK = f"compare {SMALL} --episodes 2 --workers 1"
pytestmark = pytest.mark.filterwarnings("error::islgym_baselines.replay.policy.UnmadeLinksWarning")


def rows_of(name):
    with Path(name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def by_epoch(result, label):
    return [{name: values for name, values in row.per_epoch.items() if name not in ("decision_ms", "step_ms")}
            for row in result.rows if row.policy == label]  # fmt: skip


class Sometimes:
    """Makes no links in the first and the last of three epochs."""

    def __init__(self, env):
        self.simulator = env.unwrapped.simulator

    def predict(self, observation, **_):
        return observation["link_mask"] * float(self.simulator.epoch == 1), None


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("Paper-v0", {}),
        ("Contested-v0", {"outage_probability": 0.1}),
        ("Handover-v0", {}),
        ("Traffic-v0", {"heaviest_sites": 12}),
        ("MeshSmall-v0", {"failed_terminals": 0.1, "full_rate_km": 4000, "internet_share": 0.5}),
        ("MeshSmall-v0", {"setup_s": 40, "objective": "latency", "max_candidates": 300}),
    ],
)
def test_saved_links_earn_the_same_to_the_last_digit(home, name, keywords):
    options = {"episodes": 2, "epochs": 3, "per_epoch": True, "workers": 1, "reference": "greedy", **keywords}
    first = compare(name, {"luck": "random", "rare": Sometimes}, save_links="saved", **options)
    again = compare(name, {f"{label} again": f"saved/{label}.csv" for label in first.summary}, **options)
    assert not again.unmade_links
    for label in first.summary:
        assert by_epoch(again, f"{label} again") == by_epoch(first, label)
        digest = hashlib.sha256((home / f"saved/{label}.csv").read_bytes()).hexdigest()
        assert first.links_sha256[label] == {f"{label}.csv": digest}
        assert again.policies[f"{label} again"][0].sha256 == {f"saved/{label}.csv": digest}


def test_each_label_and_seed_gets_a_safe_name(home):
    policies = {"../up": "random", "Greedy": "grid", "/": "long-links", "seeds": ["random(seed=1)", "random(seed=2)"]}
    first = compare("Small-v0", policies, 2, epochs=2, workers=1, save_links="saved")
    names = {"greedy", "up", "Greedy-2", "policy", "seeds-run-0", "seeds-run-1"}
    assert {file.relative_to(home).as_posix() for file in home.rglob("*.csv")} == {f"saved/{n}.csv" for n in names}
    again = compare("Small-v0", {"seeds": ["saved/seeds-run-0.csv", "saved/seeds-run-1.csv"]}, 2, epochs=2, workers=1)
    assert np.array_equal(again.values("seeds"), first.values("seeds"))


def test_links_replace_nothing_unasked(command, home):
    (mine := home / "random.csv").write_text("mine")
    done = command(f"{QUICK} --policy random --save-links .")
    assert (done.status, "--overwrite" in done.err, list(home.iterdir())) == (2, True, [mine])
    assert "another name" in command(f"{QUICK} --save-links . --out greedy.csv").err
    assert "not a folder" in command(f"{QUICK} --save-links random.csv").err
    assert "limit is 7,500,000" in command(f"{QUICK} --save-links big --set epochs=100000").err
    assert mine.read_text() == "mine"
    assert command(f"{QUICK} --policy random --save-links . --overwrite").status == 0
    assert mine.read_text().startswith("episode,epoch,satellite_a,satellite_b,made_for\n0,0,")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--policy greedy.csv --episodes 3", "has no episode 2"),
        ("--policy search(start=greedy.csv) --episodes 3", "has no episode 2"),
        ("--policy greedy.csv --set split=validation", "made for the test split"),
        ("--policy greedy.csv --set inclination_deg=90", "other orbits"),
        ("--policy greedy.csv --set epochs=4", "epochs from 0 to 2"),
        ("--policy greedy.csv --set planes=3", "Numbers run from 0 to 29"),
        ("--policy greedy.csv(seed=1)", "take options"),
        ("--policy missing.csv", "no such file"),
        ("--policy links.xlsx", "saved as .csv"),
    ],
)
def test_mistakes_are_found_before_anything_is_played(command, home, options, message):
    command(f"{QUICK} --save-links .")
    (home / "links.xlsx").touch()
    done = command(f"{QUICK} {options}")
    assert (done.status, message in done.err, "islgym-" in done.err) == (2, True, False)


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_links_that_fail_are_reported(command, home, workers):
    (home / "seam.csv").write_text("satellite_a,satellite_b\n0,30\n1,31\n")
    policies = "--policy seam.csv --policy better=search(start=seam.csv,trials=2)"
    done = command(f"compare {SMALL} {policies} --episodes 6 --workers {workers} --out a.json --save-links saved")
    note = "Policy 'seam.csv': 36 links could not be made, counting each epoch anew: 36 because it crosses the seam"
    assert note in done.out
    assert note in done.err
    counts = {"it crosses the seam, and cross_seam is off": 36}
    assert Comparison.load("a.json").unmade_links == {"seam.csv": counts, "better": counts}
    assert [row["episode"] for row in rows_of("saved/seam.csv.csv")] == sorted("012345" * 3)


@pytest.mark.slow
def test_a_sweep_plays_a_file_and_notices_a_new_one(command, home):
    (home / "seam.csv").write_text("satellite_a,satellite_b\n0,30\n")
    line = f"sweep {SMALL} --grid period_s=10,20 --policy seam.csv --episodes 1 --workers 1 --out sweep"
    assert "6 links could not be made" in command(line).out
    (home / "seam.csv").write_text("satellite_a,satellite_b\n0,10\n")
    assert "differs in policies" in command(line).err


@pytest.mark.parametrize("scenario", [SMALL, f"{SMALL} --set outage_probability=0.3", "MeshSmall-v0 --set epochs=3"])
def test_an_export_with_its_rings_is_a_policy(command, home, scenario):
    assert command(f"export {scenario} --seed 4 --rings --policy random --out first.csv").status == 0
    assert command(f"export {scenario} --seed 4 --rings --policy first.csv --out again.csv").err == ""
    assert (home / "again.csv").read_bytes() == (home / "first.csv").read_bytes()
    assert {row["kind"] for row in rows_of("first.csv")} == {"inter-plane", "intra-plane"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--seed 0", "has no episode 0: it holds 1, from 4 to 4"),
        ("--seed 4 --set split=validation", "made for the test split"),
        ("--seed 4 --set altitude_km=1000.1", "other orbits"),
        ("--seed 4 --set period_s=31", "other orbits"),
    ],
)
def test_an_export_is_played_only_where_it_was_made(command, home, options, message):
    command(f"export {SMALL} --seed 4 --out links.csv")
    done = command(f"export {SMALL} {options} --policy links.csv --out again.csv")
    assert (done.status, message in done.err) == (2, True)
    assert command(f"export {SMALL} --seed 4 --set power_w=20 --policy links.csv --out again.csv").status == 0


def test_links_of_a_later_format_are_refused(command, home):
    (home / "new.csv").write_text("satellite_a,satellite_b,made_for\n0,10,format=3 split=test")
    assert "Upgrade islgym" in command(f"export {SMALL} --policy new.csv --out again.csv").err


def test_an_export_for_hypatia_comes_back_whole(command, home):
    mesh = "export MeshSmall-v0 --set epochs=1"
    command(f"{mesh} --policy grid --format hypatia --out .")
    command(f"{mesh} --policy grid --out ours.csv")
    command(f"{mesh} --set elements=tles.txt --set start_time=2000-01-01 --policy isls.txt --out back.csv")
    ours, back = (
        {frozenset(row[f"name_{end}"].split()[0] for end in "ab") for row in rows_of(file)}
        for file in ("ours.csv", "back.csv")
    )
    assert back == ours
    assert len(back) == 144
    assert "144 links between 72 satellites" in command("inspect isls.txt").out


@pytest.mark.parametrize("release", ["format-1", "traffic-release"])
def test_a_released_export_is_a_policy(command, release):
    scenario, links = (str(RELEASED / release / name) for name in ("scenario.toml", "links.csv"))
    assert command("export --set epochs=1 --out again.csv --policy", links, scenario).status == 0
    made, released = ([(row["satellite_a"], row["satellite_b"]) for row in rows_of(f)] for f in ("again.csv", links))
    assert made == released


def test_satellites_of_an_element_file_by_name(command, home, element_file):
    scenario = f"Paper-v0 --set elements={element_file} --set epochs=1 --set polar_angle_deg=100"
    command(f"export {scenario} --out first.csv")
    (home / "names.csv").write_text(
        "satellite_a;satellite_b\n" + "\n".join(f"{row['name_b']};{row['name_a']}" for row in rows_of("first.csv"))
    )
    assert command(f"render {scenario} --policy names.csv --out links.png").status == 0
    command(f"export {scenario} --policy names.csv --out again.csv")
    assert rows_of("again.csv") == rows_of("first.csv") != []


def test_the_rings_of_an_export_carry_load(command):
    command(f"export {SMALL} --objective throughput --out links.csv")
    command(f"export {SMALL} --objective throughput --out all.csv --rings")
    rings = [row for row in rows_of("all.csv") if row["kind"] == "intra-plane"]
    assert [row for row in rows_of("all.csv") if row not in rings] == rows_of("links.csv")
    assert len(rings) == 3 * 40
    assert sum(float(row["load_ab_mbps"]) for row in rings) > 0


def test_latency_between_sites_over_time(command):
    sites = ["Tokyo", "London", "Lima"]
    assert command("export Traffic-v0 --set epochs=2 --out a.csv", *(f"--site={site}" for site in sites)).status == 0
    rows = rows_of("a.csv")
    assert len({(row["epoch"], row["source"], row["target"]) for row in rows}) == len(rows) == 2 * 6
    simulator = islgym.Simulator("Traffic-v0", split="test")
    for row in rows:
        if int(row["epoch"]) > simulator.epoch:
            simulator.step(simulator.greedy())
        routes = simulator.route(simulator.greedy())
        pair = tuple(simulator.sites.number(row[end]) for end in ("source", "target"))
        assert float(row["latency_ms"] or "inf") == pytest.approx(routes.latency_ms[pair])
        assert float(row["delivered_mbps"]) == pytest.approx(routes.delivered_mbps[pair])
        assert [*map(int, row["path"].split())] == routes.path(*pair)
    for wrong in ("--out b.csv", "--out b.czml --site Lima", "--out b.csv --site tokyo", "--out b.csv --site Limma"):
        assert command(f"export {SMALL} --site Tokyo {wrong}").status == 2
    assert not list(Path().glob("b.*"))


def test_a_mesh_is_exported_with_its_links_in_set_up(command, home):
    mesh = "export Mesh-v0 --set epochs=2 --epoch 1"
    for out in ("a.csv", "a.czml", "hypatia --format hypatia"):
        assert command(f"{mesh} --out {out}").status == 0
    rows = {(row["satellite_a"], row["satellite_b"]): row for row in rows_of("a.csv")}
    idle = {pair for pair, row in rows.items() if row["wait_s"] == "30.0"}
    assert 0 < len(idle) < len(rows) <= 2 * 192
    for pair, row in rows.items():
        assert (row["kind"] == "intra-plane") == (int(pair[0]) // 16 == int(pair[1]) // 16)
        assert (row["side_a"], row["capacity_ab_mbps"]) == ("", "10000.0")
        assert float(row["rate_ab_mbps"]) == (0 if pair in idle else 10_000)
        assert float(row["load_ab_mbps"]) <= float(row["rate_ab_mbps"]) * (1 + 1e-9)
    assert {tuple(line.split()) for line in (home / "hypatia/isls.txt").read_text().splitlines()} == rows.keys() - idle
    lines = [packet for packet in json.loads((home / "a.czml").read_text()) if "polyline" in packet]
    colours = {line["id"]: tuple(line["polyline"]["material"]["solidColor"]["color"]["rgba"]) for line in lines}
    assert colours.keys() == {f"link/{a}-{b}/1" for a, b in rows}
    (of_idle,) = {colours.pop(f"link/{a}-{b}/1") for a, b in idle}
    assert of_idle not in colours.values()


@pytest.mark.slow
def test_a_picture_marks_the_links_in_set_up(command):
    counts = []
    for epoch in (0, 1):
        command(f"render Mesh-v0 --epoch {epoch} --out {epoch}.svg")
        counts.append(Path(f"{epoch}.svg").read_text(encoding="utf-8").count(f"stroke: {IDLE}"))
    command("export Mesh-v0 --set epochs=2 --out links.csv")
    assert counts[0] == 0 < counts[1] <= sum(row["wait_s"] == "30.0" for row in rows_of("links.csv"))
