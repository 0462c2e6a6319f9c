import json
import shlex

import pytest

from islgym_experiments import Comparison

SMALL = "islgym/Small-v0 --set epochs=2"
FEATURES = "--feature mine:age --feature mine:plane"
MINE = """
def age(simulator, ends):
    return simulator.ages(ends)

def plane(simulator, ends):
    return simulator.plane

class Loyal:
    def __init__(self, env):
        self.age = env.unwrapped.layout.link_column("age")

    def predict(self, observation, **_):
        return (1 + observation["links"][:, self.age]) / 10, None
"""


@pytest.fixture(autouse=True)
def mine(home):
    (home / "mine.py").write_text(MINE)


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_comparison_stores_only_their_names(command, workers):
    line = f"compare {SMALL} --policy mine:Loyal --episodes 2 --workers {workers}"
    assert command(f"{line} {FEATURES} --out a.json").status == 0
    result = Comparison.load("a.json")
    assert [*result.scenario["features"], "mine"] == list(result.code_sha256) == ["mine:age", "mine:plane", "mine"]
    assert result.environment.endswith("features=mine:age,mine:plane")
    assert "Unknown link feature 'age'" in command(line).err


@pytest.mark.parametrize("line", ["export --out a.csv", "render --out a.png"])
def test_exports_and_pictures(command, line):
    assert command(f"{line} {SMALL} --policy mine:Loyal {FEATURES}").status == 0


def test_a_sweep_notices_an_edit(command, home, monkeypatch):
    monkeypatch.setattr("islgym_experiments.comparing.sweep.RESULT_FILES", ())
    line = f"sweep {SMALL} --grid period_s=10 --episodes 1 --workers 1 --out sweep {FEATURES}"
    assert command(line).status == 0
    (home / "mine.py").write_text(MINE.replace("ages(ends)", "ages(ends) + 1"))
    assert "differs in mine:age" in command(line).err


@pytest.mark.parametrize("seeds", ["", pytest.param("--seeds 2 --workers 2", marks=pytest.mark.slow)])
def test_training_with_features_and_a_teacher_that_reads_them(command, home, seeds):
    done = command(f"train {SMALL} --out run --steps 4 {FEATURES} --teacher mine:Loyal {seeds}")
    run = json.loads(next(home.rglob("run.json")).read_text())
    assert (run["recipe"]["teacher"], run["link_features"][-1]) == ("mine:Loyal", "age")
    advice = shlex.split(done.out.splitlines()[-2].split(":", 1)[1])
    assert command("", *advice[1:], "--episodes=1", "--workers=1").status == 0
    assert "reads the link feature 'age'" in command(f"compare {SMALL} --policy run").err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--feature age", "module:name"),
        ("--feature mine:agee", "has no 'agee'"),
        ("--feature mine:age --feature mine:age", "two columns"),
        ("--feature mine:age --set features=mine:plane", "in one way"),
    ],
)
def test_mistakes_are_named(command, options, message):
    done = command(f"compare {SMALL} {options}")
    assert (done.status, message in done.err) == (2, True)
