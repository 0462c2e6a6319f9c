import shutil
from pathlib import Path

import numpy as np
import pytest

from islgym_agents.runs.history import History
from islgym_experiments.naming.methods import run_folders
from islgym_experiments.reports.learning_curves import learning_curves

HEADER = "step,time/matchings_evaluated,validation/over_greedy,validation/minus_greedy,time/processor_s\n"


def logged(folder, *rows):
    Path(folder).mkdir(parents=True)
    Path(folder, "curves.csv").write_text(HEADER + "".join(f"{row}\n" for row in rows))


def test_the_line_is_the_mean_of_the_seeds_and_the_band_their_range(home):
    logged("many/seed-0", "0,0,1.0,0,0", "5,50,,,1", "10,100,1.2,2,2")
    logged("many/seed-1", "0,0,1.0,0,0", "10,100,1.8,8,4")
    axes = learning_curves(run_folders(["ours=many"]), None, "matchings").axes[0]
    np.testing.assert_allclose(axes.lines[0].get_xydata(), [[0, 1], [100, 1.5]])
    assert set(axes.collections[0].get_paths()[0].vertices[:, 1]) == {1, 1.2, 1.8}
    with pytest.warns(UserWarning, match="ends with its shortest run"):
        axes = learning_curves(run_folders(["many"]), "validation/minus_greedy", "time").axes[0]
    np.testing.assert_allclose(axes.lines[0].get_xydata(), [[0, 0], [2, 3]])


def test_a_step_that_was_logged_again_counts_once(home):
    logged("run", "0,0,1,0,0", "10,100,2,0,1", "10,100,3,0,2", "20,200,4,0,3")
    assert History(Path("run")).curve("validation/over_greedy", "steps")[1].tolist() == [1, 3, 4]


def test_a_file_that_a_spreadsheet_has_saved_again_reads_the_same(home):
    (home / "curves.csv").write_text("Step;validation/reward;note\r\n0;1.5;start\r\n;;\r\n8;2.5;\r\n", "utf-8-sig")
    np.testing.assert_array_equal(History(home).curve("validation/reward", "steps"), [[0, 8], [1.5, 2.5]])


def test_without_a_ratio_the_difference_is_drawn(home):
    logged("run", "0,0,,-1,0", "10,100,,2,1")
    assert learning_curves(run_folders(["run"]), None, "steps").axes[0].get_ylabel() == "validation/minus_greedy"


def test_released_runs_are_drawn_and_a_file_is_replaced_only_when_asked(command, home):
    for name in ("run", "ppo-run"):
        shutil.copytree(Path(__file__).parents[1] / "released/traffic-release" / name, name)
    line = r"curves _$\bad{$=run ppo-run --x time --out"
    assert [command(f"{line} {name}").status for name in ("c.pdf", "c.png", "c.png", "c.png --overwrite")] == [
        0,
        0,
        2,
        0,
    ]
    assert (home / "c.pdf").read_bytes().startswith(b"%PDF")
    assert (home / "c.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "row", "message"),
    [
        ("nowhere --out c.png", "1,1,1,1,1", "no such run folder"),
        (". --out c.png", "1,1,1,1,1", "curves.csv does not exist"),
        ("run --out c.txt", "1,1,1,1,1", "must end in"),
        ("run --out c.png --tag validation/over_gredy", "1,1,1,1,1", "Did you mean 'validation/over_greedy'"),
        ("run --out c.png", "1,1,1,5,1,1", "line 2 has 6 columns"),
        ("run --out c.png", "1,1,high,1,1", "line 2: could not convert"),
    ],
)
def test_a_mistake_is_named(command, words, row, message):
    logged("run", row)
    done = command(f"curves {words}")
    assert (done.status, message in done.err) == (2, True)
