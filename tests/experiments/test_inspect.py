import json

import pytest
import typer
from typer.testing import CliRunner

from islgym import InputError
from islgym.simulation import polar_angle
from islgym_experiments.commands.inspect import inspect


@pytest.fixture
def run(tmp_path):
    """Inspect a star of three planes of four, with a spare below it."""
    rows = ["OBJECT_NAME,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,MEAN_ANOMALY"]
    rows += [f"S{count},2025-03-01,14.34,0,86.4,{60 * (count // 4)},0,{90 * (count % 4)}" for count in range(12)]
    rows += ["[/bold] spare,2025-03-01,14.5,0,86.4,0,0,0"]
    (tmp_path / "star.csv").write_text("\n".join(rows))
    app = typer.Typer()
    app.command()(inspect)
    return lambda *options: CliRunner().invoke(app, [str(tmp_path / "star.csv"), *options], catch_exceptions=False)


def test_json_counts_add_up(run):
    summary = json.loads(run("--json").stdout)
    assert (summary["objects"], summary["satellites"], summary["planes"]) == (13, 12, 3)
    assert [(dropped["name"], dropped["reason"]) for dropped in summary["dropped"]] == [("[/bold] spare", "spare")]
    assert summary["shells"][0]["planes"][1] == {
        "node_deg": 60.0,
        "inclination_deg": 86.4,
        "altitude_km": 775.4,
        "names": ["S4", "S5", "S6", "S7"],
    }


def test_text_shows_the_seam_and_what_is_left_out(run):
    text = " ".join(run().stdout.split())
    assert "[/bold] spare spare: at 723 km and 86.40°" in text
    assert "0 star 12 3 86.40° 775 km seam between planes 0 and 2" in text
    assert "13 objects: 12 satellites in 3 planes, 1 left out (1 spare)" in text


def test_options_apply(run):
    assert "13 satellites in 4 planes, 0 left out" in run("--set", "keep=spare").stdout
    assert "0 satellites in 0 planes, 13 left out (13 unselected)" in run("--set", "select_name=none such").stdout
    with pytest.raises(InputError, match="Did you mean 'select_name'"):
        run("--set", "select_names=S")


def test_what_is_not_selected_is_counted_and_not_listed(run):
    text = run("--set", "select_name=S1*").stdout
    assert "10 unselected" in text
    assert "does not match" not in text


def test_sites_and_demand_show_how_they_were_read(run, tmp_path):
    file = tmp_path / "star.csv"
    file.write_text("id,City,Lat (°S),lon,pop,area\n1,Suva,18,178,90,3\n2,Apia,14,-172,40,5")
    text = " ".join(run().stdout.split())
    assert "0 -18.000 178.000 90 Suva" in text
    assert "latitude_deg from the column 'Lat (°S)'" in text
    assert "not used: 'area'" in text
    assert json.loads(run("--json").stdout)["sites"][1]["latitude_deg"] == -14
    sites = file.rename(tmp_path / "sites.csv")
    file.write_text("Gbit/s,1,2\n1,9,2\n2,3,0")
    summary = json.loads(run("--json", "--set", f"sites={sites}").stdout)
    assert summary["largest"][0] == {"source": "Apia", "target": "Suva", "mbps": 3000}
    assert "diagonal" in summary["warnings"][0]
    file.write_text("from,to,gbps\nTokyo,Lima,2")
    assert "1 pair of sites, 2,000 Mbit/s in all" in run().stdout


def test_a_long_list_and_a_file_of_links(run, tmp_path):
    (tmp_path / "star.csv").write_text("name,lat,lon,pop\nA,1,2,5\nB,3,4,9")
    assert [site["name"] for site in json.loads(run("--json", "--set", "heaviest_sites=1").stdout)["sites"]] == ["B"]
    (tmp_path / "star.csv").write_text("epoch,src,dst\n0,1,2\n0,2,1\n1,2,5")
    assert "2 links between 3 satellites, 2 epochs" in run().stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lat,lon\nA,95,0", "the lat '95'"),
        ("Dear colleague", "no orbital elements"),
        ("plats,bredd,lengd\nA,5,0", "name,latitude_deg,longitude_deg,weight"),
    ],
)
def test_a_fault_is_that_of_the_files_own_kind(run, tmp_path, text, message):
    (tmp_path / "star.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        run()


@pytest.fixture
def few_episodes(monkeypatch):
    monkeypatch.setattr(polar_angle, "_FEWEST_SATELLITES", 4000)


def test_the_angle_that_suits_a_file_is_found(run, few_episodes):
    found = json.loads(run("--angles", "--json", "--set", "array_size=4").stdout)
    means = {trial["polar_angle_deg"]: trial["geometric_mean_mbps"] for trial in found["trials"]}
    best_deg = found["polar_angle_deg"]
    assert 100 < best_deg < 120  # The horizon is at 117°.
    assert means[best_deg] == max(means.values()) > max(means[best_deg - 1], means[best_deg + 1])
    assert run("--angles", "--set", "array_size=4").stdout.endswith(f"--set polar_angle_deg={best_deg}\n")


@pytest.mark.parametrize(
    ("keyword", "message"), [("antenna=steering", "has no polar angle"), ("select_name=S0", "No two planes")]
)
def test_where_no_angle_matters_none_is_given(run, keyword, message, few_episodes):
    with pytest.raises(InputError, match=message):
        run("--angles", "--set", keyword)
