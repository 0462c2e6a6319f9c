"""The rows of the benchmark. Each takes `quick` and gives its figures, by names that end in their units."""

import itertools
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np

import islgym
import islgym_baselines
from islgym.envs import link_env
from islgym.physics import pairs_in_sight
from islgym.support import usable_cores
from islgym_experiments.benchmark.dense import DenseEpochs
from islgym_experiments.benchmark.highs import most_delivered_mbps
from islgym_experiments.benchmark.machine import in_new_process, peak_memory_mb, seconds_per_call
from islgym_experiments.benchmark.stages import stage_seconds

Figures = dict[str, float]

PAPER, STARLINK = "islgym/Paper-v0", "islgym/Starlink-v0"
MESH = "islgym/Mesh-v0"
BATCH = 64
FIRST_STEP = f"import gymnasium, islgym; e = gymnasium.make({PAPER!r}); e.reset(); e.step(e.action_space.high)"
HELP = "from islgym_experiments.cli import main; main()"


def against_numpy(name: str, quick: bool) -> Figures:
    """A whole step, with the observation, greedy and resets, against a bare epoch in NumPy."""
    simulator = islgym.Simulator(name)
    assert simulator.episode.placement.phases_rad is not None
    dense, epochs = DenseEpochs(simulator.scenario, simulator.episode.placement.phases_rad), itertools.count()
    step_s, numpy_s = seconds_per_call(_greedy_steps(name), lambda: dense.sum_mbps(next(epochs)), quick=quick)
    return {
        "satellites": len(simulator.plane),
        "candidates": len(simulator.links().ends),
        "step_ms": 1e3 * step_s,
        "steps_per_s": 1 / step_s,
        "numpy_ms": 1e3 * numpy_s,
        "times_numpy": numpy_s / step_s,
    }


def batch(quick: bool) -> Figures:
    """A batch on all cores against one environment on one. Equal scores are greedy's matching with no policy."""
    envs, env = gym.make_vec(PAPER, BATCH), gym.make(PAPER)
    envs.reset(seed=0)
    actions = np.ones(envs.action_space.shape or (), np.float32)
    single_s, batch_s = seconds_per_call(_steps(env, lambda _: actions[0]), partial(envs.step, actions), quick=quick)
    epochs = islgym.load_scenario(PAPER).epochs
    batch_s *= (epochs + 1) / epochs / BATCH  # a step that only resets does not count
    return {
        "environments": BATCH,
        "threads": usable_cores(),
        "single_steps_per_s": 1 / single_s,
        "batch_steps_per_s": 1 / batch_s,
        "times_single": single_s / batch_s,
    }


def growth(planes: int, slots: int, quick: bool) -> Figures:
    """The paper's shell with more satellites, and about the same range of altitudes."""
    shell = {"planes": planes, "sats_per_plane": slots, "separation_km": 28 / planes}
    (step_s,) = seconds_per_call(_greedy_steps(PAPER, **shell), quick=quick)
    peak_mb = peak_memory_mb()
    pairs = len(pairs_in_sight(*islgym.Simulator(PAPER, **shell).ephemeris()))
    return {"pairs_in_sight": pairs, "step_ms": 1e3 * step_s, "ns_per_pair": 1e9 * step_s / pairs, "peak_mb": peak_mb}


def threads(quick: bool) -> Figures:
    """One environment of 10,000 satellites on all cores, against the same on one."""
    shell = {"planes": 100, "sats_per_plane": 100, "separation_km": 0.28}
    steps = (_greedy_steps(PAPER, threads=count, **shell) for count in (1, usable_cores()))
    one_s, all_s = seconds_per_call(*steps, quick=quick)
    return {"threads": usable_cores(), "one_core_ms": 1e3 * one_s, "step_ms": 1e3 * all_s, "times_one": one_s / all_s}


def features(name: str, quick: bool, **without: Any) -> Figures:
    """A step with a scenario's optional features, and without them."""
    step_s, bare_s, paper_s = seconds_per_call(
        _greedy_steps(name), _greedy_steps(name, **without), _greedy_steps(PAPER), quick=quick
    )
    return {"step_ms": 1e3 * step_s, "features_ms": 1e3 * (step_s - bare_s), "times_paper": step_s / paper_s}


def mesh(quick: bool) -> Figures:
    """A step of the +Grid on the mesh, without its features and with them."""
    steps = (_policy_steps("grid", MESH, traffic_features=shown) for shown in (False, True))
    bare_s, step_s = seconds_per_call(*steps, quick=quick)
    return {"bare_step_ms": 1e3 * bare_s, "step_ms": 1e3 * step_s, "features_over_bare": step_s / bare_s - 1}


def large_mesh(quick: bool) -> Figures:
    """Starlink's shell with three free terminals on each satellite, and routing in four parts."""
    step = _policy_steps("grid", "islgym/StarlinkTraffic-v0", terminals=3, paths=4)
    (step_s,) = seconds_per_call(step, quick=quick)
    return {"step_ms": 1e3 * step_s, "peak_mb": peak_memory_mb()}


def ideal_routing(quick: bool) -> Figures:
    """Prices against HiGHS, on the links of long-links. HiGHS runs once, and if `quick` on a smaller shell."""
    env = islgym.make("islgym/Traffic-v0", setup_s=0, planes=3 if quick else 7)
    next(islgym.rollout(env, islgym_baselines.make("long-links", env), seed=0))
    shot = link_env(env).snapshot()
    (prices_s,) = seconds_per_call(partial(islgym_baselines.ideal_throughput, shot), quick=quick)
    began = perf_counter()
    exact_mbps = most_delivered_mbps(shot.state.network(shot.outcome))
    highs_s = perf_counter() - began
    return {
        "satellites": len(shot.outcome.partner),
        "prices_ms": 1e3 * prices_s,
        "highs_ms": 1e3 * highs_s,
        "times_highs": highs_s / prices_s,
        "share_of_exact": islgym_baselines.ideal_throughput(shot) / exact_mbps,
    }


def decisions(quick: bool) -> Figures:
    """Each shipped agent's decision on one core, in the second epoch of its own scenario."""
    import torch

    from islgym_agents import NAMES, load

    calls = []
    for name in NAMES:
        env = islgym.make(f"islgym/{name.title()}-v0")
        agent = load(name, env)
        calls.append(partial(agent.predict, env.step(agent.predict(env.reset(seed=0)[0])[0])[0]))
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    times_s = seconds_per_call(*calls, quick=quick)
    torch.set_num_threads(before)
    return {f"{name}_ms": 1e3 * time_s for name, time_s in zip(NAMES, times_s, strict=True)}


def memory(quick: bool) -> Figures:
    step, steps = _greedy_steps(PAPER), 2_000 if quick else 200_000
    peaks_mb = []
    for _ in range(10):
        for _ in range(steps // 10):
            step()
        peaks_mb.append(peak_memory_mb())
    return {"steps": steps, "peak_after_a_tenth_mb": peaks_mb[0], "peak_at_the_end_mb": peaks_mb[-1]}


def startup(quick: bool) -> Figures:
    """From the start of a new Python process to its end, with kernels cached."""
    run = partial(subprocess.run, check=True, capture_output=True)
    commands = [sys.executable, "-c", FIRST_STEP], [sys.executable, "-c", HELP, "--help"]
    first_step_s, help_s = seconds_per_call(*(partial(run, command) for command in commands), quick=quick)
    return {"first_step_s": first_step_s, "help_s": help_s}


def training(quick: bool) -> Figures:
    """All of `train` with its default recipe, logs and checkpoints included, after a short run to warm up."""
    from islgym_agents import train

    steps = 512 if quick else 8192
    with TemporaryDirectory() as folder:
        train(PAPER, Path(folder, "warm-up"), steps=1, progress=False)
        began = perf_counter()
        train(PAPER, Path(folder, "timed"), steps=steps, progress=False)
        return {"steps": steps, "steps_per_s": steps / (perf_counter() - began)}


def stages(name: str, epochs: int, quick: bool) -> Figures:
    seconds = stage_seconds(name, epochs // 20 if quick else epochs)
    return {f"{stage}_us": 1e6 * stage_s for stage, stage_s in seconds.items()}


ROWS: dict[str, Callable[[bool], Figures]] = {
    "paper": partial(against_numpy, PAPER),
    "starlink": partial(against_numpy, STARLINK),
    "features-contested": partial(features, "islgym/Contested-v0", interference_features=False),
    "features-handover": partial(features, "islgym/Handover-v0", lookahead_epochs=0),
    "traffic-140": partial(features, "islgym/Traffic-v0", traffic_features=False),
    "traffic-1584": partial(features, "islgym/StarlinkTraffic-v0", traffic_features=False),
    "mesh-192": mesh,
    "mesh-1584": partial(in_new_process, large_mesh),
    "ideal-routing": ideal_routing,
    "decisions": decisions,
    "batch": batch,
    "threads": threads,
    "growth-140": partial(in_new_process, growth, 7, 20),
    "growth-1400": partial(in_new_process, growth, 28, 50),
    "growth-10000": partial(in_new_process, growth, 100, 100),
    "memory": partial(in_new_process, memory),
    "startup": startup,
    "training": training,
    "stages-paper": partial(stages, PAPER, 5000),
    "stages-starlink": partial(stages, STARLINK, 100),
}


def _greedy_steps(name: str, **keywords: Any) -> Callable[[], None]:
    return _policy_steps("greedy", name, **keywords)


def _policy_steps(baseline: str, name: str, **keywords: Any) -> Callable[[], None]:
    env = gym.make(name, **keywords)
    policy = islgym_baselines.make(baseline, env)
    return _steps(env, lambda observation: policy.predict(observation)[0])


def _steps(env: gym.Env[Any, Any], act: Callable[[Any], Any]) -> Callable[[], None]:
    """A function that takes one step, and resets when an episode ends."""
    observation, _ = env.reset(seed=0)

    def step() -> None:
        nonlocal observation
        observation, _, _, truncated, _ = env.step(act(observation))
        if truncated:
            observation, _ = env.reset()

    return step
