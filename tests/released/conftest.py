"""What the tests of every release share."""

import csv
import json
import platform
import shutil
import subprocess
import sys
from itertools import islice
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from llvmlite.binding import get_host_cpu_features

import islgym
import islgym_agents
import islgym_baselines
from islgym_experiments import Comparison

# The numbers were pinned with fused multiply-add. Without it a tie between two routes can fall the other way.
ROUNDING = 0.0 if platform.machine() in ("arm64", "aarch64") or get_host_cpu_features().get("fma") else 2e-3


@pytest.fixture(autouse=True)
def in_a_copy(request, tmp_path, monkeypatch):
    shutil.copytree(request.module.STORED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    def run(line):
        program = "from islgym_experiments.cli import main; main()"
        done = subprocess.run([sys.executable, "-c", program, *line.split()], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stderr

    return run


@pytest.fixture
def make_id():
    def make(name, split):
        """An id that is no longer registered lives on as the base of stored scenario files."""
        if name in gym.registry:
            return gym.make(name, split=split)
        Path("former.toml").write_text(f'base = "{name}"')
        return islgym.make("former.toml", split=split)

    return make


@pytest.fixture
def first_steps():
    def play(env, baseline, count, seed=7, **options):
        return list(islice(islgym.rollout(env, islgym_baselines.make(baseline, env, **options), seed), count))

    return play


@pytest.fixture
def scores_of(first_steps):
    def scores(policy):
        observation = first_steps(islgym.make("scenario.toml"), "greedy", 2)[-1].observation
        return policy.predict(observation, deterministic=True)[0][:40].tolist()

    return scores


@pytest.fixture
def assert_resumes(scores_of):
    def check(name, numbers, pin="resumed", share=0.1):
        """The scores are the release's, to within a `share` of how far its further training moved them."""
        steps, scores = numbers[pin][name]
        islgym_agents.train("scenario.toml", name, resume=True, steps=steps, threads=1, progress=False)
        moved = np.abs(np.subtract(scores, numbers["agents"][name])).max()
        resumed = scores_of(islgym_agents.load(name, islgym.make("scenario.toml")))
        assert resumed == pytest.approx(scores, abs=share * moved)

    return check


@pytest.fixture
def same_rewards():
    return lambda rewards: pytest.approx(rewards, rel=max(1e-6, ROUNDING))


@pytest.fixture
def assert_pinned(same_rewards):
    def check(env, steps, pinned):
        """The rewards, the last info, and each column's sum. Rows count by their place, which holds their order."""
        assert [step.reward for step in steps] == same_rewards(pinned["rewards"])
        assert {key: steps[-1].info[key] for key in pinned["info"]} == same_rewards(pinned["info"])
        layout, observation, sums = env.unwrapped.layout, steps[-1].observation, {}
        for key, names in (("satellites", layout.satellite_features), ("links", layout.link_features)):
            places = np.linspace(1, 2, len(observation[key]))
            sums |= dict(zip(names, (places @ observation[key]).tolist(), strict=True))
        sums["link_ends"] = float(places @ observation["link_ends"].sum(axis=1))
        assert list(sums) == list(pinned["observation"])
        assert sums == pytest.approx(pinned["observation"], rel=max(1e-4, 10 * ROUNDING), abs=1e-4)

    return check


@pytest.fixture
def assert_same_table():
    def check(new, old, but=()):
        """Every old column is there. Only times may differ, and the columns that are named."""
        new_rows, rows = (csv.DictReader(Path(name).read_text().splitlines()) for name in (new, old))
        for new_row, row in zip(new_rows, rows, strict=True):
            for name, expected in row.items():
                if new_row[name] != expected and name not in ("decision_ms", "step_ms", *but):
                    assert float(new_row[name]) == pytest.approx(float(expected), rel=max(1e-5, ROUNDING), abs=1e-7), (
                        name
                    )

    return check


@pytest.fixture
def assert_opens_whole(assert_same_table):
    def holds(new, old):
        """All that the old JSON says, the new one says too."""
        if isinstance(old, dict):
            for key, value in old.items():
                holds(new[key], value)
        elif isinstance(old, list):
            for new_item, item in zip(new, old, strict=True):
                holds(new_item, item)
        else:
            assert new == (pytest.approx(old) if isinstance(old, float) else old)

    def check(stem):
        comparison = Comparison.load(f"{stem}.json")
        for suffix in ("csv", "json", "md", "html"):
            comparison.save(f"again.{suffix}")
        assert_same_table("again.csv", f"{stem}.csv")
        new, old = (json.loads(Path(f"{name}.json").read_text()) for name in ("again", stem))
        if old["bound"]:
            old["bound"]["reward"] = old["bound"].pop("sum_mbps")
        holds(new, old | {"format": new["format"]})

    return check
