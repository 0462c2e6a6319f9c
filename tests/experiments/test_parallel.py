import importlib
import os
import signal
import socket
import subprocess
import sys
import time
from functools import partial

import pytest

import islgym
from islgym_experiments.jobs.parallel import run_jobs
from islgym_experiments.jobs.user_code import users_modules


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_results_keep_the_order_of_their_jobs(workers):
    assert run_jobs([partial(abs, -number) for number in range(9)], workers=workers) == list(range(9))
    assert run_jobs([], workers=workers) == []


@pytest.mark.filterwarnings("error")  # as which pytest shows a failure in the pool's own thread
def test_a_workers_input_error_reaches_the_caller_and_stops_the_other_jobs():
    with pytest.raises(islgym.InputError, match="Unknown environment"):
        run_jobs([partial(islgym.load_scenario, "Smal-v0"), *[partial(time.sleep, 100)] * 50], workers=2)


def test_a_cluster_that_does_not_answer_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(islgym.InputError, match="No Ray cluster answers"):
            run_jobs([partial(abs, 1)], ray_address=f"127.0.0.1:{closed.getsockname()[1]}")


@pytest.mark.slow
def test_workers_run_reloaded_code(home):
    sys.path.append(str(home))
    (home / "edited.py").write_text("def answer(): return 'old'")
    module = importlib.import_module("edited")
    assert run_jobs([module.answer] * 4, workers=2) == ["old"] * 4
    (home / "edited.py").write_text("def answer(): return 'newer'")
    assert run_jobs([importlib.reload(module).answer] * 4, workers=2) == ["newer"] * 4


@pytest.mark.filterwarnings("error")
def test_an_edit_without_a_reload_is_warned_of(home):
    sys.path.append(str(home))
    (home / "edited.py").write_text("old = 1")
    module = importlib.import_module("edited")
    assert users_modules()["edited.py"] == b"old = 1"
    (home / "edited.py").write_text("newer = 1")
    with pytest.warns(UserWarning, match="edited since it was imported"):
        users_modules()
    importlib.reload(module)
    assert users_modules()["edited.py"] == b"newer = 1"


@pytest.mark.slow
def test_a_killed_worker_is_named():
    with pytest.raises(ChildProcessError, match=r"died of SIGKILL.*fewer workers"):
        run_jobs([lambda: os.kill(os.getpid(), signal.SIGKILL)] * 2, workers=2)


@pytest.mark.slow
def test_workers_end_when_their_parent_is_killed():
    script = (
        "import time; from islgym_experiments.jobs.parallel import run_jobs\n"
        "run_jobs([lambda: (print('at work', flush=True), time.sleep(100))] * 2, workers=2)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        assert b"at work" in parent.stdout.readline()
        parent.kill()
        parent.communicate(timeout=50)  # the pipe closes only when no worker holds it
