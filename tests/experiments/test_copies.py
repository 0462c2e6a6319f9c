"""A result is of what was asked for, as it was at the start."""

import json
import shutil
from pathlib import Path

import gymnasium as gym
import pytest

import islgym
import islgym_baselines
from islgym.sites import reading
from islgym_experiments import compare

RELEASED = Path(__file__).parents[1] / "released/format-1"
SITES = "name,lat,lon\nOslo,60,11\nNome,64,-165\nPerm,58,56\n"
MEDDLER = """
import pathlib, islgym_baselines

class Meddler:
    def __init__(self, env):
        self.predict = islgym_baselines.make("greedy", env).predict

    def reset(self):
        file = pathlib.Path({name!r})
        file.write_text(file.read_text().replace({old!r}, {new!r}))
"""


def quick(policies, env="Small-v0", **more):
    return compare(env, policies, **{"episodes": 6, "workers": 1, "epochs": 3, **more})


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("star.csv", "86.4", "60.0"), ("sites.csv", "Oslo,60", "Oslo,80"), ("demand.csv", "7", "9")],
)
def test_a_file_that_is_replaced_meanwhile_changes_nothing(name, old, new, home, element_file, untimed):
    (home / "sites.csv").write_text(SITES)
    (home / "demand.csv").write_text("source,target,mbps\nOslo,Nome,0.0007\n")
    (home / "meddler.py").write_text(MEDDLER.format(name=name, old=old, new=new))
    files = {"elements": element_file, "sites": "sites.csv", "demand": "demand.csv", "traffic": True}
    files["polar_angle_deg"] = 100  # which spares the search for one
    expected = untimed(quick({"copy": "greedy"}, **files))
    assert untimed(quick({"copy": "meddler:Meddler"}, **files)) == expected
    assert untimed(quick({"copy": "greedy"}, **files)) != expected


def test_a_sweep_keeps_no_cell_of_a_replaced_file(command, home, element_file, monkeypatch):
    monkeypatch.setattr("islgym_experiments.comparing.sweep.RESULT_FILES", ())
    (home / "meddler.py").write_text(MEDDLER.format(name=element_file, old="86.4", new="60.0"))
    expected = (
        quick([], elements=element_file, polar_angle_deg=100, period_s=20, episodes=2).values("greedy")[0].tolist()
    )
    line = f"sweep Small-v0 --set elements={element_file} --set epochs=3 --grid period_s=10,20 --episodes 2 --workers 1"
    last = json.loads(command(f"{line} --set polar_angle_deg=100 --policy meddler:Meddler --out out --json").out)[
        "cells"
    ][-1]
    assert [row["reward"] for row in last["comparison"]["rows"]] == expected * 2


def test_a_baseline_object_of_an_element_file_is_moved_to_the_copy(element_file):
    env = islgym.make("Small-v0", elements=element_file, polar_angle_deg=100)
    result = quick({"object": islgym_baselines.make("greedy-reweighted", env), "name": "greedy-reweighted"}, env)
    assert (result.values("object") == result.values("name")).all()


def test_a_run_is_played_as_it_was_and_said_to_be_unfinished(home):
    shutil.copytree(RELEASED / "agents/paper", "run")
    expected = quick(["run"])
    assert expected.remarks == []
    settings = json.loads((home / "run/run.json").read_text())
    settings["recipe"]["steps"] = 9_000_000
    (home / "run/run.json").write_text(json.dumps(settings))

    def remover(env):
        policy = islgym_baselines.make("greedy", env)
        policy.reset = lambda: (home / "run/checkpoint.safetensors").unlink(missing_ok=True)
        return policy

    with pytest.warns(UserWarning, match="has done only .* of its 9,000,000 steps"):
        result = quick([remover, "run"])
    assert (result.values("run") == expected.values("run")).all()
    assert "has done only" in str(result)


def test_an_environment_that_is_more_than_its_scenario_is_refused(monkeypatch):
    class Doubled(islgym.LinkEnv):
        pass

    plain = gym.make("islgym/Small-v0")
    assert quick([], gym.wrappers.RecordEpisodeStatistics(plain), episodes=1).remarks == []
    spec = gym.envs.registration.EnvSpec("Cut-v0", plain.spec.entry_point, max_episode_steps=2, kwargs={"planes": 3})
    monkeypatch.setitem(gym.registry, "Cut-v0", spec)
    halved = gym.wrappers.RecordEpisodeStatistics(gym.wrappers.TransformReward(plain, lambda reward: reward / 2))
    for env, name in ((halved, "TransformReward"), ("Cut-v0", "TimeLimit"), (Doubled(), "Doubled")):
        with pytest.raises(islgym.InputError, match=f"without {name}.*objective="):
            quick([], env)


def test_a_policy_may_write_to_its_observation(untimed):
    class Scribbler:
        def __init__(self, env):
            self.greedy = islgym_baselines.make("greedy", env)

        def predict(self, observation, **_):
            action = self.greedy.predict(observation)
            for values in observation.values():
                values[:] = 0
            return action

    result = quick({"copy": Scribbler})
    assert untimed(result) == untimed(quick({"copy": "greedy"}))
    assert result.summary["copy"].connected == 1


@pytest.mark.slow
def test_a_file_of_demand_is_parsed_once_for_all_jobs_and_the_report(home):
    (home / "sites.csv").write_text(SITES)
    (home / "demand.csv").write_text("source,target,mbps\nOslo,Nome,0.123\n")
    before = reading._demand.cache_info().misses
    quick(["random"], sites="sites.csv", demand="demand.csv", bound=True).save("report.html")
    assert reading._demand.cache_info().misses == before + 1
