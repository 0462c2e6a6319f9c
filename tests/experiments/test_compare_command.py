import csv
import errno
import json
from html.parser import HTMLParser

import pytest
from PIL import Image
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import islgym
import islgym_baselines
from islgym_experiments import Comparison, compare
from islgym_experiments.reports.tables import Table
from islgym_experiments.results.results import Cell

COMPARE = "compare islgym/Small-v0 --set epochs=3 --episodes 2 --workers 1"
HOSTILE = ["<script>alert(1)</script>", '=HYPERLINK("x")', "[red]a[/b] :smile:", "$\\bad{$ | [a](b)", "../\x1b[2Jb\nc"]

# As the first release wrote it. Never change this text.
FORMAT_1 = """{"format": 1, "islgym_version": "0.1.0", "environment": "islgym/Small-v0", "scenario": {"split": "test"},
"episodes": 1, "simulator_readers": [], "bound": {"kind": "LP", "sum_mbps": [6.0]},
"rows": [{"policy": "greedy", "run": 0, "episode": 0, "sum_mbps": 5.0, "decision_ms": 0.01, "links_made": 30.0,
"links_changed": 5.5, "interference_loss": 0.001, "p5_link_mbps": 0.007, "connected": 1.0}]}"""


@pytest.fixture(scope="module")
def hostile():
    return compare("Small-v0", dict.fromkeys(HOSTILE, "max-weight"), 2, workers=1, epochs=3)


def test_json_has_a_row_an_episode_and_the_files_agree(command, home):
    done = command(f"{COMPARE} --policy max-weight random --json --bound --out a/r.json --out r.csv --out r.png")
    printed, saved = json.loads(done.out), Comparison.load("a/r.json")
    assert [(row["policy"], row["episode"]) for row in printed["rows"]] == [
        (name, episode) for name in ("greedy", "max-weight", "random") for episode in (0, 1)
    ]
    assert saved.model_dump() == printed
    last = list(csv.DictReader((home / "r.csv").read_text().splitlines()))[-1]
    assert float(last["ratio_to_greedy_low"]) == printed["summary"]["random"]["ratio_to_greedy"]["low"]
    assert float(last["bound_mbps"]) == pytest.approx(sum(printed["bound"]["reward"]) / 2)
    assert Image.open("r.png").width == 1400


def test_a_file_is_replaced_only_when_asked(command, home):
    (home / "r.md").write_text("mine")
    refused = command(f"{COMPARE} --out r.md")
    assert (refused.status, refused.out, (home / "r.md").read_text()) == (2, "", "mine")
    assert command(f"{COMPARE} --out r.md --overwrite").status == 0
    assert "| greedy |" in (home / "r.md").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--out r.xlsx", "must end in"),
        ("--out file/r.csv", "Cannot write in"),
        ("--tensorboard file", "Cannot write in"),
        ("--policy max-wieght", "Did you mean 'max-weight'"),
        ("--set planes", "KEY=VALUE"),
        ("--per-epoch r.json", "a file of their own"),
        ("--per-epoch r.csv --out ./r.csv", "a file of their own"),
        ("--objective latency --set objective=throughput", "give it once"),
        ("--ray nowhere", "HOST:PORT"),
    ],
)
def test_a_mistake_gives_one_line_and_status_2(command, home, words, message):
    (home / "file").touch()
    done = command(f"{COMPARE} {words}")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


def test_a_start_time_is_said_to_void_the_intervals(command, element_file):
    line = f"{COMPARE} --set elements={element_file} --set polar_angle_deg=100"
    drawn, fixed = command(line), command(f"{line} --set start_time=2025-03-01T13:00")
    assert "same orbits" not in drawn.out + drawn.err
    assert "same orbits" in fixed.out
    assert fixed.err.startswith("Warning: With start_time")


def test_a_warning_is_one_plain_line(command):
    done = command(f"{COMPARE} --objective latency --bound")
    assert (done.status, done.err.count("\n")) == (0, 1)
    assert done.err.startswith("Warning: The upper bound does not apply")


@pytest.mark.slow
def test_tensorboard_lines_are_flat_and_as_long_as_the_training(command, home):
    from torch.utils.tensorboard import SummaryWriter

    with SummaryWriter("runs/mine/tensorboard") as writer:
        writer.add_scalar("rate/sum_mbps", 1.0, 4321)
    line = f"{COMPARE} --policy ../../x=random --json --tensorboard runs"
    summary = json.loads(command(line).out)["summary"]["../../x"]
    assert command(line).status == 2
    assert command(f"{line} --overwrite").status == 0
    points = EventAccumulator("runs/compared/1-x").Reload().Scalars("rate/over_greedy")
    assert (points[0].step, points[-1].step, len(points)) == (0, 4321, 21)
    assert [point.value for point in points] == pytest.approx([summary["ratio_to_greedy"]["value"]] * 21)
    assert len(list((home / "runs/mine").rglob("events*"))) == 1


def test_a_full_disk_under_tensorboard_is_an_error_and_keeps_the_old_lines(command, home, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    line = f"{COMPARE} --tensorboard runs --overwrite"
    command(line)
    before = list(home.glob("runs/compared/*/*"))
    monkeypatch.setattr("os.fsync", full)
    done = command(line)
    assert (done.status, done.err.count("\n"), "No space left" in done.err) == (2, 1, True)
    assert list(home.glob("runs/compared/*/*")) == before != []


def test_the_rows_of_the_epochs_are_the_steps(command, home):
    assert command(f"{COMPARE} --policy +x=random --per-epoch epochs.csv").status == 0
    rows = list(csv.DictReader((home / "epochs.csv").read_text().splitlines()))
    env = islgym.make("Small-v0", split="test", epochs=3)
    steps = islgym.rollout(env, islgym_baselines.make("random", env), 1)
    assert len(rows) == 2 * 2 * 3
    assert [(row["policy"], row["episode"], row["epoch"], float(row["reward"])) for row in rows[-3:]] == [
        ("'+x", "1", str(epoch), step.reward) for epoch, step in enumerate(steps)
    ]


def test_names_stay_text_in_html(hostile, tmp_path):
    hostile.save(tmp_path / "r.html")
    tags, sources, texts, parser = set(), [], [], HTMLParser()
    parser.handle_starttag = lambda tag, fields: (tags.add(tag), sources.extend(v for k, v in fields if k == "src"))
    parser.handle_data = texts.append
    parser.feed((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert not tags & {"script", "a", "link"}
    assert set(HOSTILE[:4]) <= set(texts)
    assert [source[:15] for source in sources] == ["data:image/png;"] * 3


def test_names_stay_text_in_a_spreadsheet_markdown_and_a_terminal(hostile, tmp_path):
    hostile.save(tmp_path / "r.csv")
    hostile.save(tmp_path / "r.md")
    names = [row["policy"] for row in csv.DictReader((tmp_path / "r.csv").read_text().splitlines())]
    assert names[2] == '\'=HYPERLINK("x")'
    markdown = (tmp_path / "r.md").read_text(encoding="utf-8")
    assert r"| \<script\>alert(1)\</script\> |" in markdown
    assert r"| \$\\bad{\$ \| [a]\(b) |" in markdown
    assert all(name in str(hostile) for name in [*HOSTILE[:4], r"../\x1b[2Jb\nc"])
    assert "\x1b" not in str(hostile)


def test_names_stay_text_in_tex(hostile, tmp_path):
    hostile.save(tmp_path / "r.tex")
    lines = [line for line in (tmp_path / "r.tex").read_text(encoding="utf-8").splitlines() if line[0] != "%"]
    assert [lines[0], lines[1], lines[3], lines[-2]] == [
        r"\begin{tabular}{lrrrrrrr}",
        r"\toprule",
        r"\midrule",
        r"\bottomrule",
    ]
    rows = {line.split(" & ")[0]: line for line in lines[4:-2]}
    assert r"\textless{}script\textgreater{}alert(1)\textless{}/script\textgreater{}" in rows
    assert "{[}red{]}a{[}/b{]} :smile:" in rows
    gain = hostile.ratio(HOSTILE[3])
    shown = [f"{100 * (ratio - 1):+.2f}".replace("+", "$+$").replace("-", "$-$") for _, ratio in gain]
    row = rows[r"\$\textbackslash{}bad\{\$ \textbar{} {[}a{]}(b)"]
    assert r"{}\,\% {{\scriptsize [{}, {}]}}".format(*shown) in row


def test_no_output_that_fails_loses_another(command, home, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("islgym_experiments.commands.common.show", fail)
    monkeypatch.setattr(Table, "as_markdown", fail)
    assert command(f"{COMPARE} --out a.csv --out r.md --out b.csv --out r.json").status == 2
    assert {file.name for file in home.iterdir()} == {"a.csv", "b.csv", "r.json"}


def test_a_narrow_terminal_gets_two_whole_tables():
    result = compare("Small-v0", "belief-propagation", 2, workers=1, epochs=3, bound=True)
    text = Table([Cell({}, result)]).as_text(80)
    assert max(map(len, text.splitlines())) <= 80
    assert text.count("belief-propagation") == 2


def test_the_first_format_still_opens(tmp_path):
    (tmp_path / "r.json").write_text(FORMAT_1)
    result = Comparison.load(tmp_path / "r.json")
    assert result.summary["greedy"].sum_mbps.value == result.summary["greedy"].reward.value == 5
    assert "+20.00 %" in str(result)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FORMAT_1.replace('"format": 1', '"format": 99'), "upgrade"),
        (FORMAT_1.replace('"episodes": 1', '"episodes": 2'), "damaged"),
        (FORMAT_1[:90], "damaged"),
        ("[]", "damaged"),
    ],
)
def test_other_files_are_refused(tmp_path, text, message):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(islgym.InputError, match=message):
        Comparison.load(tmp_path / "r.json")
