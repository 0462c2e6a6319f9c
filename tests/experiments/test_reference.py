"""Gains over a policy of the user's choice, and the record of what was played."""

import csv
import hashlib
import json
import shutil
from functools import partial
from importlib.metadata import version
from pathlib import Path

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import islgym
import islgym_agents
import islgym_baselines
from islgym_experiments import Comparison, compare
from islgym_experiments.comparing.provenance import command_line

QUICK = "Small-v0 --set epochs=3 --episodes 3 --workers 1"
RUN = Path(__file__).parents[1] / "released/format-1/agents/paper"
MINE = "import islgym_baselines\n\ndef make(env, depth=1):\n    return islgym_baselines.make('random', env)\n"


def quick(policies, **more):
    return compare("Small-v0", policies, 3, workers=1, epochs=3, **more)


@pytest.mark.slow
def test_gains_are_over_the_reference_and_the_released_keys_stay_over_greedy(command, home):
    done = command(f"compare {QUICK} --policy max-weight --reference random --bound --tensorboard tb", "--out=r.json")
    result = Comparison.load("r.json")
    greedy, exact, chance = (result.values(label).mean() for label in ("greedy", "max-weight", "random"))
    summary = result.summary["max-weight"]
    assert summary.ratio_to_greedy.value == pytest.approx(exact / greedy)
    assert summary.ratio_to_reference == result.ratio("max-weight") == result.ratio("max-weight", to="random")
    assert summary.ratio_to_reference.value == pytest.approx(exact / chance)
    closed = result.summary["greedy"].gap_closed_from_reference
    assert closed.value == pytest.approx((greedy - chance) / (result.bound.mean_mbps - chance))
    assert f"{100 * (greedy / chance - 1):+.2f} %" in done.out
    assert "from random to the upper bound" in done.out

    result.save("r.html")
    page = (home / "r.html").read_text(encoding="utf-8")
    assert ("against random" in page, "Gain over random" in page, "over greedy" in page) == (True, True, False)
    result.save("r.csv")
    row = list(csv.DictReader((home / "r.csv").read_text().splitlines()))[1]
    assert (row["reference"], float(row["ratio_to_reference"])) == ("random", pytest.approx(exact / chance))
    lines = EventAccumulator("tb/compared/1-max-weight").Reload()
    assert lines.Scalars("reward/over_reference")[0].value == pytest.approx(exact / chance)
    assert lines.Scalars("reward/over_greedy")[0].value == pytest.approx(exact / greedy)


@pytest.mark.parametrize(
    ("reference", "label", "played"),
    [(None, "greedy", 2), ("exact", "exact", 2), ("max-weight", "exact", 2), ("luck=random", "luck", 3)],
)
def test_the_reference_is_a_label_or_a_policy_and_is_played_once(reference, label, played):
    result = quick({"exact": "max-weight"}, reference=reference)
    assert (result.reference, len(result.summary)) == (label, played)


def test_a_reference_of_several_runs_does_not_differ_from_itself():
    result = quick({"mixed": ["random", "max-weight"]}, reference="mixed")
    assert result.difference("mixed").model_dump() == {"value": 0, "low": 0, "high": 0}
    against_one = result.difference("greedy", to="mixed")
    assert against_one.high - against_one.low > result.values("mixed").std()


def test_a_finished_sweep_is_shown_over_another_of_its_policies(command, monkeypatch):
    monkeypatch.setattr("islgym_experiments.comparing.sweep.RESULT_FILES", ())
    line = f"sweep {QUICK} --grid period_s=10 --policy random --out out --json"
    command(line)
    again = command(f"{line} --reference random")
    summary = json.loads(again.out)["cells"][0]["comparison"]["summary"]
    assert "1 of 1 cells are already done" in again.err
    assert summary["greedy"]["ratio_to_reference"]["value"] > summary["random"]["ratio_to_reference"]["value"] == 1
    assert "differs in policies" in command(f"{line} --reference grid").err


def test_the_json_says_what_was_played_and_names_no_folder_of_the_users(command, home):
    shutil.copytree(RUN, "runs/a")
    (home / "mine.py").write_text(MINE)
    words = [f"agent={home}/runs/a", "own=mine:make(depth=2)", "anneal(sweeps=1, start=runs/a)"]
    text = command(f"compare {QUICK} --json --policy", *words).out
    found = json.loads(text)
    _, (agent,), (own,), (search,) = found["policies"].values()
    weights = hashlib.sha256(b"".join(file.read_bytes() for file in sorted(RUN.iterdir()))).hexdigest()
    source = hashlib.sha256((home / "mine.py").read_bytes()).hexdigest()
    assert agent == {"spec": "runs/a", "sha256": {"runs/a": weights}}
    assert own == {"spec": "mine:make(depth=2)", "sha256": {"mine:make": source}}
    assert (search["spec"], list(search["sha256"])) == (words[2], ["anneal", "runs/a"])
    assert found["command"].startswith(f"islgym compare {QUICK} --json --policy agent=./runs/a 'own=")
    assert found["code_sha256"] == {"mine": source}
    assert found["versions"]["numba"] == version("numba")
    assert str(home) not in text


def test_a_clusters_address_is_not_recorded():
    assert command_line(["sweep", "--ray", "head:6379", "--bound", "--ray=head:1"]) == "islgym sweep --bound"


def test_an_object_is_known_by_its_weights_and_a_function_by_its_source():
    def factory(env, depth, token):
        return islgym_baselines.make("random", env)

    env = islgym.make("Small-v0")
    same, again, changed = (islgym_agents.load(RUN, env) for _ in range(3))
    next(changed.parameters()).data += 1
    result = quick([same, again, changed, partial(factory, depth=2, token="secret")])
    _, *agents, (function,) = result.policies.values()
    assert agents[0] == agents[1] != agents[2]
    assert function.spec.endswith("factory(depth=2, token=…)")
    assert list(function.sha256.values()) == [hashlib.sha256(Path(__file__).read_bytes()).hexdigest()]
    assert result.command is None
