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
from islgym_experiments import compare
from islgym_experiments.jobs.parallel import check_workers, run_jobs

EDITED = """
import numpy as np, helper

class Own:
    def __init__(self, env, score=1):
        self.score = score

    def predict(self, observation, **_):
        return np.full(len(observation["link_mask"]), self.score * helper.sign()), None
"""


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_results_keep_the_order_of_their_jobs(workers):
    assert run_jobs([partial(abs, -number) for number in range(9)], workers=workers) == list(range(9))
    assert run_jobs([], workers=workers) == []


@pytest.mark.slow
@pytest.mark.filterwarnings("error")  # as which pytest shows a failure in the pool's own thread
def test_a_workers_input_error_reaches_the_caller_and_stops_the_other_jobs():
    with pytest.raises(islgym.InputError, match="Unknown environment"):
        run_jobs([partial(islgym.load_scenario, "Smal-v0"), *[partial(time.sleep, 100)] * 50], workers=2)


def test_a_cluster_that_does_not_answer_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(islgym.InputError, match="No Ray cluster answers"):
            run_jobs([partial(abs, 1)], ray_address=f"127.0.0.1:{closed.getsockname()[1]}")


def test_a_ray_that_asks_for_no_token_by_default_is_refused(monkeypatch):
    monkeypatch.delenv("RAY_AUTH_MODE", raising=False)
    monkeypatch.setattr("islgym_experiments.jobs.cluster.version", lambda _: "2.60.1")
    with pytest.raises(islgym.InputError, match="asks for no token"):
        check_workers(None, "auto")
    monkeypatch.setenv("RAY_AUTH_MODE", "token")
    check_workers(None, "auto")


@pytest.mark.slow
def test_workers_run_reloaded_code(home):
    sys.path.append(str(home))
    (home / "edited.py").write_text("def answer(): return 'old'")
    module = importlib.import_module("edited")
    assert run_jobs([module.answer] * 4, workers=2) == ["old"] * 4
    (home / "edited.py").write_text("def answer(): return 'newer'")
    assert run_jobs([importlib.reload(module).answer] * 4, workers=2) == ["newer"] * 4


@pytest.mark.filterwarnings("ignore:The module")
def test_code_that_was_edited_and_not_reloaded_plays_as_it_was_imported(home):
    def played(workers=2):
        return compare("Small-v0", {"own": "edited:Own"}, 6, workers=workers, epochs=2)

    sys.path.append(str(home))
    (home / "helper.py").write_text("def sign():\n    return 1")
    (home / "edited.py").write_text(EDITED)
    module = importlib.import_module("edited")
    (home / "helper.py").write_text("def sign():\n    return -1")
    result = played()
    assert (result.values("own") > 0).all()
    assert (result.policies["own"][0].sha256, "helper has been edited" in result.remarks[0]) == ({}, True)

    importlib.reload(module.helper)
    (home / "edited.py").write_text(EDITED.replace("=1", "=-1"))
    result = played()
    assert (result.values("own") == 0).all()
    assert "edited has been edited" in result.remarks[0]

    importlib.reload(module)
    result = played(workers=1)
    assert (result.values("own") > 0).all()
    assert (len(result.policies["own"][0].sha256), result.remarks) == (1, [])


@pytest.mark.slow
def test_workers_get_a_constant_as_this_process_has_it(home):
    sys.path.append(str(home))
    (home / "helper.py").write_text("SIGN = -1\ndef sign():\n    return SIGN")
    (home / "edited.py").write_text(EDITED)
    importlib.import_module("helper").SIGN = 1
    assert (compare("Small-v0", {"own": "edited:Own"}, 6, workers=2, epochs=2).values("own") > 0).all()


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
