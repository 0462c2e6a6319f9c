import base64
import json
import pickle
import zipfile

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecNormalize

import islgym
import islgym_baselines
from islgym import InputError
from islgym.matching import decode
from islgym_agents import LinkActorCritic, LinkVecEnv, MaskableLinkActorCritic, load
from islgym_agents.policies.exploration import NoisyPriorities, thresholds

SMALL = "islgym/Small-v0"
BRIEF = {"n_steps": 8, "batch_size": 8, "n_epochs": 1, "learning_rate": 0.01, "seed": 0}


class Plain(torch.nn.Module):
    outputs = 4

    def __init__(self, features):
        super().__init__()
        self.layer = torch.nn.Linear(len(features), 4)

    def forward(self, graph):
        return self.layer(graph.features).tanh()


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a file ran code",)


def rewards(env, policy, episodes=1):
    return [step.reward for seed in range(episodes) for step in islgym.rollout(env, policy, seed)]


def greedy_rewards(env, episodes=1):
    return rewards(env, islgym_baselines.make("greedy", env), episodes)


def replace_in_zip(path, name, data):
    with zipfile.ZipFile(path) as archive:
        files = {each: archive.read(each) for each in archive.namelist()} | {name: data}
    with zipfile.ZipFile(path, "w") as archive:
        for each, content in files.items():
            archive.writestr(each, content)


@pytest.mark.parametrize("keywords", [{}, {"lookahead_epochs": 2, "interference_features": True}])
@pytest.mark.parametrize("network", [None, Plain])
def test_it_starts_as_greedy(keywords, network):
    env = islgym.make(SMALL, epochs=3, **keywords)
    model = PPO(LinkActorCritic, env, policy_kwargs={"network": network} if network else None)
    assert rewards(env, model) == greedy_rewards(env)


@pytest.mark.parametrize(("algorithm", "settings"), [(PPO, BRIEF), (A2C, {})])
@pytest.mark.parametrize("network", [None, Plain])
@pytest.mark.slow
def test_learn_save_load_and_evaluate(tmp_path, algorithm, settings, network):
    env = islgym.make(SMALL, epochs=4)
    evaluation = EvalCallback(
        Monitor(islgym.make(SMALL, epochs=2)), n_eval_episodes=1, eval_freq=10, best_model_save_path=tmp_path
    )
    model = algorithm(LinkActorCritic, env, policy_kwargs={"network": network}, **settings).learn(16, evaluation)
    model.save(tmp_path / "model")
    observation, _ = env.reset(seed=0)
    action = model.predict(observation, deterministic=True)[0]

    assert model.policy.actor.head.weight.any()
    assert env.action_space.contains(model.predict(observation)[0])
    again = algorithm.load(tmp_path / "model", env)
    for other in (again, load(tmp_path / "model.zip", env, network)):
        np.testing.assert_allclose(other.predict(observation, deterministic=True)[0], action, atol=1e-6)
    again.learn(8)
    larger = islgym.make(epochs=1)
    assert rewards(larger, load(tmp_path / "best_model.zip", larger, network))[0] > 0


@pytest.mark.slow
def test_stock_ppo_passes_greedy():
    envs = LinkVecEnv("islgym/Paper-v0", 16, 1, group_size=8, centre_rewards=True, epochs=8)
    model = PPO(LinkActorCritic, envs, **BRIEF | {"n_steps": 1, "batch_size": 16, "gamma": 0}).learn(2500)
    env = islgym.make(split="test", epochs=5)
    assert sum(rewards(env, model, 10)) > 1.005 * sum(greedy_rewards(env, 10))


@pytest.mark.slow
def test_the_maskable_policy_starts_as_greedy_learns_and_is_saved(tmp_path):
    env = islgym.make(epochs=1)
    model = MaskablePPO(MaskableLinkActorCritic, islgym.LinkByLink(islgym.make()), **BRIEF)
    assert rewards(env, islgym.FromSequential(model)) == greedy_rewards(env)

    head = model.learn(24).policy.actor.head.weight
    assert head.any()
    with torch.no_grad():
        head /= head.abs().max()  # far enough from greedy to make other links
    model.save(tmp_path / "model")
    learned = rewards(env, islgym.FromSequential(model))
    assert learned != greedy_rewards(env)
    assert rewards(env, islgym.FromSequential(MaskablePPO.load(tmp_path / "model"))) == learned
    assert rewards(env, load(tmp_path / "model.zip", env)) == learned


@pytest.mark.parametrize("capacity", [[1] * 12, [3, 0, 2, 1] * 3])
def test_a_threshold_is_where_the_matching_changes(capacity):
    capacity = np.array(capacity, np.uint8)
    rng = np.random.default_rng(0)
    ends = rng.permutation(np.argwhere(np.tri(12, k=-1)))[:30].astype(np.int32)
    scores = rng.uniform(-0.3, 1, 30)
    made = set(decode(ends, scores, scores, capacity))
    for link, threshold in enumerate(thresholds(ends[None], scores[None], capacity[None])[0]):
        assert (threshold == np.inf) == (capacity[ends[link]] == 0).any()
        for step in (-1e-9, 1e-9):
            moved = np.where(np.arange(30) == link, threshold + step, scores)
            same = set(decode(ends, moved, moved, capacity)) == made
            assert same == (threshold == np.inf or (step > 0) == (link in made))


def test_noisy_priorities_must_be_told_of_free_terminals():
    def log_prob(keywords, *terminals):
        observation = LinkVecEnv(SMALL, 2, 1, split="test", **keywords).reset()
        ends, mask = (torch.as_tensor(observation[key]) for key in ("link_ends", "link_mask"))
        priority = torch.as_tensor(observation["links"][..., 3])
        noisy = NoisyPriorities(priority, priority / 10, ends, mask, *terminals)
        return noisy.log_prob_and_entropy(noisy.mode())[0].tolist()

    free = {"antenna": "laser", "terminals": 3}
    assert log_prob({}) == log_prob({}, 1)
    assert log_prob(free, 3) == log_prob(free, torch.full((2, 40), 3)) != log_prob(free, 1)
    with pytest.raises(InputError, match="free terminals"):
        log_prob(free)


def test_the_policy_gradient_is_that_of_the_mean_reward():
    """Two links on one antenna, of which the first earns 1: its chance is a normal distribution function."""
    torch.manual_seed(0)
    priority, draws = torch.tensor([1.0, 1.1], requires_grad=True), 40_000
    ends = torch.tensor([[0, 1], [0, 2]]).expand(draws, 2, 2)
    noisy = NoisyPriorities(priority.expand(draws, 2), torch.full((draws, 2), 0.1), ends, torch.ones(draws, 2), 1)
    scores = noisy.sample().detach()
    estimate = (noisy.log_prob_and_entropy(scores)[0] * (scores[:, 0] > scores[:, 1])).mean()
    exact = torch.special.ndtr((priority[0] - priority[1]) / (0.1 * 2**0.5))
    torch.testing.assert_close(*(torch.autograd.grad(each, priority) for each in (estimate, exact)), rtol=0.04, atol=0)


def test_loading_a_model_runs_none_of_its_code(tmp_path):
    env, file = islgym.make(SMALL, epochs=2), tmp_path / "model.zip"
    PPO(LinkActorCritic, env, **BRIEF).save(file)
    trap = {"policy_class": {":serialized:": base64.b64encode(pickle.dumps(Trap())).decode()}}
    replace_in_zip(file, "data", json.dumps(trap))
    assert rewards(env, load(file, env)) == greedy_rewards(env)

    torch.save({"_extra_state": Trap()}, tmp_path / "trap")
    replace_in_zip(file, "policy.pth", (tmp_path / "trap").read_bytes())
    with pytest.raises(InputError, match="is damaged"):
        load(file, env)


def test_other_files_are_called_what_they_are(tmp_path):
    env, file = islgym.make(SMALL), tmp_path / "model.zip"
    A2C("MultiInputPolicy", env, policy_kwargs={"net_arch": []}).save(file)
    with pytest.raises(InputError, match="not a LinkActorCritic"):
        load(file, env)
    A2C(LinkActorCritic, env, policy_kwargs={"network": Plain}).save(file)
    with pytest.raises(InputError, match=r"Plain.*--network"):
        load(file, env)
    file.write_bytes(file.read_bytes()[:-100])
    with pytest.raises(InputError, match="is damaged"):
        load(file, env)


@pytest.mark.parametrize(
    ("wrap", "keywords", "message"),
    [
        (gym.wrappers.FlattenObservation, {}, "wrappers that flatten"),
        (islgym.LinkByLink, {}, "MaskableLinkActorCritic"),
        (Monitor, {"noise": 0}, "noise=0"),
        (Monitor, {"width": 0}, "width=0"),
    ],
)
def test_mistakes_are_named(wrap, keywords, message):
    with pytest.raises(InputError, match=message):
        A2C(LinkActorCritic, wrap(islgym.make(SMALL)), policy_kwargs=keywords)


@pytest.mark.parametrize("keys", [["links"], ["satellites"], None])
@pytest.mark.parametrize("keywords", [{}, {"antenna": "laser", "terminals": 3}])
def test_normalised_observations_are_refused(keys, keywords):
    """Lasers all weigh the same, so that normalising makes no weight negative."""
    with pytest.raises(InputError, match="norm_obs=False"):
        A2C(LinkActorCritic, VecNormalize(LinkVecEnv(SMALL, 4, 1, **keywords), norm_obs_keys=keys)).learn(20)


def test_large_priorities_do_not_drown_the_noise():
    env = islgym.make(SMALL)
    model, (observation, _) = A2C(LinkActorCritic, env, seed=0), env.reset(seed=0)
    with torch.no_grad():
        model.policy.actor.head.weight.fill_(1e8)
    assert len({env.unwrapped.what_if(model.predict(observation)[0])[0] for _ in range(10)}) > 1
