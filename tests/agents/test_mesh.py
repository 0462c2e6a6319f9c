"""Agents with free terminals, imitation, and a user's features as a network's input."""

import json
from functools import partial

import numpy as np
import pytest
from stable_baselines3 import PPO

import islgym
import islgym_agents
import islgym_baselines
from islgym import InputError
from islgym.matching import decode
from islgym_agents import Graph, LinkActorCritic
from islgym_agents.policies.exploration import thresholds

BRIEF = {"width": 8, "rounds": 1, "validation_episodes": 1, "episode_epochs": 4}
pytestmark = pytest.mark.usefixtures("no_pictures")


def links_of(env, policy):
    partner = next(islgym.rollout(env, policy, 0)).info["partner"]
    return {(u, v) for u, row in enumerate(partner.tolist()) for v in row if v > u}


def test_a_graph_of_free_terminals_joins_satellites(small):
    observations = islgym_agents.LinkVecEnv(small, 2).reset()
    graph = Graph.from_observation(observations, islgym.make(small).unwrapped.layout)
    expected = [
        ends[mask > 0] + 48 * row
        for row, (ends, mask) in enumerate(zip(observations["link_ends"], observations["link_mask"], strict=True))
    ]
    np.testing.assert_array_equal(graph.edge_index.T[: len(graph.ends)], np.vstack(expected))
    assert (graph.antennas, graph.terminals) == (96, 4)


@pytest.mark.parametrize("capacity", [1, 3])
def test_a_score_that_stays_on_its_side_of_its_threshold_changes_no_link(capacity):
    rng = np.random.default_rng(capacity)
    ends = np.array([(u, v) for u in range(9) for v in range(u + 1, 9)], np.int32)
    scores = rng.uniform(-0.2, 1, len(ends))

    def made(link, score):
        changed = np.where(np.arange(len(ends)) == link, score, scores)
        return set(decode(ends, changed, changed, np.full(9, capacity, np.uint8)).tolist())

    whole = made(-1, 0)
    for link, threshold in enumerate(thresholds(ends[None], scores[None], capacity)[0]):
        step = 1e-9 if link in whole else -1e-9
        assert made(link, threshold + step) == whole != made(link, threshold - step)


@pytest.mark.slow
@pytest.mark.parametrize("by_name", [True, False])
def test_a_student_learns_its_teachers_links(small, tmp_path, by_name):
    def teacher(env):
        return islgym_baselines.make("motif", env, offsets=[(0, 1), (1, 0)])

    recipe = {"base": "imitation-mesh", **BRIEF, "learning_rate": 0.02, "inertia": 0}
    islgym_agents.train(
        small, tmp_path, teacher="grid" if by_name else teacher, recipe=recipe, steps=180, progress=False
    )
    env = islgym.make(small, split="test")
    taught = links_of(env, teacher(env))
    assert len(links_of(env, islgym_agents.load(tmp_path, env)) & taught) > 0.95 * len(taught)
    assert len(links_of(env, islgym_baselines.make("greedy", env)) & taught) < 0.8 * len(taught)
    assert json.loads((tmp_path / "run.json").read_text())["recipe"]["teacher"] == ("grid" if by_name else "teacher")


def test_a_teacher_that_a_file_names_is_not_imported(small, tmp_path):
    with pytest.raises(InputError, match="never imported"):
        islgym_agents.train(small, tmp_path / "run", recipe={"base": "imitation-mesh", "teacher": "os:abort"})
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_imitation_resumes_and_ppo_goes_on_from_it(small, tmp_path):
    taught = tmp_path / "taught"
    islgym_agents.train(
        small, taught, teacher="grid", recipe={"base": "imitation-mesh", **BRIEF}, steps=4, progress=False
    )
    islgym_agents.train(small, taught, resume=True, steps=8, progress=False)
    recipe = {"base": "ppo-mesh", **BRIEF, "rollout_epochs": 1}
    islgym_agents.train(small, tmp_path / "ppo", init=taught, recipe=recipe, steps=16, progress=False)
    env = islgym.make(small)
    observation, _ = env.reset(seed=0)
    before, after = (islgym_agents.load(run, env).predict(observation)[0] for run in (taught, tmp_path / "ppo"))
    assert 0 < np.abs(after - before).max() < 0.5


@pytest.mark.slow
def test_after_its_teacher_a_student_learns_from_the_reward(small, tmp_path):
    recipe = {"base": "imitation-mesh", **BRIEF, "taught_steps": 5, "first_noise": 0.1, "evolution_rate": 0.5}
    keywords = {"teacher": "greedy", "recipe": recipe, "progress": False}
    islgym_agents.train(small, tmp_path / "taught", steps=5, **keywords)
    islgym_agents.train(small, tmp_path / "evolved", steps=301, **keywords)
    islgym_agents.train(small, tmp_path / "evolved", resume=True, steps=401, progress=False)
    env = islgym.make(small, split="test")
    agents = [islgym_agents.load(tmp_path / name, env) for name in ("taught", "evolved")]
    taught, evolved = (sum(s.reward for n in range(4) for s in islgym.rollout(env, each, n)) for each in agents)
    assert evolved > 1.03 * taught
    # Only the last layer goes on changing.
    for before, after in zip(*(agent.network.parameters() for agent in agents), strict=True):
        assert (before == after).all()


@pytest.mark.parametrize("ranges", [None, {"sats_per_plane": (7, 8)}])
def test_evolution_learns_from_whole_episodes_in_any_mixture(small, tmp_path, ranges):
    recipe = {"base": "evolution", **BRIEF, "episode_epochs": 16}
    islgym_agents.train(small, tmp_path, recipe=recipe, steps=34, ranges=ranges, epochs=16, progress=False)
    assert islgym_agents.load(tmp_path, islgym.make(small)).head.weight.any()


def patterned(env, offsets=((0, 1), (1, 0))):
    return islgym_baselines.make("motif", env, offsets=list(offsets))


@pytest.mark.slow
def test_a_run_is_resumed_with_its_own_teacher_only(small, tmp_path):
    links = tmp_path / "links.csv"
    links.write_text("satellite_a,satellite_b\n0,1\n")
    cases = [
        (links, links),
        (partial(patterned, offsets=[(0, 1)]), partial(patterned, offsets=[(1, 0)])),
        (
            lambda env: islgym_baselines.make("greedy", env),
            lambda env: islgym_baselines.make("random", env),
        ),
    ]
    for number, (teacher, other) in enumerate(cases):
        options = {"recipe": {"base": "mesh", "teacher": "grid", **BRIEF}, "resume": True, "progress": False}
        islgym_agents.train(small, tmp_path / str(number), teacher=teacher, steps=0, **options)
        islgym_agents.train(small, tmp_path / str(number), teacher=teacher, steps=1, **options)
        links.write_text("satellite_a,satellite_b\n0,8\n")
        with pytest.raises(InputError, match=r"Cannot resume.*teacher"):
            islgym_agents.train(small, tmp_path / str(number), teacher=other, steps=2, **options)


def test_what_cannot_play_a_mesh_says_so(small, tmp_path):
    with pytest.raises(InputError, match=r"credit learner .* cannot learn with terminals=4"):
        islgym_agents.train(small, tmp_path, learner="credit")
    with pytest.raises(InputError, match="terminals=None"):
        islgym_agents.load("traffic", islgym.make(small))
    with pytest.raises(InputError, match="needs a teacher"):
        islgym_agents.train("Small-v0", tmp_path, recipe={"learner": "imitation"})


@pytest.mark.slow
def test_stock_ppo_trains_on_a_mesh(small):
    model = PPO(
        LinkActorCritic,
        islgym_agents.LinkVecEnv(small, 2, scale_rewards=True),
        n_steps=2,
        batch_size=4,
        seed=0,
        policy_kwargs={"rounds": 1},
    )
    assert model.learn(8).policy.actor.head.weight.abs().sum() > 0


def odd_plane(simulator, ends):
    return simulator.plane % 2


def slack(simulator, ends):
    return simulator.weights(ends, ahead=3) > 0


@pytest.mark.parametrize("name", ["Small-v0", "Traffic-v0", "mesh"])
@pytest.mark.parametrize(("feature", "key"), [(slack, "links"), (odd_plane, "satellites")])
def test_every_built_in_network_reads_a_users_feature(small, tmp_path, name, feature, key):
    source = small if name == "mesh" else islgym.load_scenario(name, planes=4, sats_per_plane=10, sites=small.sites)
    recipe = {"base": "imitation-mesh", **BRIEF, "teacher": "random"}
    islgym_agents.train(source, tmp_path, features=[feature], recipe=recipe, steps=4, progress=False)
    env = islgym.make(source, features=[feature])
    agent = islgym_agents.load(tmp_path, env)
    observation, _ = env.reset(seed=0)
    before = agent.predict(observation)[0]
    observation[key][::2, -1] += 1
    assert not np.allclose(agent.predict(observation)[0], before)
    with pytest.raises(InputError, match=rf"features=\[{feature.__name__}\]"):
        islgym_agents.load(tmp_path, islgym.make(source))
