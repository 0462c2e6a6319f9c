"""What a new process needs in order to take a step."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import islgym
from islgym.support.kernel_cache import cache_folder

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
    assert cache_folder() == Path(expected, "islgym")


CALLEE = "from islgym.support import kernel\nOFFSET = {}\n@kernel\ndef callee(x):\n    return x + OFFSET\n"
CALLER = """
from callee import callee
from islgym.support import kernel
import colours
@kernel
def caller(x):
    return 2 * callee(x)
print(caller(1), "loaded" if caller.stats.cache_hits else "compiled")
"""


@pytest.mark.slow
def test_the_cache_follows_what_a_kernel_uses_and_nothing_else(tmp_path):
    def run(**files):
        for name, text in files.items():
            (tmp_path / f"{name}.py").write_text(text)
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output([sys.executable, tmp_path / "caller.py"], env=variables, text=True).strip()

    colours = "from islgym.support import Floats\nRED = {}\n"
    assert run(caller=CALLER, callee=CALLEE.format(1), colours=colours.format(1)) == "4 compiled"
    users_own = tmp_path / "cache" / "islgym" / "notes"
    users_own.mkdir()
    os.utime(users_own, (0, 0))
    assert run(colours=colours.format(2)) == "4 loaded"
    assert users_own.exists()
    assert run(callee=CALLEE.format(20)) == "42 compiled"
    for ending in ("nbc", "nbi"):
        for file in (tmp_path / "cache").rglob(f"*.{ending}"):
            file.write_bytes(file.read_bytes()[:60])
        assert run() == "42 compiled"
    assert run() == "42 loaded"


@pytest.mark.slow
def test_processes_that_share_a_cache_give_one_notice_of_compiling(tmp_path):
    def notices(*numbers):
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        running = []
        for number in numbers:
            script = tmp_path / f"tiny_{number}.py"
            script.write_text(f"from islgym.support import kernel\nkernel(lambda x: x + {number})(1)\n")
            running.append(subprocess.Popen([sys.executable, script], env=variables, stderr=subprocess.PIPE, text=True))
        return sum(process.communicate()[1].count("is compiling") for process in running)

    assert notices(1, 2) == 1
    assert notices(3) == 0
    os.utime(tmp_path / "cache/islgym/last-compiled", (0, 0))  # long ago
    assert notices(4) == 1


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
def test_a_signal_during_a_kernel_raises_its_exception(tmp_path):
    (tmp_path / "interrupted.py").write_text(INTERRUPTED)
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for _ in ("compiled", "loaded"):
        assert subprocess.check_output([sys.executable, tmp_path / "interrupted.py"], env=variables) == b"20 True\n"
