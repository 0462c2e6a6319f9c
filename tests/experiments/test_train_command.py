import json
import shlex

import pytest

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
