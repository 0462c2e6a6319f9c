"""A real Ray cluster of two nodes, with a token as by default, which speaks to nothing but 127.0.0.1."""

import importlib
import os
import secrets
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import sleep

import numpy as np
import pytest
from safetensors.numpy import load

import islgym
from islgym_agents.runs.checkpoint import CHECKPOINT_FILE
from islgym_experiments import compare
from islgym_experiments.jobs.parallel import run_jobs
from islgym_experiments.jobs.trees import read_tree

pytestmark = pytest.mark.slow

PRIVATE = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on any system: use loopback, and do not look for an outside address
}
# On the second node it says so and hangs, until that node is killed. Its file must have come with the job.
POLICY = """
import pathlib, sys, time, islgym_baselines

def make(env):
    ray = sys.modules.get("ray")
    if ray and ray.is_initialized() and ray.get_runtime_context().get_task_id():
        paths = sys.modules["sent"].__file__, env.unwrapped.scenario.elements.resolve()
        assert not any(str(path).startswith({home!r}) for path in paths)
        if ray.get_runtime_context().get_node_id() == {doomed!r}:
            pathlib.Path({home!r}, "hanging").touch()
            time.sleep(600)
        patience = time.monotonic() + 60  # or the first node might do all the jobs before the second has a worker
        while not pathlib.Path({home!r}, "hanging").exists() and time.monotonic() < patience:
            time.sleep(0.1)
    return islgym_baselines.make("random", env)

def calm(outcome):
    return -outcome.links_changed
"""
NETWORK = """
import torch

class Own(torch.nn.Module):
    outputs = 4

    def __init__(self, features):
        super().__init__()
        self.layer = torch.nn.Linear(len(features), self.outputs)

    def forward(self, graph):
        return self.layer(graph.features).tanh()
"""


@pytest.fixture(scope="module")
def cluster():
    with pytest.MonkeyPatch.context() as patch, TemporaryDirectory(prefix="ray") as logs:
        for name, value in (
            PRIVATE | {"RAY_TMPDIR": logs, "TMPDIR": logs, "RAY_AUTH_TOKEN_PATH": f"{logs}/token"}
        ).items():
            patch.setenv(name, value)
        Path(logs, "token").write_text(secrets.token_hex(32))  # so that none is read or made in the home folder
        from ray.cluster_utils import Cluster

        patch.setattr("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False)  # had Ray been imported before
        # Even with the dashboard and usage reports off, this process would ask cloud metadata servers where it runs.
        patch.setattr("ray._private.node.Node.start_api_server", lambda *_, **__: None)
        patch.chdir(logs)
        cluster = Cluster()
        try:
            quick_verdict = {"health_check_period_ms": 500, "health_check_failure_threshold": 4}
            cluster.add_node(node_ip_address="127.0.0.1", include_dashboard=False, _system_config=quick_verdict)
            yield cluster
        finally:
            cluster.shutdown()


@pytest.fixture
def second_node(cluster):
    node = cluster.add_node(node_ip_address="127.0.0.1")
    yield node
    if node in cluster.worker_nodes:
        cluster.remove_node(node)


def test_a_comparison_outlives_a_node(cluster, second_node, home, element_file, untimed):
    (home / "sent.py").write_text(POLICY.format(home=str(home), doomed=second_node.node_id))
    arguments = {"env": "Small-v0", "policies": [["sent:make"] * 4], "episodes": 10, "elements": element_file}
    arguments |= {"objective": "sent:calm", "polar_angle_deg": 100}
    expected = compare(**arguments, workers=1)

    def kill_it_at_work():
        for _ in range(1200):
            if (home / "hanging").exists():
                break
            sleep(0.1)
        second_node.kill_all_processes(check_alive=False, allow_graceful=False)

    with ThreadPoolExecutor() as threads:
        killed = threads.submit(kill_it_at_work)
        result = compare(**arguments, ray_address=cluster.address)
        killed.result()
    cluster.worker_nodes.remove(second_node)
    assert (home / "hanging").exists()
    assert untimed(result) == untimed(expected)


def test_a_workers_input_error_reaches_the_caller(cluster):
    with pytest.raises(islgym.InputError, match=r"^Unknown environment"):
        run_jobs([partial(islgym.load_scenario, "Smal-v0")], ray_address=cluster.address)


def test_the_users_own_connection_runs_reloaded_code(cluster, home):
    import ray

    sys.path.append(str(home))
    (home / "edited.py").write_text("def answer(): return 'old'")
    module = importlib.import_module("edited")
    with ray.init(cluster.address):
        assert run_jobs([module.answer] * 2, ray_address=cluster.address) == ["old"] * 2
        (home / "edited.py").write_text("def answer(): return 'newer'")
        assert run_jobs([importlib.reload(module).answer] * 2, ray_address=cluster.address) == ["newer"] * 2


def test_a_job_that_kills_every_worker_is_named(cluster):
    with pytest.raises(ChildProcessError, match="A Ray worker died"):
        run_jobs([partial(os._exit, 1)], ray_address=cluster.address)


@pytest.mark.parametrize("token", [{}, {"RAY_AUTH_TOKEN": b"of another cluster".hex()}], ids=["none", "wrong"])
def test_a_caller_without_the_token_is_told_so(token, cluster, home):
    variables = {name: value for name, value in os.environ.items() if not name.startswith("RAY_AUTH")}
    variables.setdefault("XDG_CACHE_HOME", str(Path.home() / ".cache"))  # the kernels stay compiled
    program = "from islgym_experiments.cli import main; main()"
    words = [sys.executable, "-c", program, "compare", "Small-v0", "--ray", cluster.address]
    done = subprocess.run(
        words, env=variables | token | {"HOME": str(home)}, capture_output=True, text=True, timeout=100
    )
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "token" in done.stderr.splitlines()[-1]


def test_runs_come_back_as_they_are_trained_here(cluster, second_node, command, home, element_file, untimed):
    (home / "own.py").write_text(NETWORK)
    (home / "recipe.toml").write_text("envs = 2")
    line = f"train Small-v0 --set elements={element_file} --seeds 2 --network own:Own --recipe recipe.toml"
    line += " --set polar_angle_deg=100"
    for steps in ("--steps 64", "--steps 128 --resume"):
        assert command(f"{line} {steps} --out here --workers 1").status == 0
        assert command(f"{line} {steps} --out away --ray {cluster.address}").status == 0
    for seed in ("seed-0", "seed-1"):
        here, away = (read_tree(home / place / seed) for place in ("here", "away"))
        assert away["run.json"] == here["run.json"]
        np.testing.assert_equal(load(away[CHECKPOINT_FILE]), load(here[CHECKPOINT_FILE]))
        assert any(name.startswith("tensorboard/") for name in away)
    compared = partial(compare, "Small-v0", ["away"], 2, network="own:Own", elements=element_file, polar_angle_deg=100)
    assert untimed(compared(ray_address=cluster.address)) == untimed(compared(workers=1))
