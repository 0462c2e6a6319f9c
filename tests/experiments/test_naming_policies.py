import json
import shutil
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import islgym
import islgym_agents
import islgym_baselines
from islgym.support import Call, read_call
from islgym_experiments import compare
from islgym_experiments.naming.methods import parse
from islgym_experiments.naming.policies import make_policy

COMPARE = "compare Small-v0 --set epochs=3 --episodes 2 --workers 1 --json"
NETWORKS = """
import torch

class Up(torch.nn.Module):
    outputs, sign = 4, 1

    def __init__(self, features):
        super().__init__()
        self.layer = torch.nn.Linear(len(features), self.outputs)

    def forward(self, graph):
        return 50 * self.sign * self.layer(graph.features)

class Down(Up):
    sign = -1
"""


def quick(policies, **more):
    return compare("Small-v0", policies, 2, workers=1, epochs=3, **more)


def test_options_are_literals_or_text_and_are_never_run(home):
    call = read_call(""" m:f( a=-1e3, b=[1, (2, 3)], c='x,)"', d=long-links, e=None, f=open("made", "w"), ) """)
    options = {"a": -1000.0, "b": [1, (2, 3)], "c": 'x,)"', "d": "long-links", "e": None, "f": 'open("made", "w")'}
    assert call == Call("m:f", options)
    assert not (home / "made").exists()


def plain(run):
    options = {key: plain(value) if key == "start" else value for key, value in run.options.items()}
    return (run.source, options) if options else run.source


def test_labels_seeds_and_options_on_one_line(home):
    for name in ("runs/seed-10", "runs/seed-2", "lr=3,big", "random", "Bob's run"):
        (home / name).mkdir(parents=True)
    words = ["runs", "two=random,./random", "lr=3,big", "anneal(sweeps=3)", "b (a)=grid,anneal(start=Bob's run)"]
    assert {label: [*map(plain, runs)] for label, runs in parse(words).items()} == {
        "runs": [home / "runs/seed-2", home / "runs/seed-10"],
        "two": ["random", home / "random"],
        "lr=3,big": [home / "lr=3,big"],
        "anneal(sweeps=3)": [("anneal", {"sweeps": 3})],
        "b (a)": ["grid", ("anneal", {"start": home / "Bob's run"})],
    }
    with pytest.raises(islgym.InputError, match="given twice"):
        parse(["runs,runs/seed-2"])


def test_a_name_with_options_is_the_baseline_with_them():
    result = quick({"named": "random(seed=3)", "made": partial(islgym_baselines.make, "random", seed=3), "0": "random"})
    assert (result.values("named") == result.values("made")).all()
    assert (result.values("named") != result.values("0")).all()


def test_a_start_is_handed_to_the_baseline_as_a_policy(home, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "released/format-1/agents/paper", "run")
    env, make, starts = islgym.make("Small-v0"), islgym_baselines.make, []
    observation, _ = env.reset(seed=0)
    monkeypatch.setattr(
        islgym_baselines, "make", lambda name, env, start=None, **more: starts.append(start) or make(name, env, **more)
    )
    for start in ("run", "paper", "random(seed=2)"):
        make_policy(f"anneal(sweeps=1, start={start})", env)
        np.testing.assert_array_equal(
            starts[-1].predict(observation)[0], make_policy(start, env).predict(observation)[0]
        )


@pytest.mark.slow
def test_each_run_gets_the_network_that_it_was_trained_with(command, home):
    (home / "nets.py").write_text(NETWORKS)
    for name in ("Up", "Down"):
        islgym_agents.train("Small-v0", name, network=f"nets:{name}", steps=64, progress=False)
    both = json.loads(command(f"{COMPARE} --policy Up Down --network nets:Down --network nets:Up").out)["summary"]
    for name in ("Up", "Down"):
        assert both[name]["reward"]["value"] == quick([name], network=f"nets:{name}").summary[name].reward.value
    for others in ("nets:Up", ["nets:Up", "torch.nn:Linear"]):
        with pytest.raises(islgym.InputError, match="trained with the network 'nets:Down', and exactly one"):
            quick(["Down"], network=others)
    (home / "moved.py").write_text(NETWORKS)
    assert quick(["Down"], network="moved:Down").summary["Down"].reward.value == both["Down"]["reward"]["value"]


def test_a_saved_link_actor_critic_is_not_unpickled(home, monkeypatch):
    from stable_baselines3 import PPO

    model = PPO(islgym_agents.LinkActorCritic, islgym.make("Small-v0"), seed=0)
    for weights in model.policy.parameters():
        weights.data.normal_(0, 0.3)
    model.save("model.zip")
    monkeypatch.setattr("cloudpickle.loads", None)
    result = quick({"file": "model.zip", "object": model})
    assert result.values("file") == pytest.approx(result.values("object"))
    assert (result.values("file") != result.values("greedy")).all()


@pytest.mark.parametrize("algorithm", ["PPO", "SAC", "MaskablePPO"])
def test_any_other_model_needs_leave_to_run_its_code(algorithm, command, home):
    import sb3_contrib
    import stable_baselines3

    env, small = islgym.make("Small-v0"), {"policy_kwargs": {"net_arch": [4]}, "seed": 0}
    if algorithm == "MaskablePPO":
        model = sb3_contrib.MaskablePPO("MultiInputPolicy", islgym.LinkByLink(env), n_steps=64, **small)
    else:
        more = {"buffer_size": 1} if algorithm == "SAC" else {"use_sde": True, "n_steps": 64}
        model = getattr(stable_baselines3, algorithm)("MultiInputPolicy", env, **small, **more)
    model.save("model.zip")
    refused = command(f"{COMPARE} --policy model.zip")
    assert (refused.status, "--run-model-code" in refused.err) == (2, True)
    opened = json.loads(command(f"{COMPARE} --policy model.zip --run-model-code").out)["summary"]["model.zip"]
    expected = quick({"m": islgym.FromSequential(model) if algorithm == "MaskablePPO" else model})
    assert opened["reward"]["value"] == expected.summary["m"].reward.value > 0
    assert "other observations" in command(f"{COMPARE} --policy model.zip --run-model-code --set planes=5").err


def trained_under(**normalising):
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    envs = VecNormalize(DummyVecEnv([partial(islgym.make, "Small-v0")]), **normalising)
    sizes = {"n_steps": 4, "batch_size": 4, "n_epochs": 1, "policy_kwargs": {"net_arch": [4]}}
    model = PPO("MultiInputPolicy", envs, seed=0, **sizes).learn(4)
    for weights in model.policy.parameters():
        weights.data.normal_(0, 0.1)
    model.save("model.zip")
    return model, envs


def test_a_model_plays_with_its_statistics_or_not_at_all(command):
    model, envs = trained_under(norm_obs_keys=["links", "satellites"])
    env = islgym.make("Small-v0", split="test", epochs=3)
    by_hand = SimpleNamespace(predict=lambda seen, **more: model.predict(envs.normalize_obs(seen), **more))
    expected, without = (np.mean([step.reward for step in islgym.rollout(env, each, 0)]) for each in (by_hand, model))
    assert expected != pytest.approx(without)
    result = quick({"object": model, "made": lambda _: model, "loaded": type(model).load("model.zip", envs)})
    assert [result.values(label)[0, 0] for label in ("object", "made", "loaded")] == pytest.approx([expected] * 3)
    assert quick({"by hand": by_hand}).values("by hand")[0, 0] == pytest.approx(expected)

    loaded = type(model).load("model.zip")
    for policy in (loaded, lambda _: loaded, islgym.FromSequential(loaded), islgym.FromSequential(model)):
        with pytest.raises(islgym.InputError, match="VecNormalize"):
            quick([policy])
    assert "VecNormalize" in command(f"{COMPARE} --policy model.zip --run-model-code").err


def test_a_model_whose_rewards_alone_were_normalised_needs_no_statistics(home):
    model, _ = trained_under(norm_obs=False)
    result = quick({"object": model, "loaded": type(model).load("model.zip")})
    assert (result.values("object") == result.values("loaded")).all()


@pytest.mark.parametrize("normalised", [False, True])
def test_a_model_of_the_view_by_link_is_played_as_an_object_and_as_a_file(normalised, command):
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecNormalize

    envs = islgym_agents.PerLinkVecEnv("Small-v0")
    envs = VecNormalize(envs) if normalised else envs
    model = PPO("MlpPolicy", envs, n_steps=1, batch_size=envs.num_envs, n_epochs=1, seed=0).learn(1)
    model.save("model.zip")
    result = quick({"model": model, "by hand": lambda env: islgym_agents.PerLinkPolicy(model, env.observation_space)})
    assert (result.values("model") == result.values("by hand")).all()
    done = command(f"{COMPARE} --policy model.zip --run-model-code")
    if normalised:
        assert "VecNormalize" in done.err
    else:
        assert json.loads(done.out)["summary"]["model.zip"]["reward"]["value"] == result.values("model").mean()
