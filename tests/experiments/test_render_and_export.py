import csv
import io
import json
import math

import networkx as nx
import numpy as np
import pytest
import typer
from PIL import Image, ImageColor, ImageSequence
from typer.testing import CliRunner

import islgym
import islgym_baselines
from islgym.output.pictures.marks import ROUTE
from islgym_experiments.commands.export import export
from islgym_experiments.commands.render import render
from islgym_experiments.exports.gif import write_gif


def run(command, out, *options):
    app = typer.Typer()
    app.command()(command)
    arguments = ["islgym/Small-v0", "--set", "epochs=3", "--out", str(out), *options]
    assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    return out


def exported(folder, *options):
    with run(export, folder / "links.csv", *options).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_gif_has_a_frame_for_each_epoch_from_the_first(tmp_path):
    with Image.open(run(render, tmp_path / "new" / "links.GIF", "--epoch", "1")) as gif:
        assert (gif.format, gif.n_frames, gif.size) == ("GIF", 2, (576, 672))


def test_a_gifs_colours_stay_from_frame_to_frame():
    frames = np.random.default_rng(0).integers(0, 256, (3, 40, 40, 3), np.uint8)
    frames[:, :20], frames[2, 30], ink = frames[0, :20], (1, 2, 250), np.array([[1, 2, 250]], np.uint8)
    write_gif(file := io.BytesIO(), iter(frames), ink, frames_per_s=8)
    shown = np.array([np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(Image.open(file))])
    assert (shown[:, :20] == shown[0, :20]).all()
    assert (shown[2, 30] == ink).all()
    assert np.abs(shown.astype(int) - frames).mean() < 16


@pytest.mark.slow
def test_a_flat_map_with_a_route(tmp_path):
    options = "--flat", "--route", "sao paulo", "Tokyo", "--objective", "latency"
    with Image.open(run(render, tmp_path / "map.png", *options)) as png:
        assert png.size == (1920, 1180)
        assert (np.array(png)[..., :3] == ImageColor.getrgb(ROUTE)).all(axis=2).sum() > 200


def test_two_policies_stand_side_by_side(tmp_path):
    with Image.open(run(render, tmp_path / "links.png", "--policy", "greedy", "--policy", "random")) as png:
        assert (png.format, png.size) == ("PNG", (1920, 1120))
    assert run(render, tmp_path / "links.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.jpg", [], "must end in one of .png"),
        ("a.png", ["--epoch", "3"], "from 0 to 2"),
        ("a.png", ["--policy", "greedy"] * 3, "one or two"),
        ("a.png", ["--policy", "gredy"], "Did you mean 'greedy'"),
        ("a.png", ["--route", "Tokio", "Lima"], "Did you mean 'Tokyo'"),
        ("a.png", ["--route", "lima", "Lima"], "two different sites"),
        ("a.gif", ["--set", "epochs=5000"], "at most 1,000"),
    ],
)
def test_render_refuses_mistakes_and_writes_nothing(tmp_path, name, options, message):
    with pytest.raises(islgym.InputError, match=message):
        run(render, tmp_path / name, *options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.xlsx", [], "names no format. End it in .csv, .jsonl, .graphml, .czml"),
        ("a", [], "give --format"),
        ("a.csv", ["--format", "cmzl"], "Did you mean 'czml'"),
        ("a.graphml", ["--epoch", "3"], "from 0 to 2"),
        ("a", ["--format", "hypatia", "--set", "outage_probability=1"], "No satellite works"),
    ],
)
def test_export_refuses_mistakes_and_writes_nothing(tmp_path, name, options, message):
    with pytest.raises(islgym.InputError, match=message):
        run(export, tmp_path / name, *options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("form", ["csv", "jsonl", "czml"])
def test_an_export_reaches_the_disk_as_it_goes_and_replaces_nothing_until_it_is_whole(tmp_path, monkeypatch, form):
    (target := tmp_path / "target").write_text("mine")
    (link := tmp_path / "link").symlink_to(target)
    sizes, rollout = [], islgym.rollout

    def interrupted(*arguments):
        for step in rollout(*arguments):
            sizes.extend(draft.stat().st_size for draft in tmp_path.glob(".*"))
            yield step
        raise RuntimeError

    options = "--format", form, "--overwrite", "--policy", "random", "--set", "epochs=12"
    with monkeypatch.context() as patch:
        patch.setattr(islgym, "rollout", interrupted)
        with pytest.raises(RuntimeError):
            run(export, link, *options)
    assert sizes[1] < sizes[6] < sizes[11]
    assert (target.read_text(), len(list(tmp_path.iterdir()))) == ("mine", 2)
    assert run(export, link, *options).is_symlink()
    assert target.stat().st_size > sizes[11]


def test_graphs_hold_the_whole_network_of_each_epoch(tmp_path):
    pytest.importorskip("networkx", "3.4")  # which gave node_link_graph its keyword `edges`
    options = "--objective", "throughput", "--epoch", "1"
    lines = run(export, tmp_path / "a.jsonl", *options).read_text().splitlines()
    graphs = [nx.node_link_graph(json.loads(line), edges="edges") for line in lines]
    env = islgym.make("islgym/Small-v0", epochs=3, split="test", objective="throughput")
    played = [islgym.to_networkx(env, rings=True) for _ in islgym.rollout(env, islgym_baselines.make("greedy", env), 0)]
    assert all(nx.utils.graphs_equal(*pair) for pair in zip(graphs, played[1:], strict=True))
    single = nx.read_graphml(run(export, tmp_path / "a.graphml", *options), node_type=int)
    assert (single.nodes, single.adj) == (played[1].nodes, played[1].adj)


@pytest.mark.parametrize(
    ("options", "empty"),
    [
        (["--set", "antenna=laser", "--objective", "throughput"], ("beam", "beta", "sinr")),
        (["--set", "antenna=dish"], ("beam", "beta", "capacity", "load")),
    ],
)
def test_columns_that_do_not_apply_are_empty(tmp_path, options, empty):
    for row in exported(tmp_path, *options):
        assert [key for key in row if not row[key]] == [key for key in row if key.startswith(("time_utc", *empty))]


@pytest.mark.parametrize(("command", "name"), [(render, "a.png"), (export, "a.csv")])
def test_a_file_is_replaced_only_on_request(tmp_path, command, name):
    (out := tmp_path / name).write_text("mine")
    with pytest.raises(islgym.InputError, match="--overwrite"):
        run(command, out)
    assert out.read_text() == "mine"
    assert run(command, out, "--overwrite").stat().st_size > 1000


@pytest.mark.parametrize("antenna", ["butler", "steering", "dipole"])
def test_the_schedule_replays_on_the_simulator(tmp_path, antenna):
    rows = exported(tmp_path, "--policy", "random", "--seed", "4", "--set", f"antenna={antenna}")
    env = islgym.make("islgym/Small-v0", epochs=3, split="test", antenna=antenna)
    simulator = islgym.Simulator(env.unwrapped.scenario)
    simulator.reset(4)
    for epoch, step in enumerate(islgym.rollout(env, islgym_baselines.make("random", env), seed=4)):
        links = [row for row in rows if float(row["time_s"]) == 30 * epoch]
        ends = [[2 * int(row[f"satellite_{end}"]) + int(row[f"side_{end}"]) for end in "ab"] for row in links]
        beams = None
        if antenna == "butler":
            beams = [[int(row[f"beam_{end}"]) for end in "ab"] for row in links]
        if antenna == "steering":
            beams = [[[row[f"beta_az_{end}"], row[f"beta_pol_{end}"]] for end in "ab"] for row in links]
        assert simulator.step(ends, beams).sum_mbps == pytest.approx(step.reward)
        rates = [[float(row["rate_ab_mbps"]), float(row["rate_ba_mbps"])] for row in links]
        assert rates == step.info["rate_mbps"].ravel()[np.array(ends)].tolist()
    for row in rows:
        assert row["name_b"] == simulator.names[int(row["satellite_b"])]
        assert float(row["delay_ms"]) == pytest.approx(float(row["distance_km"]) / 299.792458)
        assert float(row["rate_ba_mbps"]) == pytest.approx(200 * math.log2(1 + 10 ** (float(row["sinr_ba_db"]) / 10)))


def test_real_orbits_have_a_calendar_and_names_stay_text(tmp_path):
    fields = "OBJECT_NAME,NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER"
    lines = [f"{fields},MEAN_ANOMALY,BSTAR"]
    for number in range(40):
        plane, slot = divmod(number, 10)
        orbit = f"14.3,0.0001,86.4,{45 * plane},0,{36 * slot + 9 * plane},0"
        lines.append(f'"=SAT,{number}",{100 + number},2025-03-01T00:00:00,{orbit}')
    (tmp_path / "sats.csv").write_text("\n".join(lines))
    keywords = f"elements={tmp_path / 'sats.csv'}", "start_time=2025-03-01T06:00:00", "polar_angle_deg=100"
    rows = exported(tmp_path, *(f"--set={keyword}" for keyword in keywords))
    assert rows[-1]["time_utc"] == "2025-03-01T06:01:00.000+00:00"
    assert all(row[f"name_{end}"].startswith("'=SAT,") for row in rows for end in "ab")
