import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from islgym_agents.runs.history import History, histories_in
from islgym_experiments import compare
from islgym_experiments.reports.learning_curves import learning_curves

HEADER = "step,time/matchings_evaluated,validation/over_greedy,validation/minus_greedy,time/processor_s\n"


def logged(folder, *rows):
    Path(folder).mkdir(parents=True)
    Path(folder, "curves.csv").write_text(HEADER + "".join(f"{row}\n" for row in rows))


def run_folders(names):
    return {name: histories_in(Path(name)) for name in names}


@pytest.fixture
def drawn(command, monkeypatch):
    """The axes that `islgym curves` would save."""

    def draw(words):
        figures = []
        monkeypatch.setattr("islgym_experiments.reports.drawing.save_figure", lambda figure, _: figures.append(figure))
        done = command(f"curves {words} --out c.png --workers 1")
        assert done.status == 0, done.err
        return figures[0].axes[0]

    return draw


def test_the_line_is_the_mean_of_the_seeds_and_the_band_their_range(home):
    logged("many/seed-0", "0,0,1.0,0,0", "5,50,,,1", "10,100,1.2,2,2")
    logged("many/seed-1", "0,0,1.0,0,0", "10,100,1.8,8,4")
    axes = learning_curves(run_folders(["many"]), None, "matchings").axes[0]
    np.testing.assert_allclose(axes.lines[0].get_xydata(), [[0, 0], [100, 50]])
    assert set(axes.collections[0].get_paths()[0].vertices[:, 1].round()) == {0, 20, 80}
    assert axes.get_ylabel() == "Gain over greedy (%)"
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
    assert learning_curves(run_folders(["run"]), None, "steps").axes[0].get_ylabel() == "Difference to greedy"


def test_a_run_on_a_mesh_is_drawn_over_the_grid(home, drawn):
    (home / "curves.csv").write_text("step,validation/over_greedy,validation/over_grid\n0,1.4,1\n9,1.7,1.2")
    axes = drawn(".")
    assert axes.get_ylabel() == "Gain over grid (%)"
    assert axes.lines[0].get_ydata() == pytest.approx([0, 20])


@pytest.mark.slow
def test_a_baseline_is_a_line_at_its_gain_on_the_runs_own_validation(home, drawn):
    shutil.copytree(Path(__file__).parents[1] / "released/traffic-release", home, dirs_exist_ok=True)
    episodes = json.loads((home / "run/run.json").read_text())["recipe"]["validation_episodes"]
    played = compare("scenario.toml", "long-links", episodes, split="validation", workers=1)
    axes = drawn("run --baseline long=long-links")
    assert axes.lines[1].get_ydata()[0] == pytest.approx(100 * (played.ratio("long-links").value - 1))
    assert [text.get_text() for text in axes.figure.legends[0].texts] == ["run", "long"]


def test_the_logs_of_stable_baselines3_are_read_as_it_writes_them(home, drawn):
    from stable_baselines3.common.logger import configure
    from stable_baselines3.common.monitor import ResultsWriter

    greedy = 2 * compare("Small-v0", episodes=20, epochs=2, split="validation", workers=1).values("greedy").mean()
    for folder, form in (("table", "csv"), ("tb/PPO_1", "tensorboard")):
        logger = configure(folder, [form])
        for step, total in ((2, greedy), (4, 1.1 * greedy)):
            logger.record("rollout/ep_rew_mean", total)
            logger.record("time/total_timesteps", step, exclude="tensorboard")
            logger.dump(step)
        logger.close()
    for name, start_s, total in (("0", 5, 1.2 * greedy), ("1", 0, greedy)):
        writer = ResultsWriter(f"monitors/{name}", {"t_start": start_s})
        writer.write_row({"r": total, "l": 2, "t": 1})
        writer.close()
    axes = drawn("table/progress.csv tb monitors --env Small-v0 --set epochs=2")
    np.testing.assert_allclose([line.get_xydata() for line in axes.lines[:3]], [[[2, 0], [4, 10]]] * 3, atol=1e-4)
    assert axes.get_ylabel() == "Gain over greedy (%)"
    assert drawn("table").lines[0].get_ydata() == pytest.approx([greedy, 1.1 * greedy])


def test_several_runs_in_a_folder_are_not_taken_for_seeds(command, home):
    logged("tb/PPO_1", "1,1,1,1,1")
    logged("tb/SAC_1", "1,1,1,1,1")
    assert "holds several runs" in command("curves tb --out c.png").err


@pytest.mark.slow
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
        ("run/curves.csv,nowhere --out c.png", "1,1,1,1,1", "no such run folder"),
        ("run --out c.png --baseline grid", "1,1,1,1,1", "give --env"),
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
