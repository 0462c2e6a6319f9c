"""A finished comparison is never lost, keeps its warnings, and gives away no home folder."""

import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import islgym_baselines
from islgym_experiments import Comparison, compare

COMPARE = "compare Small-v0 --set epochs=2 --episodes 1 --workers 1"
BLOCKER = """
import pathlib, islgym_baselines

def make(env):
    policy = islgym_baselines.make("greedy", env)
    policy.reset = lambda: pathlib.Path("links/own.csv").mkdir(parents=True, exist_ok=True)
    return policy
"""


def test_links_that_cannot_be_saved_lose_nothing_else(command, home):
    (home / "blocker.py").write_text(BLOCKER)
    done = command(f"{COMPARE} --policy own=blocker:make random --save-links links --out result.json")
    result = Comparison.load("result.json")
    assert (done.status, "random" in done.out, list(result.links_sha256)) == (2, True, ["greedy", "random"])
    assert "The links of own were not saved" in result.remarks[0]


def test_a_closed_pipe_loses_no_file(command, home, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        patch.setattr(sys, "stderr", pipe)
        status = command(f"{COMPARE} --objective latency --policy max-weight --out result.json").status
    assert (status, len(Comparison.load("result.json").remarks)) == (0, 1)


def test_warnings_are_saved_whenever_they_come(home):
    def doubter(env):
        policy = islgym_baselines.make("greedy", env)
        policy.reset = lambda: warnings.warn("A late doubt.", stacklevel=1)
        return policy

    (home / "sites.csv").write_text("name,lat,lon\nQuito,0,-78\nLagos,6,3\nAlert,82,-62\n")
    for _ in range(2):  # the second time the file comes from a cache
        with pytest.warns(UserWarning, match="Alert|late") as caught:
            result = compare("Small-v0", [doubter], 6, workers=1, epochs=2, sites="sites.csv", inclination_deg=30)
        assert result.remarks == [str(each.message) for each in caught]
        assert ["Alert" in result.remarks[0], result.remarks[-1]] == [True, "A late doubt."]


@pytest.fixture
def carol(home, monkeypatch):
    """A home folder beside the current one."""
    folder = home / "carol"
    (home / "work").mkdir()
    folder.mkdir()
    (folder / "my sites.csv").write_text("name,lat,lon\nQuito,0,-78\nLagos,6,3\n")
    (folder / "links.csv").write_text("satellite_a,satellite_b\n0,10\n")
    (folder / "own.toml").write_text('base = "Small-v0"\nsites = "my sites.csv"\n')
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.chdir(home / "work")
    return folder


@pytest.mark.parametrize("inside", ["work", "carol", "."])
def test_no_result_names_the_home_folder_and_the_stored_command_is_the_same(inside, carol, command, monkeypatch):
    monkeypatch.chdir(carol.parent / inside)
    words = ["compare", f"{carol}/own.toml,Small-v0", "--set", f"sites={carol}/my sites.csv", "--set", "epochs=2"]
    words += ["--policy", f"{carol}/links.csv", f"a=search(start={carol}/links.csv)", f"--save-links={carol}/saved"]
    words += ["--episodes", "1", "--workers", "1", "--json", "--overwrite"]
    text = command("", *words).out
    assert "carol" not in text
    assert "carol" not in str([path.relative_to(carol) for path in carol.rglob("*")])
    stored = json.loads(text)["cells"][0]["comparison"]["command"]
    again = subprocess.run(["sh", "-c", f"printf '%s\\n' {stored}"], capture_output=True, text=True, check=True)
    here = f"{carol}/" if inside == "carol" else "./"
    assert again.stdout.replace("./", here).splitlines() == ["islgym", *words]


def test_a_sweep_over_files_names_no_home_folder(carol, command, monkeypatch):
    monkeypatch.setattr("islgym_experiments.comparing.sweep.RESULT_FILES", ("results.json", "results.csv"))
    line = f"sweep {carol}/own.toml --set epochs=2 --episodes 1 --workers 1 --policy {carol}/links.csv --out out"
    Path("own.py").write_text("import islgym_baselines\ndef make(env, file): return islgym_baselines.make(file, env)")
    line += f" --policy own:make(file={carol}/links.csv)"
    for _ in range(2):
        done = command(line, "--grid", f"sites={carol}/my sites.csv,none")
    assert "2 of 2 cells are already done" in done.err
    assert not [file for file in carol.parent.glob("work/out/**/*.*") if "carol" in file.read_text()]
