"""Comparisons on several scenarios, and their score."""

import csv
import json
import math
import re

import pytest

import islgym
from islgym.scenario import SUITE
from islgym_experiments import Comparison, Suite, compare
from islgym_experiments.comparing.suite import tasks_of

LABEL = "<b>_50%"


@pytest.fixture(scope="module")
def suite():
    worn = islgym.load_scenario("MeshSmall-v0", terminals=3)
    return compare(["MeshSmall-v0", worn], {LABEL: "long-links"}, episodes=2, epochs=2, workers=1, per_epoch=True)


def test_the_score_is_the_geometric_mean_of_what_each_scenario_gives_alone(suite):
    alone = compare("MeshSmall-v0", {LABEL: "long-links"}, episodes=2, epochs=2, workers=1, terminals=3)
    assert list(suite) == ["islgym/MeshSmall-v0", "Scenario 2"]
    assert suite["Scenario 2"].ratio(LABEL) == alone.ratio(LABEL) != suite["MeshSmall-v0"].ratio(LABEL)
    score = suite.score(LABEL)
    assert score.value == pytest.approx(math.sqrt(alone.ratio(LABEL).value * suite["MeshSmall-v0"].ratio(LABEL).value))
    assert score.value == pytest.approx(1 / suite.score("grid", to=LABEL).value)
    text = str(suite)
    assert re.search(rf"Score +{score.value:.3f} \[{score.low:.3f}, {score.high:.3f}\]", text)
    assert f"{100 * (alone.ratio(LABEL).value - 1):+.2f} %" in text
    assert text.count("Scenario 2") == 1
    assert "greedy" not in text


def test_every_file_has_the_score_and_json_opens_again(suite, home):
    score = suite.score(LABEL)
    for name in ("s.json", "s.csv", "s.md", "s.tex"):
        suite.save(name)
    assert json.loads((home / "s.json").read_text())["scores"][LABEL] == score.model_dump()
    assert str(Suite.load("s.json")) == str(suite)
    rows = {(row["scenario"], row["policy"]): row for row in csv.DictReader((home / "s.csv").read_text().splitlines())}
    assert float(rows["score", LABEL]["ratio_to_reference_low"]) == score.low
    assert float(rows["Scenario 2", "grid"]["reward"]) == suite["Scenario 2"].summary["grid"].reward.value
    assert f"| Score |  | {score.value:.3f} [" in (home / "s.md").read_text()
    tex = (home / "s.tex").read_text()
    assert f"\\midrule\nScore &  & {score.value:.3f} " in tex
    assert "{c}{Gain over grid}" in tex
    assert r"\textless{}b\textgreater{}\_50\%" in tex
    suite.save_epochs("e.csv")
    assert (home / "e.csv").read_text().count("\nScenario 2,grid,") == 4
    suite["Scenario 2"].save("one.json")
    with pytest.raises(islgym.InputError, match=r"Suite\.load"):
        Comparison.load("s.json")
    with pytest.raises(islgym.InputError, match=r"Comparison\.load"):
        Suite.load("one.json")


@pytest.mark.slow
def test_the_page_leads_with_the_score(suite, home):
    suite.save("s.html")
    page = (home / "s.html").read_text(encoding="utf-8")
    assert f"the highest score is that of &lt;b&gt;_50%: {suite.score(LABEL).value:.3f}" in page
    assert ("<b>" in page, page.count('alt="Throughput over time'), page.count("<details>")) == (False, 2, 2)


def test_scenarios_of_different_objectives_on_the_command_line(command, home):
    line = "compare Small-v0,MeshSmall-v0 --set epochs=2 --episodes 1 --workers 1 --policy random"
    done = command(f"{line} --per-epoch e.csv --tensorboard tb")
    assert done.out.startswith("2 scenarios, epochs=2: 1 test episode each")
    rows = list(csv.DictReader((home / "e.csv").read_text().splitlines()))
    assert [bool(row["latency_ms"]) for row in rows] == [False] * 4 + [True] * 4
    assert len(list((home / "tb/compared").iterdir())) == 2


def test_what_counts_as_several_scenarios(home):
    (home / "a,b.toml").touch()
    assert list(tasks_of("suite")) == list(SUITE)
    assert list(tasks_of("suite, meshsmall-v0")) == [*SUITE, "islgym/MeshSmall-v0"]
    assert tasks_of("Mesh-v0") is tasks_of("a,b.toml") is None
    for mistake, message in (([], "empty"), (["suite", "Mesh-v0"], "given twice")):
        with pytest.raises(islgym.InputError, match=message):
            tasks_of(mistake)
