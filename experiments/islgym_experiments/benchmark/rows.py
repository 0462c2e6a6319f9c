"""The rows of the benchmark. Each takes `quick` and gives its figures, by names that end in their units."""

import itertools
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym

import islgym
import islgym_baselines
from islgym.support import usable_cores
from islgym_experiments.benchmark.dense import DenseEpochs
from islgym_experiments.benchmark.machine import in_new_process, median_seconds, peak_memory_mb, timed

Figures = dict[str, float]

PAPER = "islgym/Paper-v0"
STARLINK = "islgym/Starlink-v0"
MESH = "islgym/Mesh-v0"
LARGE_MESH = "islgym/MeshStarlink-v0"
FIRST_STEP = f"import gymnasium, islgym; e = gymnasium.make({PAPER!r}); e.reset(); e.step(e.action_space.high)"


def against_numpy(name: str, quick: bool) -> Figures:
    """A whole step, with the observation and resets, against a bare epoch in NumPy."""
    simulator = islgym.Simulator(name)
    assert simulator.episode.placement.phases_rad is not None
    dense = DenseEpochs(simulator.scenario, simulator.episode.placement.phases_rad)
    epochs = itertools.count()
    step_s, numpy_s = median_seconds(_steps(name), lambda: timed(dense.sum_mbps, next(epochs))[0], quick=quick)
    return {
        "satellites": len(simulator.plane),
        "candidates": len(simulator.links().ends),
        "step_ms": 1e3 * step_s,
        "numpy_ms": 1e3 * numpy_s,
        "times_numpy": numpy_s / step_s,
    }


def features(name: str, quick: bool, **without: Any) -> Figures:
    """A step with a scenario's optional features, and without them."""
    step_s, bare_s = median_seconds(_steps(name), _steps(name, **without), quick=quick)
    return {"step_ms": 1e3 * step_s, "bare_step_ms": 1e3 * bare_s}


def mesh(name: str, quick: bool) -> Figures:
    """The same for a mesh, and what link values add. The memory is that of a process with all three."""
    trials = _steps(name), _steps(name, traffic_features=False), _steps(name, link_values=True)
    step_s, bare_s, valued_s = median_seconds(*trials, quick=quick)
    return {
        "step_ms": 1e3 * step_s,
        "bare_step_ms": 1e3 * bare_s,
        "link_values_over_step": valued_s / step_s - 1,
        "peak_mb": peak_memory_mb(),
    }


def huge_mesh(quick: bool) -> Figures:
    """Ten times the satellites of the large mesh, and so a hundred times its candidates."""
    (step_s,) = median_seconds(_steps(LARGE_MESH, planes=160, sats_per_plane=100), quick=quick)
    return {"step_ms": 1e3 * step_s, "peak_mb": peak_memory_mb()}


def batch(name: str, size: int, quick: bool) -> Figures:
    """Steps a second of a vector environment on all cores, against one environment on one."""
    single_s, batch_s = median_seconds(_steps(name), _steps(name, size), quick=quick)
    return {
        "environments": size,
        "single_steps_per_s": 1 / single_s,
        "batch_steps_per_s": size / batch_s,
        "times_single": size * single_s / batch_s,
    }


def threads(name: str, quick: bool) -> Figures:
    """One environment on all cores, against the same on one."""
    one_s, all_s = median_seconds(_steps(name), _steps(name, threads=usable_cores()), quick=quick)
    return {"one_core_ms": 1e3 * one_s, "step_ms": 1e3 * all_s, "times_one_core": one_s / all_s}


def startup(quick: bool) -> Figures:
    """A new Python process that takes one step, with the kernels cached."""
    run = partial(subprocess.run, [sys.executable, "-c", FIRST_STEP], check=True)
    return {"first_step_s": median_seconds(lambda: timed(run)[0], quick=quick)[0]}


ROWS: dict[str, Callable[[bool], Figures]] = {
    "paper": partial(against_numpy, PAPER),
    "starlink": partial(against_numpy, STARLINK),
    "features-contested": partial(features, "islgym/Contested-v0", interference_features=False),
    "features-handover": partial(features, "islgym/Handover-v0", lookahead_epochs=0),
    "features-traffic": partial(features, "islgym/Traffic-v0", traffic_features=False),
    "mesh-192": partial(in_new_process, mesh, MESH),
    "mesh-1584": partial(in_new_process, mesh, LARGE_MESH),
    "mesh-16000": partial(in_new_process, huge_mesh),
    "batch-paper": partial(batch, PAPER, 64),
    "batch-mesh": partial(batch, MESH, 8),
    "threads-starlink": partial(threads, STARLINK),
    "threads-mesh": partial(threads, LARGE_MESH),
    "startup": startup,
}


def _steps(name: str, batch_size: int | None = None, **keywords: Any) -> Callable[[], float]:
    """A trial that takes a step of a simple rule. Resets count, and the policy's own time does not."""
    env: Any
    if batch_size:
        env = gym.make_vec(name, batch_size, autoreset_mode=gym.vector.AutoresetMode.SAME_STEP, **keywords)
    else:
        env = gym.make(name, **keywords)
    policy = islgym_baselines.make("long-links" if islgym.load_scenario(name).terminals else "greedy", env)
    observation = env.reset(seed=0)[0]

    def step() -> float:
        nonlocal observation
        step_s, (observation, _, _, truncated, _) = timed(env.step, policy.predict(observation)[0])
        if batch_size or not truncated:
            return step_s
        reset_s, (observation, _) = timed(env.reset)
        return step_s + reset_s

    return step
