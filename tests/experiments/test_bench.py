"""`islgym bench`, and the NumPy baseline that it measures against."""

import json
import math

import pytest

import islgym
import islgym_baselines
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


def test_chosen_rows_as_json(capsys):
    bench(["stages-paper", "paper", "batch"], quick=True, as_json=True)
    result = json.loads(capsys.readouterr().out)
    paper, batch, stages = result["rows"].values()
    assert int(result["hardware"]["cores"]) == batch["threads"]
    assert (paper["satellites"], paper["candidates"]) == (140, len(islgym.Simulator().links().ends))
    assert paper["times_numpy"] == pytest.approx(paper["numpy_ms"] / paper["step_ms"])
    assert batch["times_single"] == pytest.approx(batch["batch_steps_per_s"] / batch["single_steps_per_s"])
    assert stages.pop("whole_step_us") == pytest.approx(sum(stages.values()))


def test_the_row_of_the_mesh(capsys):
    bench(["mesh-192"], quick=True, as_json=True)
    mesh = json.loads(capsys.readouterr().out)["rows"]["mesh-192"]
    assert mesh["features_over_bare"] == pytest.approx(mesh["step_ms"] / mesh["bare_step_ms"] - 1)


def test_text_names_the_hardware(capsys):
    bench(["paper"], quick=True)
    text = capsys.readouterr().out
    assert "processor: " in text
    assert "times_numpy" in text
    assert "batch" not in text


def test_an_unknown_row():
    with pytest.raises(islgym.InputError, match="Did you mean 'memory'"):
        bench(["paper", "memroy"])


@pytest.mark.slow
def test_every_row(capsys):
    bench(quick=True, as_json=True)
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert all(math.isfinite(value) for figures in rows.values() for value in figures.values())
    assert rows["growth-10000"]["pairs_in_sight"] > 5e6
    assert rows["growth-10000"]["peak_mb"] < 2000
    assert rows["mesh-1584"]["peak_mb"] < 1000
    assert 1 / 1.01 <= rows["ideal-routing"]["share_of_exact"] <= 1 + 1e-6
    assert rows["memory"]["peak_at_the_end_mb"] - rows["memory"]["peak_after_a_tenth_mb"] < 5
