"""A policy reads the environment in which it is played, or is refused."""

import importlib
import threading
from functools import partial

import numpy as np
import pytest

import islgym
import islgym_baselines
from islgym_experiments import compare

GLOBAL = """
import numpy as np, islgym

env = islgym.make("Small-v0")

class Reader:
    reads_simulator = True

    def __init__(self, _=None):
        pass

    def predict(self, observation, **_):
        return np.full(len(observation["link_mask"]), env.unwrapped.simulator.epoch % 2), None

class Namesake:
    def __init__(self, env):
        self.env = env

    def predict(self, observation, **_):
        return np.full(len(observation["link_mask"]), self.env.unwrapped.simulator.epoch % 2), None

class Describer(Namesake):
    def predict(self, observation, **_):
        assert env.unwrapped.layout.link_column("weight") < env.observation_space["links"].shape[1]
        assert env.action_space.shape[0] > env.unwrapped.scenario.planes
        return super().predict(observation)

class Both(Describer):
    def reset(self):
        return env.unwrapped.layout, env.unwrapped.snapshot
"""


def quick(policies, **more):
    return compare("Small-v0", policies, 2, workers=1, epochs=4, **more)


class OddEpochs:
    """Makes links in every second epoch, which it asks of what it holds."""

    def __init__(self, held, epoch_of=lambda env: env.unwrapped.simulator.epoch, declared=False):
        self.held = held
        self.epoch_of = epoch_of
        self.reads_simulator = declared

    def predict(self, observation, **_):
        return np.full(len(observation["link_mask"]), self.epoch_of(self.held) % 2), None


WAYS = {
    "environment": lambda env: (env, lambda held: held.unwrapped.simulator.epoch),
    "simulator": lambda env: (env.unwrapped.simulator, lambda held: held.epoch),
    "in a list": lambda env: ({"all": [env]}, lambda held: held["all"][0].unwrapped.simulator.epoch),
    "method": lambda env: (partial(getattr, env.unwrapped.simulator), lambda held: held("epoch")),
    "baseline": lambda env: (islgym_baselines.make("greedy-reweighted", env), lambda held: held.simulator.epoch),
}


@pytest.fixture(scope="module")
def expected():
    return quick({"own": OddEpochs}).values("own").tolist()


@pytest.mark.parametrize("way", WAYS)
def test_a_declared_reader_is_played_on_a_copy_and_any_other_is_refused(way, expected):
    env = islgym.make("Small-v0")
    policy = OddEpochs(*WAYS[way](env), declared=True)
    assert quick({"own": policy}).values("own").tolist() == expected != [[0, 0]]
    assert quick({"own": lambda _: policy}).values("own").tolist() == expected
    assert policy.epoch_of(policy.held) == 0
    with pytest.raises(islgym.InputError, match="made for another scenario"):
        quick([policy], period_s=10)
    policy.reads_simulator = False
    for given in (policy, lambda _: policy):
        with pytest.raises(islgym.InputError, match="Pass a class or a function"):
            quick([given])


def test_what_cannot_be_given_the_right_environment_is_refused():
    env = islgym.make("Small-v0")
    twin = env.unwrapped.simulator.twin()
    for held in (lambda: env, [env, threading.Lock()], [env, twin]):
        with pytest.raises(islgym.InputError, match="Pass a class or a function"):
            quick([OddEpochs(held, declared=True)])


def test_a_global_environment_is_noticed(home, monkeypatch, expected):
    (home / "script.py").write_text(GLOBAL)
    monkeypatch.syspath_prepend(home)
    script = importlib.import_module("script")
    through_module = OddEpochs(None, eval("lambda _: script.env.unwrapped.simulator.epoch", {"script": script}))
    for given in ("script:Reader", script.Reader(), through_module, "script:Both"):
        with pytest.raises(islgym.InputError, match="another environment"):
            quick([given])
    for given in ("script:Namesake", "script:Describer"):
        assert quick({"own": given}).values("own").tolist() == expected
    monkeypatch.setattr(script, "env", islgym.make("Small-v0", interference_features=True))
    with pytest.raises(islgym.InputError, match="made for another scenario"):
        quick(["script:Describer"], lookahead_epochs=2)


def test_what_reads_no_other_environment_is_left_alone(expected):
    other = islgym.make("Small-v0")

    def with_a_private_simulator(env):
        return OddEpochs(
            [env, islgym.Simulator(other.unwrapped.scenario)], lambda held: held[0].unwrapped.simulator.epoch
        )

    assert quick({"own": with_a_private_simulator}).values("own").tolist() == expected
    greedy = islgym_baselines.make("greedy", other)
    result = quick({"own": type("Wrapper", (), {"predict": staticmethod(greedy.predict)})()})
    assert (result.values("own") == result.values("greedy")).all()


def test_a_layout_with_other_columns_is_refused():
    layout = islgym.make("Small-v0", interference_features=True).unwrapped.layout
    with pytest.raises(islgym.InputError, match="made for another scenario"):
        quick([OddEpochs(layout.link_column, lambda held: 1)], lookahead_epochs=2)
