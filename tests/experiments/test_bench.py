"""`islgym bench`, and the NumPy baseline that it measures against."""

import json
import math

import pytest

import islgym
import islgym_baselines
from islgym.envs.vector import LinkVectorEnv
from islgym_experiments.benchmark import machine, rows
from islgym_experiments.benchmark.dense import DenseEpochs
from islgym_experiments.commands.bench import bench


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"cross_seam": True, "array_size": 4, "period_s": 60, "sinr_margin_db": 2},
        {"frequency_ghz": 2, "bandwidth_mhz": 20, "planes": 2},
        {"pattern": "delta", "planes": 12, "inclination_deg": 53},
        pytest.param(islgym.load_scenario("islgym/Starlink-v0").model_dump(), id="Starlink", marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_numpy_earns_the_same_rewards(keywords):
    env = islgym.LinkEnv(**keywords | {"epochs": 3})
    rewards = [step.reward for step in islgym.rollout(env, islgym_baselines.make("greedy", env), seed=0)]
    dense = DenseEpochs(env.scenario, env.simulator.episode.placement.phases_rad)
    assert [dense.sum_mbps(epoch) for epoch in range(3)] == pytest.approx(rewards, rel=1e-8)


@pytest.fixture
def taking(monkeypatch):
    """The benchmark's clock stands still, but for the methods that are given a time, which may depend on the object."""
    now_s = [0.0]
    monkeypatch.setattr(machine, "perf_counter", lambda: now_s[0])

    def give(owner, name, seconds_of):
        method = getattr(owner, name)

        def slowed(self, *arguments, **keywords):
            now_s[0] += seconds_of(self)
            return method(self, *arguments, **keywords)

        monkeypatch.setattr(owner, name, slowed)

    return give


def test_chosen_rows_give_the_times_that_were_taken(taking, capsys):
    taking(islgym.LinkEnv, "step", lambda env: 0.02)
    taking(DenseEpochs, "sum_mbps", lambda dense: 0.3)
    taking(LinkVectorEnv, "step", lambda envs: 0.008 * envs.num_envs)
    taking(type(islgym_baselines.make("greedy", islgym.make())), "predict", lambda policy: 1.0)
    bench(["batch-paper", "paper"], quick=True, as_json=True)
    paper, batch = json.loads(capsys.readouterr().out)["rows"].values()
    assert paper.pop("candidates") == len(islgym.Simulator().links().ends)
    assert paper == pytest.approx({"satellites": 140, "step_ms": 20, "numpy_ms": 300, "times_numpy": 15})
    assert list(batch.values()) == pytest.approx([64, 50, 125, 2.5])


def test_the_row_of_a_mesh_tells_features_from_link_values(taking):
    taking(islgym.LinkEnv, "step", lambda env: (3 + 2 * env.scenario.traffic_features + env.scenario.link_values) / 100)
    figures = rows.mesh("islgym/MeshSmall-v0", quick=True)
    assert figures.pop("peak_mb") > 50
    assert figures == pytest.approx({"step_ms": 50, "bare_step_ms": 30, "link_values_over_step": 0.2})


def test_the_median_round_counts_and_the_first_trial_does_not():
    times_s = iter([0.9, 0.4, 9.0, 0.5, 0.6, 0.1, 0.3, 0.7, 0.8])
    assert machine.median_seconds(lambda: next(times_s), quick=False) == [0.6]


def test_text_names_the_hardware(capsys):
    bench(["paper"], quick=True)
    text = capsys.readouterr().out
    assert "processor: " in text
    assert "times_numpy" in text
    assert "batch" not in text


def test_an_unknown_row():
    with pytest.raises(islgym.InputError, match="Did you mean 'mesh'"):
        bench(["paper", "meshh"])


@pytest.mark.slow
def test_every_row(capsys):
    bench(quick=True, as_json=True)
    measured = json.loads(capsys.readouterr().out)["rows"]
    assert list(measured) == list(rows.ROWS)
    assert all(math.isfinite(value) for figures in measured.values() for value in figures.values())
    assert measured["mesh-1584"]["peak_mb"] < 1000
