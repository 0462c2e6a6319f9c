"""A user's network and objective: their arguments are stored, and an edit of their code is noticed."""

import importlib
import json
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import islgym
from islgym import InputError
from islgym_agents import LinkActorCritic, load, train
from islgym_experiments.naming.policies import make_policy

SMALL = "islgym/Small-v0"
QUICKLY = {"recipe": {"episode_epochs": 2, "validation_episodes": 1}, "progress": False}
MINE = """
import torch

PRICE = 0.5
STEPS = 4
calls = []

def cost(links):
    return PRICE * links

def calm(outcome):
    calls.append(1)
    return outcome.sum_mbps - cost(outcome.links_changed)

class Net(torch.nn.Module):
    outputs = 1

    def __init__(self, features, rounds=1, shape=(), squash=torch.tanh):
        super().__init__()
        self.rounds, self.shape = rounds, shape

    def forward(self, graph):
        return graph.feature("distance")[:, None] ** self.rounds
"""


@pytest.fixture
def mine(tmp_path, monkeypatch, no_pictures):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("own_things.py").write_text(MINE)
    yield importlib.import_module("own_things")
    del sys.modules["own_things"]


def test_arguments_are_stored_and_then_used_or_checked(mine):
    run = train(SMALL, "run", steps=8, network="own_things:Net(rounds=4, shape=(2, 3))", **QUICKLY)
    env = islgym.make(SMALL)
    for network in (mine.Net, "own_things:Net", partial(mine.Net, rounds=np.int64(4), squash=torch.tanh)):
        loaded = load(run, env, network).network
        assert (loaded.rounds, loaded.shape) == (4, (2, 3))
    assert make_policy(run, env, ["own_things:Net(rounds=2)", "own_things:Net(rounds=4)"]).network.rounds == 4
    assert (
        "--network 'own_things:Net(rounds=4, shape=(2, 3))'" in json.loads(Path("run/run.json").read_text())["command"]
    )
    with pytest.raises(InputError, match="rounds was 4, and is now 2"):
        load(run, env, "own_things:Net(rounds=2)")
    with pytest.raises(InputError, match="rounds was 4, and is now 2"):
        train(SMALL, run, steps=16, resume=True, network=partial(mine.Net, rounds=2), **QUICKLY)
    assert (
        load(train(SMALL, run, steps=16, resume=True, network=mine.Net, **QUICKLY), env, mine.Net).network.rounds == 4
    )

    tuned = train(SMALL, "tuned", steps=0, init=run, network=partial(mine.Net, rounds=2), **QUICKLY)
    loaded = load(tuned, env, mine.Net).network
    assert (loaded.rounds, loaded.shape) == (2, (2, 3))


def test_an_argument_that_is_code_must_be_given_again(mine):
    network = partial(mine.Net, rounds=3, squash=mine.cost)
    env = islgym.make(SMALL)
    PPO(LinkActorCritic, env, n_steps=64, policy_kwargs={"network": network}).save("model.zip")
    assert load("model.zip", env, partial(mine.Net, squash=mine.cost)).network.rounds == 3
    with pytest.raises(InputError, match="squash was <function cost>"):
        load("model.zip", env, mine.Net)


def test_arguments_are_never_evaluated(mine):
    run = train(SMALL, "run", steps=0, network="own_things:Net(shape=open('made', 'w'))", **QUICKLY)
    assert load(run, islgym.make(SMALL), mine.Net).network.shape == "open('made', 'w')"
    settings = json.loads(Path("run/run.json").read_text()) | {"network_arguments": {"shape": "open('made', 'w')"}}
    Path("run/run.json").write_text(json.dumps(settings))
    with pytest.raises(InputError, match="shape was open"):
        load(run, islgym.make(SMALL), mine.Net)
    assert not Path("made").exists()


@pytest.mark.parametrize(("text", "message"), [("Net(4)", "Network .* each with its name"), ("Net(widht=4)", "widht")])
def test_a_mistake_in_the_arguments_is_named(mine, text, message):
    with pytest.raises(InputError, match=message):
        train(SMALL, "run", steps=0, network=f"own_things:{text}", **QUICKLY)


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("sum_mbps -", "sum_mbps +", "calm"),
        ("PRICE * links", "PRICE * links**2", "calm"),
        ("0.5", "0.6", "calm"),
        ("** self.rounds", "* self.rounds", "Net"),
        ("STEPS = 4", "STEPS = 8\n\ndef other(): ...", None),
        ("    calls.append(1)", "    # Counted.\n    calls.append( 1 )", None),
    ],
)
def test_resuming_refuses_edited_code_but_not_other_edits_of_its_file(mine, old, new, changed):
    options = QUICKLY | {"objective": "own_things:calm", "network": "own_things:Net", "resume": True}
    train(SMALL, "run", steps=0, **options)
    Path("own_things.py").write_text(MINE.replace(old, new))
    importlib.reload(mine)
    if changed:
        with pytest.raises(InputError, match=f"the code of own_things:{changed} has changed"):
            train(SMALL, "run", steps=4, **options)
    else:
        train(SMALL, "run", steps=4, **options)
        assert Path("run/curves.csv").read_text().splitlines()[-1].startswith("4,")
