"""A user's folder, and the command as they run it."""

import sys
from types import SimpleNamespace

import pytest

from islgym_experiments.cli import main


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty current folder. What is imported from it is forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    for file in tmp_path.glob("*.py"):
        sys.modules.pop(file.stem, None)


@pytest.fixture
def command(home, monkeypatch, capsys):
    """Runs `islgym` with the words of a line, and then any further words as they are."""

    def run(line, *words):
        monkeypatch.setattr(sys, "argv", ["islgym", *line.split(), *words])
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ending.value.code, out=out, err=err)

    return run


@pytest.fixture
def untimed():
    """A comparison's rows without what differs from one run to the next."""
    return lambda comparison: [row.model_dump(exclude={"decision_ms", "step_ms"}) for row in comparison.rows]


@pytest.fixture
def element_file(home):
    """A star of 4 planes of 10 satellites."""
    lines = [
        "OBJECT_NAME,NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,"
        "RA_OF_ASC_NODE,ARG_OF_PERICENTER,MEAN_ANOMALY,BSTAR"
    ]
    for n in range(40):
        lines.append(f"SAT {n},{n + 1},2025-03-01T12:00:00,14.34,0.0001,86.4,{45 * (n // 10)},0,{36 * (n % 10)},0")
    (home / "star.csv").write_text("\n".join(lines))
    return "star.csv"
