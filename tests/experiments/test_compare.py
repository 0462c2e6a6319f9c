import subprocess
import sys
import threading
from dataclasses import dataclass
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import islgym
import islgym_baselines
from islgym_experiments import compare

SMALL = "islgym/Small-v0"


def quick(policies, env=SMALL, episodes=2, **more):
    return compare(env, policies, episodes, **{"workers": 1, "epochs": 4, **more})


class Decliner:
    def __init__(self, env=None):
        self.resets = 0

    def reset(self):
        self.resets += 1

    def predict(self, observation, **_):
        return -np.ones(len(observation["link_mask"])), None


def test_rows_are_the_episodes_of_the_test_split():
    result, env = quick(["max-weight"], episodes=6), gym.make(SMALL, split="test", epochs=4)
    assert list(result.summary) == ["greedy", "max-weight"]
    for name in result.summary:
        policy = islgym_baselines.make(name, env)
        expected = [np.mean([step.reward for step in islgym.rollout(env, policy, seed)]) for seed in range(6)]
        assert result.values(name)[0] == pytest.approx(expected)
    ratio = result.values("max-weight").mean() / result.values("greedy").mean()
    assert result.summary["max-weight"].ratio_to_greedy.value == pytest.approx(ratio)
    assert result.ratio("greedy", to="max-weight").value == pytest.approx(1 / ratio)


def test_another_split_can_be_asked_for():
    assert (quick([], split="validation").values("greedy") != quick([]).values("greedy")).all()


def test_exact_matching_closes_the_whole_gap_without_interference():
    result = quick("max-weight", episodes=6, bound=True, interference=False, max_candidates="all")
    assert result.summary["max-weight"].gap_closed.value == pytest.approx(1, abs=1e-3)
    assert result.summary["greedy"].gap_closed.value == 0
    assert (result.values("max-weight") <= result.bound.reward).all()


def test_an_object_is_itself_played_and_reset_each_episode():
    policy = Decliner()
    policy.lock = threading.Lock()  # it need not be picklable
    summary = quick([policy], episodes=7).summary["Decliner"]
    assert policy.resets == 7
    assert (summary.sum_mbps.value, summary.connected, summary.p5_link_mbps, summary.links_made) == (0, 0, 0, 0)


def test_a_list_is_the_runs_of_one_method():
    result = quick({"mixed": ["greedy", Decliner]})
    assert result.summary["mixed"].runs == 2
    assert result.summary["mixed"].ratio_to_greedy.value == pytest.approx(0.5)
    assert result.summary["mixed"].ratio_to_greedy.low < 0


def test_policies_of_one_name_stay_apart():
    assert list(quick([Decliner(), Decliner(), "greedy"]).summary) == ["greedy", "Decliner", "Decliner (2)"]


def test_objects_are_told_apart_whatever_their_equality_says():
    @dataclass
    class Fixed:
        weights: np.ndarray

        def predict(self, observation, **_):
            return observation["link_mask"] * self.weights[0], None

    first = Fixed(np.ones(2))
    result = quick([first, Fixed(np.zeros(2)), first], reference=first)
    assert (result.reference, result.ratio("Fixed (2)").value, len(result.summary)) == ("Fixed", 0, 3)


@pytest.mark.parametrize("by_id", [True, False])
def test_a_baseline_of_the_callers_environment_is_moved_and_that_environment_left_alone(by_id):
    env = gym.make(SMALL)
    observation, _ = env.reset(seed=3)
    mine = islgym_baselines.make("greedy-reweighted", env)
    result = quick({"object": mine, "name": "greedy-reweighted"}, SMALL if by_id else env)
    assert (result.values("object") == result.values("name")).all()
    assert result.summary["object"].reads_simulator
    assert not result.summary["greedy"].reads_simulator
    mine.predict(observation)  # refused unless it is still the latest
    with pytest.raises(islgym.InputError, match="another scenario"):
        quick([mine], planes=5)


def test_a_stable_baselines_model_decides_on_one_thread():
    import torch
    from stable_baselines3 import PPO

    model, seen, before = PPO("MultiInputPolicy", gym.make(SMALL), seed=0), set(), torch.get_num_threads()
    model.policy.action_net.register_forward_hook(lambda *_: seen.add(torch.get_num_threads()))
    assert quick([model]).summary["PPO"].sum_mbps.value > 0
    assert (seen, torch.get_num_threads()) == ({1}, before)


@pytest.mark.parametrize("epochs", [1, 4])
def test_first_decisions_are_not_timed(epochs, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("islgym.envs.policy.perf_counter", lambda: clock[0])

    class Compiles(Decliner):
        cost_s = 60.0

        def predict(self, observation, **_):
            clock[0] += self.cost_s
            self.cost_s = 0.5
            return super().predict(observation)

    assert quick([Compiles()], epochs=epochs).summary["Compiles"].decision_ms == 500


@pytest.mark.slow
def test_workers_give_the_same_results_with_a_users_module(home, untimed):
    (home / "dice.py").write_text(
        "import numpy as np\n"
        "class Dice:\n"
        "    def __init__(self, env): self.rng = np.random.default_rng(0)\n"
        "    def predict(self, observation, **_): return self.rng.random(len(observation['link_mask'])), None\n"
        "def calm(outcome): return -outcome.links_changed\n"
    )
    one, two = (
        quick(["dice:Dice", "random"], episodes=7, workers=workers, objective="dice:calm") for workers in (1, 2)
    )
    assert untimed(one) == untimed(two)
    assert (two.values("random") == -two.values("random", "links_changed")).all()


def test_several_scenarios_are_checked_first_and_play_no_greedy_on_a_mesh(home):
    policy = Decliner()
    with pytest.raises(islgym.InputError, match=r"MeshSmall-v0: .*sided antennas"):
        quick([policy, "max-weight"], [SMALL, "MeshSmall-v0"])
    assert policy.resets == 0
    result = quick(["random"], [SMALL, "MeshSmall-v0"], episodes=1, save_links="links")
    assert [list(each.summary) for each in result.values()] == [["random", "grid"]] * 2
    assert result[SMALL].values("random") == quick(["random"], episodes=1).values("random")
    assert len(list(home.glob("links/*/*.csv"))) == 4

    again = quick({"claim": "links/random.csv"}, [SMALL, "MeshSmall-v0"], episodes=1)
    assert [each.values("claim") for each in again.values()] == [each.values("random") for each in result.values()]
    with pytest.raises(islgym.InputError, match=r"Paper-v0: .*links/random\.csv"):
        quick(["links/random.csv"], [SMALL, "Paper-v0"], episodes=1)


def test_a_scenario_without_links_still_has_a_report(tmp_path):
    result = quick(["random"], episodes=1, planes=1, bound=True)
    assert result.summary["random"].ratio_to_greedy is None
    assert "nan" not in str(result)
    for suffix in ("html", "csv"):
        result.save(tmp_path / f"empty.{suffix}")


class NoPair:
    def predict(self, observation, **_):
        return np.zeros(len(observation["link_mask"]))


class WrongShape:
    def predict(self, observation, **_):
        return np.zeros(3), None


@pytest.mark.parametrize(
    ("policies", "more", "message"),
    [
        (["gredy"], {}, "Did you mean 'greedy'"),
        (["runs/missing"], {}, "no such run folder"),
        ([Path("missing")], {}, "no such run folder"),
        (["no_such_module:make"], {}, "no module 'no_such_module'"),
        (["math:make"], {}, "has no 'make'"),
        (["math:pi"], {}, "function or a class"),
        (["my.py:"], {}, "module:name"),
        ([lambda env: None], {}, "must return an object with predict"),
        ([3], {}, "must be a name"),
        ([[]], {}, "empty"),
        ({"greedy": "random"}, {}, "is taken"),
        ([WrongShape()], {}, "'WrongShape': action: must have shape"),
        ([], {"episodes": 0}, "episodes=0"),
        ([], {"episodes": 10**9}, "limit is 1,000,000"),
        ([], {"epochs": 10**9, "per_epoch": True}, "limit is 5,000,000"),
        ([], {"ideal_routing": -1}, "ideal_routing=-1"),
        ([NoPair()], {}, "'NoPair': .*predict"),
        (["missing.zip"], {}, "no such file"),
        (["anneal(sweeps=3"], {}, "options are written as"),
        (["anneal(3)"], {}, "each with its name"),
        (["anneal(sweeps=1, sweeps=2)"], {}, "only once"),
        (["anneal(sweps=3)"], {}, "Did you mean 'sweeps'"),
        (["anneal(env=3)"], {}, "multiple values"),
        (["anneal(start=gredy)"], {}, "Did you mean 'greedy'"),
        (["paper(sweeps=3)"], {}, "only baselines"),
        ([], {"workers": 0}, "workers=0"),
        ([], {"episode": 3}, "Unknown keyword 'episode'"),
        ([], {"env": gym.wrappers.FlattenObservation(gym.make(SMALL))}, "without wrappers"),
    ],
)
def test_bad_input_is_named(policies, more, message, home):
    with pytest.raises(islgym.InputError, match=message):
        quick(policies, **more)


@pytest.mark.slow
def test_help_imports_nothing_heavy_and_baselines_need_no_torch():
    script = (
        "import sys, islgym_experiments.cli\n"
        "assert not {'numpy', 'islgym'} & set(sys.modules)\n"
        "print(islgym_experiments.compare('Small-v0', 'random', 1, workers=1))\n"
        "assert not {'torch', 'ray', 'matplotlib'} & set(sys.modules)\n"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
