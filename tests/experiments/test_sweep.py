import csv
import hashlib
import json
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from islgym_experiments import Comparison, compare
from islgym_experiments.jobs.trees import read_tree
from islgym_experiments.reports.overlay import write_overlay
from islgym_experiments.results.results import Cell

SWEEP = "sweep Small-v0 --set epochs=3 --episodes 2 --workers 1 --out out"
COUNTED = """
import pathlib, islgym_baselines

class Counted:
    def __init__(self, env):
        self.predict = islgym_baselines.make("random", env).predict
        self.size = env.unwrapped.scenario.array_size

    def reset(self):
        if self.size == 4 and pathlib.Path("interrupt").exists():
            raise KeyboardInterrupt
        with open("played", "a") as file:
            file.write(str(self.size))
"""


@pytest.fixture
def no_report(monkeypatch):
    """Drawing is most of a small sweep's time."""
    monkeypatch.setattr("islgym_experiments.comparing.sweep.RESULT_FILES", ("results.json", "results.csv"))


@pytest.mark.slow
def test_each_cell_is_the_comparison_of_its_keywords(command, home, untimed):
    done = command(f"{SWEEP} --grid array_size=2,4 --grid period_s=10,30,30.0 --policy random --json --tensorboard")
    cells = json.loads(done.out)["cells"]
    assert [tuple(cell["keywords"].values()) for cell in cells] == [(2, 10), (2, 30), (4, 10), (4, 30)]
    alone = compare("Small-v0", "random", 2, workers=1, epochs=3, array_size=4, period_s=10)
    assert untimed(Comparison(**cells[2]["comparison"])) == untimed(alone)
    row = list(csv.DictReader((home / "out/results.csv").read_text().splitlines()))[5]
    assert (row["array_size"], row["period_s"], row["policy"]) == ("4", "10.0", "random")
    assert float(row["sum_mbps"]) == alone.summary["random"].sum_mbps.value
    assert (home / "out/report.html").read_text(encoding="utf-8").count("<img") == 3
    assert len(list(home.glob("out/compared/*/*/events*"))) == 8


def test_an_interrupted_sweep_goes_on_and_a_grid_may_grow(command, home, no_report):
    (home / "counted.py").write_text(COUNTED)
    (home / "interrupt").touch()
    line = f"{SWEEP} --policy counted:Counted --grid array_size=1,2,4"
    assert command(line).status == 130
    (home / "interrupt").unlink()
    assert "2 of 3 cells are already done" in command(line).err
    assert command(f"{line},8").status == 0
    assert (home / "played").read_text() == "11224488"

    (home / "counted.py").write_text(COUNTED.replace("random", "greedy"))
    assert "differs in policies" in command(f"{line},8").err


def test_a_changed_element_file_is_another_scenario(command, home, element_file, no_report):
    line = f"{SWEEP} --set elements={element_file} --set polar_angle_deg=100 --grid period_s=10"
    assert command(line).status == 0
    (home / element_file).write_text((home / element_file).read_text().replace("86.4", "80.0"))
    assert "would replace" in command(line).err


def test_an_edited_objective_is_noticed_and_another_may_be_added(command, home, no_report):
    (home / "goals.py").write_text("def calm(o): return -o.links_changed\ndef busy(o): return o.links_made\n")
    assert command(f"{SWEEP} --grid period_s=10 --objective goals:calm").status == 0
    line = f"{SWEEP} --set period_s=10 --grid objective=goals:calm,goals:busy,sum-rate"
    assert "1 of 3 cells are already done" in command(line).err
    calm, busy, rate = csv.DictReader((home / "out/results.csv").read_text().splitlines())
    assert (float(calm["reward"]), busy["reward"]) == (-float(calm["links_changed"]), busy["links_made"])
    assert rate["reward"] == rate["sum_mbps"]
    (home / "goals.py").write_text("def calm(o): return 0\ndef busy(o): return 1\n")
    assert "differs in goals:calm" in command(line).err


def test_an_edit_to_a_module_that_a_policy_imports_is_noticed(command, home, no_report):
    (home / "tuning.py").write_text("NAME = 'random'")
    (home / "counted.py").write_text("from tuning import NAME" + COUNTED.replace('"random"', "NAME"))
    assert command(f"{SWEEP} --policy counted:Counted --grid period_s=10").status == 0
    (home / "tuning.py").write_text("NAME = 'greedy'")
    assert "differs in the module tuning" in command(f"{SWEEP} --policy counted:Counted --grid period_s=10,20").err


def test_only_a_runs_own_files_count(command, home, no_report):
    shutil.copytree(Path(__file__).parents[1] / "released/format-1/agents/paper", "run")
    line = f"{SWEEP} --grid period_s=10 --policy run"
    assert command(line).status == 0
    (home / "run/notes.txt").write_text("the good one")
    assert "already done" in command(line).err

    # The first release counted every file that was there when a sweep began.
    settings = json.loads((home / "out/sweep.json").read_text())
    everything = b"".join(file.read_bytes() for file in sorted((home / "run").iterdir()))
    settings["policies"]["run"] = [hashlib.sha256(everything).hexdigest()[:16]]
    (home / "out/sweep.json").write_text(json.dumps(settings))
    assert "already done" in command(line).err

    (home / "run/run.json").write_text((home / "run/run.json").read_text().replace('"width": ', '"width": 1'))
    assert "differs in policies" in command(line).err


def test_cells_never_share_a_folder_in_tensorboard(home):
    values = ["星", "月", "a b", "a/b", "a-b", "x" * 300 + "1", "x" * 300 + "2", "星" * 300]
    result = compare("Small-v0", episodes=1, epochs=1, workers=1)
    write_overlay([Cell({"select_name": value}, result) for value in values], home, [])
    names = {folder.name for folder in home.glob("compared/*")}
    assert len(names) == len(values)
    assert {"0-select_name=星", "4-select_name=a-b"} <= names
    assert max(len(name.encode()) for name in names) < 100


def test_a_finished_sweep_imports_no_name_that_only_a_file_holds(command, home, no_report):
    (home / "goals.py").write_text("open('imported', 'w').close()\ndef calm(o): return -o.links_changed\n")
    (home / "own.toml").write_text('base = "Small-v0"\nobjective = "goals:calm"')
    assert command(f"{SWEEP} --grid period_s=10 --objective goals:calm").status == 0
    (home / "imported").unlink()
    del sys.modules["goals"]
    assert "1 of 1 cells" in command(f"{SWEEP.replace('Small-v0', 'own.toml')} --grid period_s=10").err
    assert not (home / "imported").exists()


def test_other_results_are_never_replaced(command, home, no_report):
    (home / "out").mkdir()
    (home / "out/results.csv").write_text("mine")
    assert "not a sweep's" in command(f"{SWEEP} --grid array_size=2").err
    (home / "out/results.csv").unlink()
    assert command(f"{SWEEP} --grid array_size=2").status == 0
    assert "differs in episodes" in command(f"{SWEEP} --grid array_size=2 --episodes 3").err


@pytest.mark.parametrize(
    "other",
    [
        "--grid period_s=10,20 --set planes=5",
        "--grid period_s=10",
        "--grid array_size=2,4",
        "--grid period_s=10,20 --set split=validation",
    ],
)
def test_a_sweep_replaces_no_results_that_it_does_not_repeat(other, command, home, no_report):
    assert command(f"{SWEEP} --grid period_s=10,20").status == 0
    before = read_tree(home / "out")
    assert "would replace" in command(f"{SWEEP} {other}").err
    assert read_tree(home / "out") == before
    assert "2 of 4 cells" in command(f"{SWEEP} --grid period_s=10,20 --grid planes=4,5").err


def test_a_cells_name_is_what_earlier_releases_gave_it(command, home, no_report):
    command(f"{SWEEP} --grid period_s=10")
    keywords = '{"array_size": 4, "epochs": 3, "period_s": 10.0, "planes": 4, "sats_per_plane": 10, "split": "test"}'
    assert [file.stem for file in home.glob("out/cells/*")] == [hashlib.sha256(keywords.encode()).hexdigest()[:16]]


def test_an_earlier_releases_sweep_goes_on_with_its_load(command, home, no_report):
    line = f"{SWEEP} --set antenna=laser --traffic --json"
    command(f"{line} --set load_mbps=100 --grid period_s=10")
    (file,) = home.glob("out/cells/*")
    cell = json.loads(file.read_text())
    del cell["scenario"]["shells"]
    file.write_text(json.dumps(cell))
    (home / "out/results.json").unlink()

    done = command(f"{line} --grid period_s=10,20")
    assert "1 of 2 cells are already done" in done.err
    assert [cell["comparison"]["scenario"]["load_mbps"] for cell in json.loads(done.out)["cells"]] == [100, 100]
    assert "2 of 2 cells are already done" in command(f"{line} --grid period_s=10,20").err


def test_shells_can_be_swept_and_the_stored_command_gives_them_back(command, no_report):
    shells = ['[{"planes": 4, "altitude_km": 2000}, {"planes": 3}]', "[{planes = 5, altitude_km = 2000}]"]
    words = ["--grid", f"shells={','.join(shells)}", "--json"]
    line = "sweep MeshSmall-v0 --set epochs=3 --episodes 1 --workers 1 --out out"
    cells = json.loads(command(line, *words).out)["cells"]
    assert [[shell["planes"] for shell in json.loads(cell["keywords"]["shells"])] for cell in cells] == [[4, 3], [5]]
    assert "2 of 2 cells are already done" in command("", *shlex.split(cells[0]["comparison"]["command"])[1:]).err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--grid array_size=2,3", "power of two"),
        (" ".join(f"--grid {key}={'1,' * 99}2" for key in ("planes", "power_w", "period_s")), "1,000,000 cells"),
        ("--grid array_size=2,4 --episodes 600000", "1,200,000 episodes"),
        ("--grid array_size", "KEY=A,B"),
        ("--grid arraysize=2", "Did you mean 'array_size'"),
        ("--grid epochs=2,3", "both set and swept"),
        ("--grid array_size=2 --policy gredy", "Did you mean 'greedy'"),
    ],
)
def test_a_bad_cell_stops_the_sweep_before_it_starts(command, home, words, message):
    done = command(f"{SWEEP} {words}")
    assert (done.status, (home / "out").exists()) == (2, False)
    assert message in done.err
