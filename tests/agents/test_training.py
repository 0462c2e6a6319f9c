import json
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch
from filelock import FileLock
from safetensors.torch import load_file
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.plugins.hparams.plugin_data_pb2 import HParamsPluginData

import islgym
import islgym_baselines
from islgym import InputError
from islgym_agents import load, train
from islgym_agents.learning.logger import TrainingLogger
from islgym_agents.recipes.recipe import RECIPES, Recipe, load_recipe, recipe_for
from islgym_experiments.jobs.trees import read_tree

SMALL = "islgym/Small-v0"
COMMAND = str(Path(sys.executable).with_name("islgym"))
pytestmark = pytest.mark.usefixtures("no_pictures")


class Plain(torch.nn.Module):
    def __init__(self, features):
        super().__init__()
        self.outputs, self.layer = 4, torch.nn.Linear(len(features), 4)

    def forward(self, graph):
        return self.layer(graph.features).tanh()


def rewards(env, policy, episodes=1):
    return [step.reward for seed in range(episodes) for step in islgym.rollout(env, policy, seed)]


def events(run):
    return EventAccumulator(str(run / "tensorboard"), {"scalars": 0}, purge_orphaned_data=False).Reload()


def checkpoint(run):
    return load_file(run / "checkpoint.safetensors")


@pytest.mark.parametrize("name", ["Paper", "Contested", "Handover"])
@pytest.mark.parametrize("network", [None, Plain])
def test_before_training_an_agent_is_greedy(tmp_path, name, network):
    env = islgym.make(f"islgym/{name}-v0", epochs=4)
    recipe = {"base": name.lower(), "validation_episodes": 1}
    run = train(env.unwrapped.scenario, tmp_path, steps=0, recipe=recipe, network=network, progress=False)
    agent = load(run, env, network)
    assert rewards(env, agent) == rewards(env, islgym_baselines.make("greedy", env))


@pytest.mark.slow
def test_a_short_training_beats_greedy_on_unseen_placements(tmp_path):
    env = islgym.make(split="test", epochs=5)
    agent = load(train("islgym/Paper-v0", tmp_path, steps=400, recipe="demo", progress=False), env)
    assert sum(rewards(env, agent, 10)) > 1.005 * sum(rewards(env, islgym_baselines.make("greedy", env), 10))


@pytest.mark.slow
def test_one_seed_gives_one_agent_and_the_stored_command_repeats_it(tmp_path):
    run = train(SMALL, tmp_path / "run", steps=40, seed=3, period_s=20, progress=False)
    other = train(SMALL, tmp_path / "other", steps=40, seed=4, period_s=20, progress=False)
    words = shlex.split(json.loads((run / "run.json").read_text())["command"])
    subprocess.run([COMMAND, *words[1:]], cwd=run, check=True, capture_output=True)

    torch.testing.assert_close(checkpoint(run / "again"), checkpoint(run), rtol=0, atol=0)
    assert not torch.equal(checkpoint(other)["policy/head.weight"], checkpoint(run)["policy/head.weight"])


def test_tensorboard_gets_curves_settings_and_a_picture(small_run):
    log = events(small_run)
    curves = {tag: np.array([event.value for event in log.Scalars(tag)]) for tag in log.Tags()["scalars"]}

    assert [event.step for event in log.Scalars("rate/sum_mbps")] == [64, 128, 192, 200]
    np.testing.assert_allclose(curves["rate/over_greedy"], curves["rate/sum_mbps"] / curves["rate/greedy_mbps"], 1e-5)
    assert (np.abs(curves["rate/over_greedy"] - 1) < 0.05).all()
    assert ((curves["rate/interference_loss"] > 0) & (curves["rate/interference_loss"] < 0.01)).all()
    assert ((curves["links/changed"] > 0) & (curves["links/changed"] < curves["links/made"])).all()
    assert (curves["time/fps"] > 0).all()
    assert b'"array_size": 4' in log.Tensors("settings/text_summary")[0].tensor_proto.string_val[0]
    assert log.Tags()["images"] == ["validation/links"]


def assert_finished_in_one_piece(run, steps):
    state = checkpoint(run)
    assert state["steps"] == steps
    # Adam counts its updates: one a step of the four environments, less one each time that training begins.
    assert steps // 4 - 6 <= state["optimizer/0/step"] < steps // 4
    curve = [event.step for event in events(run).Scalars("rate/sum_mbps")]
    assert curve == sorted(set(curve))
    assert curve[-1] == steps


@pytest.mark.slow
def test_resuming_after_an_interruption_goes_on_to_the_same_total(tmp_path, monkeypatch):
    def interrupt(logger):
        if logger.num_timesteps == 160:
            raise KeyboardInterrupt
        return on_step(logger)

    on_step = TrainingLogger._on_step
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(TrainingLogger, "_on_step", interrupt)
        train(SMALL, tmp_path, steps=300, seed=5, progress=False)
    assert checkpoint(tmp_path)["steps"] == 128

    train(SMALL, tmp_path, resume=True, progress=False)
    assert_finished_in_one_piece(tmp_path, 300)
    assert events(tmp_path).Scalars("rate/sum_mbps")[0].step == 64


@pytest.mark.slow
def test_resuming_after_kills_and_ctrl_c_goes_on_to_the_same_total(tmp_path):
    command = [COMMAND, "train", SMALL, "--out", str(tmp_path), "--steps", "6000", "--resume"]
    stops = [(signal.SIGKILL, -1), (signal.SIGKILL, 300), (signal.SIGINT, 900), (signal.SIGKILL, 1500)]
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs ignore it
    for stop, steps in stops:
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=heed_ctrl_c) as process:
            while not (tmp_path / "checkpoint.safetensors").exists() or checkpoint(tmp_path)["steps"] <= steps:
                assert process.poll() is None
                time.sleep(0.02)
            process.send_signal(stop)
        assert checkpoint(tmp_path)["steps"] < 6000
    subprocess.run(command, check=True, capture_output=True)
    assert_finished_in_one_piece(tmp_path, 6000)


def test_resuming_begins_where_a_kill_left_only_a_draft(tmp_path):
    (tmp_path / ".123.draft").write_text("{")
    assert checkpoint(train(SMALL, tmp_path, steps=8, resume=True, progress=False))["steps"] == 8


def test_a_finished_run_is_left_alone_or_extended(small_run, tmp_path):
    run = shutil.copytree(small_run, tmp_path / "run")
    train(SMALL, run, resume=True, progress=False)
    torch.testing.assert_close(checkpoint(run), checkpoint(small_run), rtol=0, atol=0)
    train(SMALL, run, resume=True, steps=260, progress=False)
    assert_finished_in_one_piece(run, 260)
    seconds = [file.name.split(".")[3] for file in (run / "tensorboard").iterdir()]
    assert len(set(seconds)) == len(seconds) > 1  # or TensorBoard would read file 10 before file 9


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "is not empty.*--resume"),
        ({"resume": True, "seed": 1}, "seed was 0, not 1"),
        ({"resume": True, "period_s": 10}, "period_s was 30.0, not 10.0"),
        ({"resume": True, "network": Plain}, "network was None"),
        ({"resume": True, "steps": 100}, "has done 200 already"),
        ({"steps": -1}, "steps=-1"),
        ({"seed": -1}, "seed=-1"),
        ({"recipe": "papre"}, "Did you mean 'paper'"),
        ({"split": "test"}, "train split only"),
        ({"network": "no_such_module:Net"}, "no module"),
        ({"network": dict}, "must be a torch.nn.Module"),
    ],
)
def test_a_mistake_is_named_and_changes_no_file(small_run, keywords, message):
    before = read_tree(small_run)
    with pytest.raises(InputError, match=message):
        train(SMALL, small_run, progress=False, **keywords)
    assert read_tree(small_run) == before


@pytest.mark.parametrize("resume", [False, True])
def test_a_folder_of_other_things_is_not_written_to(tmp_path, resume):
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(InputError, match=r"other things|not a run folder"):
        train(SMALL, tmp_path, steps=8, resume=resume, progress=False)
    assert read_tree(tmp_path) == {"thesis.tex": b"mine"}


def test_two_trainings_cannot_share_a_folder(tmp_path):
    with FileLock(tmp_path / ".lock"), pytest.raises(InputError, match="another process"):
        train(SMALL, tmp_path, steps=8, progress=False)


@pytest.mark.parametrize(
    "keywords",
    [{"planes": 1}, {"epochs": 1}, {"outage_probability": 0.5, "setup_s": 30, "interference_features": True}],
)
@pytest.mark.slow
def test_odd_scenarios_train_to_finite_weights(tmp_path, keywords):
    state = checkpoint(train(SMALL, tmp_path, steps=24, recipe={"validation_episodes": 1}, progress=False, **keywords))
    assert all(tensor.isfinite().all() for tensor in state.values())


def test_recipes_are_chosen_by_scenario_and_read_from_files(tmp_path):
    for name in ("paper", "contested", "handover"):
        assert recipe_for(islgym.load_scenario(f"islgym/{name}-v0")) == load_recipe(name)
        assert recipe_for(islgym.load_scenario(f"islgym/{name}-v0"), "ppo") == load_recipe(f"ppo-{name}")
    assert all(load_recipe(name).steps for name in RECIPES)
    file = tmp_path / "mine.toml"
    file.write_bytes(b"\xef\xbb\xbfSteps = 12\r\nwidth = 4\r\n")
    assert load_recipe(file) == Recipe(steps=12, width=4)
    for text, message in [("widht = 4", "Did you mean 'width'"), ("", "is empty")]:
        file.write_text(text)
        with pytest.raises(InputError, match=message):
            load_recipe(file)


def test_each_hyperparameter_has_one_type_in_all_runs(tmp_path):
    """Or TensorBoard's HParams tab fails to sort and to filter."""
    kinds = defaultdict(set)
    for number, keywords in enumerate([{}, {"phasing": 1, "max_candidates": 90}, {"max_candidates": "all"}]):
        log = events(train(SMALL, tmp_path / str(number), steps=0, progress=False, **keywords))
        start = HParamsPluginData.FromString(log.PluginTagToContent("hparams")["_hparams_/session_start_info"])
        for key, value in start.session_start_info.hparams.items():
            kinds[key].add(value.WhichOneof("kind"))
    assert kinds["phasing"] == {"number_value"}
    assert all(len(found) == 1 for found in kinds.values())
