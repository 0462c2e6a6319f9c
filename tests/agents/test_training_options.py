"""The second learner, objectives, --init, mixtures of scenarios, recipes and validation."""

import csv
import json
import shutil
import time

import numba
import numpy as np
import pytest
import torch
from safetensors.torch import load_file
from stable_baselines3 import PPO
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import islgym
from islgym import InputError
from islgym_agents import LinkVecEnv, load, train
from islgym_agents.envs import vec_env
from islgym_agents.learning import credit, learners
from islgym_agents.learning.logger import _hyperparameters
from islgym_agents.policies.link_policy import LinkPolicy
from islgym_agents.recipes.recipe import Recipe, load_recipe
from islgym_agents.runs.curves_file import CurvesFile
from islgym_agents.runs.loading import TRAINED
from islgym_agents.runs.run import read_run

SMALL = "islgym/Small-v0"
TINY = {"rounds": 2, "episode_epochs": 2, "validation_episodes": 2}
both_learners = pytest.mark.parametrize("learner", ["credit", "ppo"])
pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_pictures")]


def quickly(out, source=SMALL, steps=16, **options):
    return train(source, out, steps=steps, progress=False, **{"recipe": TINY} | options)


def curve(run, tag):
    with (run / "curves.csv").open() as file:
        return {int(row["step"]): float(row[tag]) for row in csv.DictReader(file) if row.get(tag)}


def weights(run):
    state = load_file(run / "checkpoint.safetensors")
    return {name: tensor for name, tensor in state.items() if name.startswith("policy/")}


def fewest_links(outcome):
    return -outcome.links_made


def test_the_ppo_learner_is_stock_ppo_and_asks_the_simulator_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(credit, "swap_gains", None)
    monkeypatch.setattr(islgym.LinkEnv, "what_if", None)
    run = quickly(tmp_path, learner="ppo", validate_every=8)
    settings = read_run(run)

    assert type(learners.make_learner(islgym.load_scenario(SMALL), settings, None, 0, 1)) is PPO
    assert curve(run, "time/matchings_evaluated") == {0: 0, 8: 8, 16: 16}
    assert load(run, islgym.make()).head.weight.any()


@both_learners
def test_a_resumed_run_goes_on_counting_and_keeps_its_learner(tmp_path, learner):
    quickly(tmp_path, learner=learner)
    before = weights(tmp_path)
    train(SMALL, tmp_path, steps=32, resume=True, progress=False)
    counts = curve(tmp_path, "time/matchings_evaluated")

    assert list(counts) == [0, 16, 32]
    assert counts[32] == pytest.approx(2 * counts[16], rel=0.3)
    assert counts[16] == 16 if learner == "ppo" else counts[16] > 16 * 8
    assert not torch.equal(weights(tmp_path)["policy/head.weight"], before["policy/head.weight"])
    with pytest.raises(InputError, match="learner was"):
        quickly(tmp_path, steps=32, resume=True, learner="ppo" if learner == "credit" else "credit")


@pytest.mark.parametrize(("name", "steps", "gain"), [("Paper", 1600, 1.01), ("Handover", 5120, 1.05)])
def test_the_ppo_learner_passes_greedy(tmp_path, name, steps, gain):
    run = train(f"islgym/{name}-v0", tmp_path, learner="ppo", steps=steps, validate_every=steps, progress=False)
    assert curve(run, "validation/over_greedy")[steps] > gain


@both_learners
def test_an_objective_that_is_negative_is_learned_and_validated_by_differences(tmp_path, learner):
    recipe = TINY | {"learning_rate": 0.1, "first_noise": 1, "last_noise": 1}
    run = quickly(tmp_path, steps=80, learner=learner, objective=fewest_links, recipe=recipe)
    differences = curve(run, "validation/minus_greedy")

    assert differences[0] == 0
    assert differences[80] > 1
    assert curve(run, "validation/over_greedy") == curve(run, "reward/over_greedy") == {}
    assert curve(run, "reward/mean") == pytest.approx({step: -n for step, n in curve(run, "links/made").items()})


@both_learners
def test_init_starts_from_an_agent_and_takes_its_network(tmp_path, learner):
    run = quickly(tmp_path / "run", "islgym/Handover-v0", 0, init="paper", learner=learner, planes=4, sats_per_plane=10)
    env = islgym.make(SMALL)  # which has no look-ahead, and the agent reads none
    torch.testing.assert_close(load(run, env).state_dict(), load("paper", env).state_dict())
    assert (read_run(run).recipe.rounds, read_run(run).init) == (read_run(TRAINED / "paper").recipe.rounds, "paper")
    assert curve(run, "validation/over_greedy")[0] != 1

    second = quickly(tmp_path / "second", init=run, learner=learner)
    shutil.rmtree(run)
    assert list(curve(quickly(second, steps=24, resume=True, learner=learner), "validation/reward")) == [0, 16, 24]


@both_learners
def test_scenarios_take_turns_and_ranges_are_drawn(tmp_path, monkeypatch, learner):
    played, step = set(), LinkVecEnv.step_wait

    def watched(env):
        if env.scenario.split == "train":
            played.add((env.scenario.planes, env.scenario.sats_per_plane, env.scenario.period_s))
        return step(env)

    monkeypatch.setattr(LinkVecEnv, "step_wait", watched)
    monkeypatch.setattr("islgym_agents.learning.training.EPOCHS_A_TURN", 2)
    scenarios = [SMALL, islgym.load_scenario(SMALL, planes=3, lookahead_epochs=1)]
    run = quickly(tmp_path, scenarios, 48, learner=learner, ranges={"sats_per_plane": (8, 14), "period_s": (10, 20)})

    assert sorted(planes for planes, _, _ in played) == [3, 3, 3, 4, 4, 4]
    assert all(8 <= satellites <= 14 and 10 <= period_s <= 20 for _, satellites, period_s in played)
    assert load_file(run / "checkpoint.safetensors")["optimizer/0/step"] == (12 if learner == "ppo" else 6)
    assert "weight_ahead_1" not in read_run(run).link_features
    first, second, mean = (curve(run, f"validation/reward{number}")[48] for number in ("_1", "_2", ""))
    assert mean == pytest.approx((first + second) / 2)
    with pytest.raises(InputError, match="scenarios was 2, not 1"):
        quickly(tmp_path, steps=48, resume=True, learner=learner)


def test_a_run_is_pinned_to_the_contents_of_its_sites(tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("name,latitude_deg,longitude_deg,weight\nA,0,0,1\nB,40,40,1\n")
    run = quickly(tmp_path / "run", steps=0, sites=sites)
    moved = sites.rename(tmp_path / "moved.csv")
    quickly(run, steps=8, resume=True, sites=moved)
    moved.write_text(moved.read_text().replace("40", "50"))
    with pytest.raises(InputError, match="sites_sha256 was"):
        quickly(run, resume=True, sites=moved)


def test_validation_is_at_step_0_and_at_an_interval_on_episodes_that_do_not_depend_on_the_steps(tmp_path):
    short, long = (quickly(tmp_path / str(steps), steps=steps, validate_every=12) for steps in (8, 40))
    rewards = curve(long, "validation/reward")
    assert list(rewards) == [0, 12, 24, 36, 40]
    assert curve(short, "validation/reward")[0] == rewards[0]
    events = EventAccumulator(str(long / "tensorboard")).Reload().Scalars("validation/reward")
    assert {event.step: event.value for event in events} == pytest.approx(rewards)
    torch.testing.assert_close(weights(quickly(tmp_path / "seldom", steps=40)), weights(long), rtol=0, atol=0)


@both_learners
def test_a_callback_stops_a_trial_that_can_be_resumed(tmp_path, learner):
    seen = []

    def callback(point):
        seen.append(point["step"])
        return point["step"] < 16

    quickly(tmp_path, steps=64, learner=learner, validate_every=8, callback=callback)
    assert seen == [0, 8, 16]
    assert load_file(tmp_path / "checkpoint.safetensors")["steps"] == 16
    assert max(curve(train(SMALL, tmp_path, resume=True, progress=False), "rate/sum_mbps")) == 64


def test_a_recipe_names_a_base_and_is_stored_with_the_run(tmp_path, capsys):
    (file := tmp_path / "mine.toml").write_text('base = "contested"\nlearning_rate = 0.001\n')
    assert load_recipe(file) == load_recipe("contested").replace(learning_rate=0.001)
    assert load_recipe({"learning_rate": 0.001}) == Recipe(learning_rate=0.001)
    run = train(SMALL, tmp_path / "run", steps=0, recipe={"base": "ppo-paper", "width": 3})
    assert capsys.readouterr().err.splitlines()[0] == "Training for 0 steps with the ppo learner and seed 0."
    assert load_recipe(run / "recipe.toml") == load_recipe("ppo-paper").replace(width=3, steps=0)


class Exploding(torch.nn.Module):
    outputs = 1

    def __init__(self, features):
        super().__init__()
        self.zero = torch.nn.Parameter(torch.zeros(1))

    def forward(self, graph):
        return graph.feature("weight")[:, None] * self.zero.sqrt()  # whose gradient is infinite


@both_learners
def test_divergence_is_named_and_leaves_a_sound_checkpoint(tmp_path, learner):
    with pytest.raises(InputError, match=r"diverged.*learning_rate"):
        quickly(tmp_path, learner=learner, network=Exploding, validate_every=4)
    assert all(tensor.isfinite().all() for tensor in weights(tmp_path).values())


def test_an_agent_that_declines_every_link_is_stopped_unless_that_pays(tmp_path, monkeypatch):
    by_link = LinkPolicy.by_link

    def declining(policy, graph):
        output = by_link(policy, graph)
        return output._replace(priority=output.priority - 1000)

    monkeypatch.setattr(LinkPolicy, "by_link", declining)
    with pytest.raises(InputError, match=r"declines every link.*learning_rate"):
        quickly(tmp_path / "stuck", steps=80)
    quickly(tmp_path / "right", steps=80, objective=lambda outcome: -outcome.sum_mbps)


def test_hyperparameters_never_mix_numbers_and_text(tmp_path):
    cases = [{}, {"phasing": 1, "max_candidates": 100}, {"max_candidates": "all"}]
    runs = [_hyperparameters(read_run(quickly(tmp_path / str(n), steps=0, **case))) for n, case in enumerate(cases)]
    assert runs[1]["phasing"] == 1
    for key in runs[1]:
        assert len({isinstance(run[key], str) for run in runs if key in run}) == 1, key


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"learner": "sac"}, "learner='sac'"),
        ({"recipe": {"base": "papre"}}, "Did you mean 'paper'"),
        ({"recipe": 3}, "not int"),
        ({"learner": "ppo", "recipe": {"envs": 6}}, "must divide envs"),
        ({"recipe": {"envs": 4096, "width": 512, "rounds": 512}}, "GB of memory.*lower envs"),
        ({"init": "contested"}, "interference_features=True"),
        ({"init": "paper", "network": Exploding}, "has the built-in network"),
        ({"init": "nowhere"}, "Unknown agent"),
        ({"ranges": {"planes": (5, 3)}}, "the lower one first"),
        ({"ranges": {"plane": (3, 5)}}, "Did you mean 'planes'"),
        ({"ranges": {"antenna": ("dipole", "butler")}}, "two numbers"),
        ({"ranges": {"planes": 3}}, "lowest and its highest"),
        ({"validate_every": -1}, "validate_every=-1"),
        ({"callback": 3}, "callback: must be a function"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        quickly(tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()


def test_a_stored_objective_is_never_imported(tmp_path):
    run = quickly(tmp_path, steps=0)
    settings = json.loads((run / "run.json").read_text())
    settings["scenario"]["objective"] = "no_such_module:reward"
    (run / "run.json").write_text(json.dumps(settings))
    load(run, islgym.make(SMALL))
    with pytest.raises(InputError, match="objective was 'no_such_module:reward'"):
        quickly(run, resume=True)


@pytest.mark.parametrize("allowed", [1, 2])
def test_training_takes_no_more_threads_than_torch_was_allowed(tmp_path, monkeypatch, allowed):
    monkeypatch.setattr(vec_env, "usable_cores", lambda: 8)
    monkeypatch.setattr(vec_env, "SLOTS_A_THREAD", 1)
    before, used = torch.get_num_threads(), set()
    torch.set_num_threads(allowed)
    try:
        train(
            SMALL, tmp_path, steps=4, recipe=TINY, progress=False, callback=lambda _: used.add(torch.get_num_threads())
        )
    finally:
        torch.set_num_threads(before)
    assert used == {allowed}


@pytest.mark.parametrize("killed_at", [0, 8, 20])
def test_a_validation_that_a_kill_kept_from_the_curves_is_played_again(tmp_path, monkeypatch, killed_at):
    add = CurvesFile.add

    def killed(table, point):
        if point["step"] == killed_at:
            raise KeyboardInterrupt
        add(table, point)

    whole = curve(quickly(tmp_path / "whole", steps=20, validate_every=8), "validation/reward")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(CurvesFile, "add", killed)
        quickly(tmp_path / "run", steps=20, validate_every=8)
    resumed = curve(quickly(tmp_path / "run", steps=20, validate_every=8, resume=True), "validation/reward")
    assert list(resumed) == [0, 8, 16, 20]
    assert resumed[killed_at] == whole[killed_at]


@pytest.mark.filterwarnings("error")
def test_files_may_be_renamed_during_training(tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("name,latitude_deg,longitude_deg,weight\nA,0,0,1\nB,40,40,1\n")

    def rename(point):
        if point["step"] == 0:
            sites.rename(tmp_path / "renamed.csv")

    run = quickly(tmp_path / "run", [SMALL, SMALL], sites=sites, callback=rename)
    assert list(curve(run, "validation/reward")) == [0, 16]
    assert read_run(run).scenario["sites"] == str(sites)


def test_traffic_has_curves_of_its_own_objective(tmp_path, monkeypatch):
    infos = []
    step = LinkVecEnv.step_wait

    def watched(env):
        result = step(env)
        infos.extend(result[3] if env.scenario.split == "train" else ())
        return result

    monkeypatch.setattr(LinkVecEnv, "step_wait", watched)
    run = quickly(tmp_path, objective="throughput", traffic_features=True, learner="ppo", sats_per_plane=20)
    mean = curve(run, "reward/mean")[16]
    routed = [1 - info["no_path_share"] for info in infos]

    assert curve(run, "reward/over_greedy")[16] == pytest.approx(mean / (mean - curve(run, "reward/minus_greedy")[16]))
    assert curve(run, "traffic/delivered_share")[16] == pytest.approx(np.mean([i["delivered_share"] for i in infos]))
    latency_ms = np.average([info["latency_ms"] for info in infos], weights=routed)
    assert curve(run, "traffic/latency_ms")[16] == pytest.approx(latency_ms)
    assert curve(run, "train/value_loss")[16] < 1 < mean


def test_the_default_learner_s_divergence_grows_with_its_learning_rate(tmp_path):
    slow, fast = (quickly(tmp_path / str(rate), recipe=TINY | {"learning_rate": rate}) for rate in (1e-5, 1e-3))
    assert curve(fast, "train/approx_kl")[16] > 1000 * curve(slow, "train/approx_kl")[16] > 0
    assert curve(fast, "train/grad_norm")[16] > 0
    assert curve(fast, "train/policy_gradient_loss")[16] != 0


def test_compiling_is_not_counted_as_training(tmp_path, monkeypatch):
    """The clock is a pretended one, on which compiling takes an hour."""
    now_s = [0.0]
    monkeypatch.setattr(time, "process_time", lambda: now_s[0])

    def pass_time(point):
        now_s[0] += 1
        with numba.core.compiler_lock.global_compiler_lock:
            now_s[0] += 3600

    run = quickly(tmp_path, validate_every=8, callback=pass_time)
    assert curve(run, "time/processor_s") == pytest.approx({0: 0, 8: 1, 16: 2})


def test_runs_of_neighbouring_seeds_share_no_episode(tmp_path, monkeypatch):
    played = []
    step = LinkVecEnv.step_wait

    def watched(env):
        if env.scenario.split == "train":
            played[-1] |= {row.tobytes() for row in env.batch.ephemeris}
        return step(env)

    monkeypatch.setattr(LinkVecEnv, "step_wait", watched)
    for seed in range(2):
        played.append(set())
        quickly(tmp_path / str(seed), seed=seed)
    assert len(played[0] | played[1]) == 32
