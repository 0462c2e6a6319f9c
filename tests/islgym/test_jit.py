"""What a new process needs in order to take a step."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import numpy as np
import pytest

import islgym
from islgym.envs import warm_up
from islgym.physics import ages, offsets_rad
from islgym.support.kernel_cache import cache_folder
from islgym.traffic import congestion, routing, trees

STEP = """
import sys, gymnasium, islgym, numpy
env = gymnasium.make("islgym/Paper-v0")
env.reset(seed=0)
print(env.step(numpy.ones(700))[1], "torch" in sys.modules, islgym.__file__)
"""


def step_in_new_process(**options):
    done = subprocess.run([sys.executable, "-c", STEP], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    reward, has_torch, file = done.stdout.strip().split(maxsplit=2)
    env = islgym.LinkEnv()
    env.reset(seed=0)
    assert float(reward) == pytest.approx(env.step(np.ones(700))[1])
    return has_torch == "True", Path(file)


@pytest.mark.slow
def test_stepping_does_not_import_torch():
    has_torch, _ = step_in_new_process()
    assert not has_torch


@pytest.mark.slow
def test_a_read_only_install_without_a_folder_to_cache_in(tmp_path):
    package = tmp_path / "islgym"
    shutil.copytree(Path(islgym.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop root, but a file where a folder should be stops everyone.
    folders = [package, *filter(Path.is_dir, package.rglob("*"))]
    for folder in folders:
        (folder / "__pycache__").touch()
        folder.chmod(0o555)
    blocked = str(package / "__pycache__")
    before = set(tmp_path.rglob("*"))
    variables = os.environ | {"HOME": blocked, "XDG_CACHE_HOME": blocked, "NUMBA_CACHE_DIR": blocked}
    try:
        _, file = step_in_new_process(cwd=tmp_path, env=variables)
    finally:
        for folder in folders:
            folder.chmod(0o755)
    assert file.parent.samefile(package)
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(("xdg", "expected"), [("/fast", "/fast"), ("here", "/home/.cache"), ("", "/home/.cache")])
def test_a_relative_cache_home_is_ignored(monkeypatch, xdg, expected):
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setenv("HOME", "/home")
    monkeypatch.setenv("XDG_CACHE_HOME", xdg)
    assert cache_folder().parent == Path(expected, "islgym")


CALLEE = "from islgym.support import kernel\nOFFSET = {}\n@kernel\ndef callee(x):\n    return x + OFFSET\n"
CALLER = """
from islgym.callee import callee
from islgym.support import kernel
@kernel
def caller(x):
    return 2 * callee(x)
print(caller(1), "loaded" if caller.stats.cache_hits else "compiled")
"""


@pytest.fixture
def start(tmp_path):
    """Adds modules to a copy of the package, and starts a process that imports the last one, with an empty cache."""
    shutil.copytree(Path(islgym.__file__).parent, tmp_path / "islgym")
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}

    def process(**modules):
        for name, text in modules.items():
            if not (file := tmp_path / "islgym" / f"{name}.py").exists() or file.read_text() != text:
                file.write_text(text)
        command = [sys.executable, "-c", f"import islgym.{name}"]
        return subprocess.Popen(command, cwd=tmp_path, env=variables, stdout=PIPE, stderr=PIPE, text=True)

    return process


@pytest.mark.slow
def test_the_cache_follows_all_the_source_and_mends_itself(start, tmp_path):
    def run(**modules):
        return start(**modules, caller=CALLER).communicate()[0].strip()

    assert run(callee=CALLEE.format(1)) == "4 compiled"
    assert run(callee=CALLEE.format(20)) == "42 compiled"
    for ending in ("nbc", "nbi"):
        for file in (tmp_path / "cache").rglob(f"*.{ending}"):
            file.write_bytes(file.read_bytes()[:60])
        assert run() == "42 compiled"
    assert run() == "42 loaded"
    assert run(callee=CALLEE.format(1)) == "4 compiled"


@pytest.mark.slow
def test_of_processes_that_share_a_cache_one_compiles_and_says_so(start):
    running = [start(callee=CALLEE.format(1), caller=CALLER) for _ in range(3)]
    printed, notices = zip(*(process.communicate() for process in running), strict=True)
    assert sorted(printed) == ["4 compiled\n", "4 loaded\n", "4 loaded\n"]
    assert "".join(notices).count("is compiling") == 1


def test_the_warm_up_compiles_what_a_mesh_uses():
    kernels = [routing._search, trees.trees_of, routing.latency_sums, congestion._bypasses, offsets_rad, ages]
    env = islgym.make("islgym/MeshSmall-v0")
    env.reset(seed=0)
    env.step(env.action_space.high)
    used = [kernel.signatures for kernel in kernels]
    warm_up.routing()
    assert [kernel.signatures for kernel in kernels] == used


INTERRUPTED = """
import signal, typing, numpy as np
from islgym.support import kernel
class Named(typing.NamedTuple):
    values: np.ndarray
    total: float
@kernel
def work(size):
    values = np.empty(size)
    for place in range(size):
        values[place] = np.sin(place)
    return Named(values, 1.0), values
work(1)
signal.signal(signal.SIGALRM, signal.default_int_handler)
interrupts = 0
for _ in range(20):
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.002)
        while True:
            work(1_000_000)
    except KeyboardInterrupt:
        interrupts += 1
print(interrupts, work(2)[0].values[1] == np.sin(1))
"""


@pytest.mark.slow
def test_a_signal_during_a_kernel_raises_its_exception(start):
    for _ in ("compiled", "loaded"):
        assert start(interrupted=INTERRUPTED).communicate()[0] == "20 True\n"
