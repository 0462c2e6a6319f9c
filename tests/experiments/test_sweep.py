import csv
import json

import pytest

from islgym_experiments import Comparison, compare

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
    monkeypatch.setattr("islgym_experiments.comparing.sweep.RESULT_FILES", ("results.csv",))


def test_each_cell_is_the_comparison_of_its_keywords(command, home, untimed):
    done = command(f"{SWEEP} --grid array_size=2,4 --grid period_s=10,30,30.0 --policy random --json --tensorboard")
    cells = json.loads(done.out)["cells"]
    assert [tuple(cell["keywords"].values()) for cell in cells] == [(2, 10), (2, 30), (4, 10), (4, 30)]
    alone = compare("Small-v0", "random", 2, workers=1, epochs=3, array_size=4, period_s=10)
    assert untimed(Comparison(**cells[2]["comparison"])) == untimed(alone)
    row = list(csv.DictReader((home / "out/results.csv").read_text().splitlines()))[5]
    assert (row["array_size"], row["period_s"], row["policy"]) == ("4", "10.0", "random")
    assert float(row["sum_mbps"]) == alone.summary["random"].sum_mbps.value
    assert (home / "out/report.html").read_text(encoding="utf-8").count("<img") == 2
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

    (home / "counted.py").write_text(COUNTED + "# changed")
    assert "differs in policies" in command(line).err


def test_a_changed_element_file_is_a_new_cell(command, home, element_file, no_report):
    line = f"{SWEEP} --set elements={element_file} --grid period_s=10"
    before = command(line).out
    (home / element_file).write_text((home / element_file).read_text().replace("86.4", "80.0"))
    assert "already done" not in command(line).err
    assert command(line).out != before


def test_other_results_are_never_replaced(command, home, no_report):
    (home / "out").mkdir()
    (home / "out/results.csv").write_text("mine")
    assert "not a sweep's" in command(f"{SWEEP} --grid array_size=2").err
    (home / "out/results.csv").unlink()
    assert command(f"{SWEEP} --grid array_size=2").status == 0
    assert "differs in episodes" in command(f"{SWEEP} --grid array_size=2 --episodes 3").err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--grid array_size=2,3", "power of two"),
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
