import json
import shlex

import pytest
from safetensors.numpy import load_file

from islgym_experiments import compare

TRAIN = "train islgym/Small-v0 --set epochs=4"


def test_training_ends_with_a_command_that_compares(command):
    done = command(f"{TRAIN} --out greedy --steps 64")
    advice, curves = (shlex.split(line.split(":", 1)[1]) for line in done.out.splitlines()[-2:])
    assert curves == ["tensorboard", "--logdir", "greedy"]
    summary = json.loads(command("", *advice[1:], "--json", "--episodes=2", "--workers=1").out)["summary"]
    assert summary["./greedy"]["ratio_to_greedy"]["value"] == pytest.approx(1, abs=0.1)
    assert command(f"{TRAIN} --out greedy --steps 64").status == 2


@pytest.mark.slow
def test_seeds_train_at_once_and_more_can_be_added(command, home):
    line = f"{TRAIN} --out many --steps 64 --seed 5"
    assert command(f"{line} --seeds 2 --workers 2").status == 0
    assert "--resume" in command(f"{line} --seeds 3").err
    assert not (home / "many/seed-7").exists()
    assert command(f"{line} --seeds 3 --resume --workers 1").status == 0
    assert sorted(run.name for run in (home / "many").iterdir()) == ["seed-5", "seed-6", "seed-7"]
    assert compare("Small-v0", "many", 2, workers=1).summary["many"].runs == 3


def test_seeds_never_go_into_a_folder_of_other_things(command, home):
    (home / "notes.txt").touch()
    done = command(f"{TRAIN} --out . --seeds 2")
    assert (done.status, [file.name for file in home.iterdir()]) == (2, ["notes.txt"])


@pytest.mark.slow
def test_the_stored_command_repeats_a_run_with_every_option(command, home, monkeypatch):
    (home / "mine.py").write_text("def links(outcome): return outcome.links_made\n")
    (home / "other.toml").write_text('base = "islgym/Small-v0"\nplanes = 3\n')
    options = "--learner ppo --init paper --objective mine:links --range period_s=10:20 --validate-every 32"
    assert command(f"train islgym/Small-v0 other.toml --set epochs=2 --out run --steps 64 {options}").status == 0
    words = shlex.split(json.loads((home / "run/run.json").read_text())["command"])
    monkeypatch.chdir(home / "run")
    assert command("", *words[1:]).status == 0

    first, again = (load_file(run / "checkpoint.safetensors") for run in (home / "run", home / "run/again"))
    assert again["steps"] == 64
    assert (first["policy/head.weight"] == again["policy/head.weight"]).all()


@pytest.mark.parametrize(
    ("options", "message"), [("--seeds 100000000", "from 1 to 10,000"), ("--range planes=3", "KEY=LOW:HIGH")]
)
def test_mistakes_are_named(command, home, options, message):
    done = command(f"{TRAIN} --out run {options}")
    assert (done.status, message in done.err, (home / "run").exists()) == (2, True, False)


@pytest.mark.parametrize("teacher", ["anneal(sweeps=1, start=paper)", "links.csv"])
@pytest.mark.slow
def test_a_teacher_is_named_as_any_policy(command, home, teacher):
    (home / "links.csv").write_text("satellite_a,satellite_b\n0,10\n")
    assert command(f"{TRAIN} --out run --steps 4 --learner imitation --teacher", teacher).status == 0
    assert json.loads((home / "run/run.json").read_text())["recipe"]["teacher"].endswith(teacher)
    again = [] if teacher == "links.csv" else ["--teacher", teacher]
    assert command(f"{TRAIN} --out run --steps 8 --resume", *again).status == 0
    assert load_file(home / "run/checkpoint.safetensors")["steps"] == 8


@pytest.mark.parametrize(
    ("options", "message"),
    [("--teacher gredy", "Did you mean 'greedy'"), ("--teacher greedy --learner ppo", "no other learner takes one")],
)
def test_mistakes_with_a_teacher(command, home, options, message):
    done = command(f"{TRAIN} --out run {options}")
    assert (done.status, message in done.err, (home / "run").exists()) == (2, True, False)
