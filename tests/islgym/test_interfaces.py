"""What holds for every way to act."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import islgym
import islgym_baselines
import islgym_experiments

HARD = islgym.load_scenario("islgym/Small-v0", epochs=4, setup_s=20, frequency_ghz=2, outage_probability=0.1)
SCENARIOS = [
    HARD,
    islgym.load_scenario("islgym/Paper-v0", epochs=2),
    islgym.load_scenario("islgym/Contested-v0", epochs=2, antenna="steering"),
    islgym.load_scenario("islgym/Small-v0", epochs=2, max_candidates="all"),
    islgym.load_scenario("islgym/Small-v0", epochs=2, planes=1),
]


def rewards_of(env, policy):
    return [step.reward for step in islgym.rollout(env, policy, seed=3)]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_one_matching_earns_the_same_through_every_interface(scenario):
    plain, simulator = islgym.make(scenario), islgym.Simulator(scenario)
    by_link, agents = islgym.LinkByLink(islgym.make(scenario)), islgym.parallel_env(scenario)
    vector = gym.make_vec("islgym/Paper-v0", 1, **scenario.model_dump())
    simulator.reset(3)
    by_link.reset(seed=3)
    vector.reset(seed=3)
    views, _ = agents.reset(seed=3)
    for step in islgym.rollout(plain, islgym_baselines.make("random", plain), seed=3):
        partner, ends, same = step.info["partner"], step.observation["link_ends"], pytest.approx(step.reward, rel=1e-12)
        slots = np.flatnonzero((partner.ravel()[ends] == ends[:, ::-1] // 2).all(axis=1))
        assert len(slots) == step.info["links_made"]
        assert simulator.step(ends[slots]).sum_mbps == same
        assert vector.step(step.action[None])[1][0] == same
        assert sum(by_link.step(slot)[1] for slot in [*slots, len(ends)]) == same
        wanted = [np.isin(seen["link_partner"], own) for seen, own in zip(views.values(), partner, strict=True)]
        views, rewards, *_ = agents.step(dict(zip(views, wanted, strict=True)))
        assert sum(rewards.values()) == same


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_greedy_is_the_same_in_every_form(scenario):
    plain, by_link = islgym.make(scenario), islgym.LinkByLink(islgym.make(scenario))
    expected = rewards_of(plain, islgym_baselines.make("greedy", plain))
    one_by_one = islgym_baselines.make("greedy", by_link)
    satellite = islgym_baselines.make("greedy", islgym.parallel_env(scenario))
    assert sum(rewards_of(by_link, one_by_one)) == pytest.approx(sum(expected), rel=1e-12)
    assert rewards_of(plain, islgym.FromSequential(one_by_one)) == expected
    assert rewards_of(plain, islgym.FromParallel(satellite, plain)) == expected


@pytest.mark.parametrize("name", islgym_baselines.NAMES)
def test_other_baselines_act_link_by_link_too(name):
    plain, by_link = islgym.make(HARD, epochs=2, lookahead_epochs=2), islgym.make(HARD, epochs=2, lookahead_epochs=2)
    by_link = islgym.LinkByLink(by_link)
    expected = sum(rewards_of(plain, islgym_baselines.make(name, plain)))
    assert sum(rewards_of(by_link, islgym_baselines.make(name, by_link))) == pytest.approx(expected, rel=1e-12)


class FirstOpenSlot:
    resets = 0

    def predict(self, observation, deterministic, action_masks):
        return action_masks.argmax(), None

    def reset(self):
        self.resets += 1


def test_adapted_policies_enter_a_comparison():
    agents, first = islgym.parallel_env(HARD), FirstOpenSlot()
    each_its_own = {agent: islgym_baselines.make("greedy", agents) for agent in agents.possible_agents}
    policies = {"first": islgym.FromSequential(first), "agents": lambda env: islgym.FromParallel(each_its_own, env)}
    comparison = islgym_experiments.compare(HARD, policies, episodes=2, workers=1)
    assert comparison.ratio("agents").value == 1
    assert 0.2 < comparison.ratio("first").value < 1
    assert first.resets == 2
    assert comparison.simulator_readers == []


def test_adapters_take_batches_and_refuse_what_is_no_policy():
    observations, _ = gym.make_vec("islgym/Small-v0", 2).reset(seed=0)
    policy = islgym.FromSequential(FirstOpenSlot())
    second = {key: rows[1] for key, rows in observations.items()}
    assert policy.predict(observations)[0][1].tolist() == policy.predict(second)[0].tolist()
    with pytest.raises(islgym.InputError, match="predict"):
        islgym.FromSequential("greedy")
    with pytest.raises(islgym.InputError, match="satellite_1 is missing"):
        islgym.FromParallel({"satellite_0": policy}, islgym.make(HARD))


MAKERS = {
    "plain": lambda: islgym.make(HARD, render_mode="rgb_array"),
    "rewards": lambda: islgym.ScaledReward(islgym.RelativeToGreedy(islgym.make(HARD))),
    "link by link": lambda: gym.make("islgym/PaperSequential-v0", **HARD.model_dump()),
    "vector": lambda: gym.make_vec("islgym/Paper-v0", 2, **HARD.model_dump()),
    "agents": lambda: islgym.parallel_env(HARD),
}


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("interface", MAKERS)
def test_a_copy_goes_on_identically(interface, duplicate):
    def play(env, steps):
        rng, results = np.random.default_rng(0), []
        for _ in range(steps):
            if interface == "agents":
                action = {agent: rng.random(env.action_space(agent).shape) for agent in env.agents}
            elif interface == "link by link":
                action = rng.choice(np.flatnonzero(env.action_masks()))
            else:
                action = rng.random(env.action_space.shape)
            results.append(env.step(action))
        return results

    env, scale = MAKERS[interface](), 20 if interface == "link by link" else 1
    env.reset(seed=5)
    play(env, 2 * scale)
    twin = duplicate(env)
    ours, theirs = ([*play(one, 2 * scale), one.reset(), *play(one, 1)] for one in (env, twin))
    assert data_equivalence(ours, theirs, exact=True)
    assert not data_equivalence(ours[0], ours[1])
