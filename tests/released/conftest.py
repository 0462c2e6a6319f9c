"""What the tests of every release share."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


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
def assert_same_table():
    def check(new, old):
        """The old columns come first and in their order. Only times may differ."""
        new_names, *new_rows = csv.reader(Path(new).read_text().splitlines())
        names, *rows = csv.reader(Path(old).read_text().splitlines())
        assert new_names[: len(names)] == names
        for new_row, row in zip(new_rows, rows, strict=True):
            for name, value, expected in zip(names, new_row, row, strict=False):
                if value != expected and "decision" not in name and "step_ms" not in name:
                    assert float(value) == pytest.approx(float(expected), rel=1e-5, abs=1e-7), name

    return check
