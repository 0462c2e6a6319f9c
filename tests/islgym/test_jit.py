"""What a new process needs in order to take a step."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import islgym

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
