import json

import pytest
import typer
from typer.testing import CliRunner

from islgym import InputError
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
