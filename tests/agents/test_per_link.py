import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecNormalize

import islgym
import islgym_agents
import islgym_baselines
from islgym import InputError
from islgym_agents import LinkActorCritic, PerLinkPolicy, PerLinkVecEnv
from islgym_agents.recipes.recipe import load_recipe, recipe_for
from islgym_experiments import compare
from islgym_experiments.naming.policies import make_policy

MESH = "islgym/MeshSmall-v0"
TINY = {"net_arch": [8]}


def played(env, policy):
    return list(islgym.rollout(env, policy, 0))


def zeros(envs):
    return np.zeros((envs.num_envs, 1))


def test_a_link_keeps_its_row_while_it_is_a_candidate():
    def name(epoch, ends):
        return np.sin(1000.0 * ends.min(1) + ends.max(1))

    envs = PerLinkVecEnv(MESH, epochs=5, features=[name], shown=(("name", "up"), ()))
    envs.seed(0)
    rows = envs.reset()
    ended = 0
    for _ in range(4):
        before = rows[:, 0]
        rows, _, dones, _ = envs.step(zeros(envs))
        assert np.corrcoef(before[~dones], rows[~dones, 0])[0, 1] == pytest.approx(1, abs=1e-5)  # but for the scaling
        ended += np.count_nonzero(dones & (before != 0))
    assert 0 < ended < envs.num_envs
    assert envs.step(zeros(envs))[2].all()


def test_an_action_and_a_reward_belong_to_the_link_in_their_row():
    envs = PerLinkVecEnv(MESH, epochs=4, shown=(("up",), ()))
    envs.seed(0)
    envs.reset()
    up = envs.step(zeros(envs))[0][:, 0] > 0
    rows, rewards, _, infos = envs.step(zeros(envs))
    assert 130 < up.sum() <= infos[0]["links_made"]
    assert rewards[up].all()
    assert rewards[~up].max() == 0  # a new link pays rent, and earns nothing while it is set up

    dropped = np.flatnonzero(rows[:, 0] > 0)[::7]
    actions = zeros(envs)
    actions[dropped] = envs.action_space.low
    rows, rewards, _, _ = envs.step(actions)
    assert not rewards[dropped].any()
    assert (rows[dropped, 0] < 0).all()


def test_a_link_earns_its_value_less_what_it_displaces():
    """Without set-up, an action of 0 bids 1.5 weights."""
    envs = PerLinkVecEnv("islgym/Small-v0")
    env = islgym.make("islgym/Small-v0")
    envs.seed(3)
    envs.reset()
    observation, _ = env.reset(seed=3)
    weight = observation["links"][:, 0]
    action, forgone = islgym_baselines.match_by_value(observation, 1.5 * weight)
    reward = env.step(action)[1]
    _, rewards, _, infos = envs.step(zeros(envs))
    made = rewards != 0
    assert infos[0]["uncentred_reward"] == pytest.approx(reward)
    assert made.sum() == infos[0]["links_made"]
    shares = infos[0]["link_value"][made] / reward
    np.testing.assert_allclose((rewards + forgone)[made], shares * weight[made].sum(), atol=1e-5)


@pytest.mark.parametrize("per_link", [False, True])
def test_an_untrained_policy_is_the_grid_and_its_noise_does_not_churn(per_link):
    env = islgym.make(MESH, epochs=6)
    if per_link:
        model = PPO("MlpPolicy", PerLinkVecEnv(MESH), n_steps=1, batch_size=32, seed=0)
        policy = PerLinkPolicy(model, env.observation_space)
    else:
        policy = PPO(LinkActorCritic, env, n_steps=2, batch_size=2, seed=0)

    class Exploring:
        def predict(self, observation, deterministic):
            return policy.predict(observation, deterministic=False)

    grid = [step.reward for step in played(env, islgym_baselines.make("grid", env))]
    assert [step.reward for step in played(env, policy)] == pytest.approx(grid)
    explored = played(env, Exploring())
    assert [step.reward for step in explored] != pytest.approx(grid)
    assert np.mean([step.info["links_changed"] / step.info["links_made"] for step in explored[1:]]) < 0.1


@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [(PPO, {"n_steps": 2, "batch_size": 864, "n_epochs": 1}), (SAC, {"buffer_size": 5000, "batch_size": 16})],
)
def test_any_algorithm_learns_is_saved_and_plays_another_network(algorithm, settings, tmp_path):
    envs = PerLinkVecEnv(MESH, epochs=2)
    model = algorithm("MlpPolicy", envs, seed=0, policy_kwargs=dict(TINY), **settings).learn(4 * envs.num_envs)
    assert [episode["l"] for episode in model.ep_info_buffer] == [2, 2]
    assert min(episode["r"] for episode in model.ep_info_buffer) > 1e5  # in Mbit/s
    model.save(tmp_path / "model")

    others = gym.make_vec(MESH, 2, threads=1, sats_per_plane=9, failed_terminals=0.2)  # which shows one more feature
    observations, _ = others.reset(seed=0)
    actions, again = (
        PerLinkPolicy(each, others.single_observation_space).predict(observations)[0]
        for each in (model, algorithm.load(tmp_path / "model"))
    )
    np.testing.assert_array_equal(actions, again)
    assert others.action_space.contains(actions)
    assert others.step(actions)[1].min() > 0
    with pytest.raises(InputError, match="does not show"):
        PerLinkPolicy(model, islgym.make().observation_space)


def test_a_model_plays_with_its_statistics():
    envs = VecNormalize(PerLinkVecEnv(MESH))
    envs.obs_rms.mean += 1
    model = PPO("MlpPolicy", envs, n_steps=1, batch_size=32, seed=0, policy_kwargs=TINY)
    env = islgym.make(MESH)
    observation, _ = env.reset(seed=0)
    applied, bare = (PerLinkPolicy(each, env.observation_space) for each in (model, model.policy))
    by_hand = model.predict(envs.normalize_obs(bare.link_rows.rows(observation)), deterministic=True)[0]
    np.testing.assert_array_equal(applied.predict(observation)[0], bare.link_rows.decide(observation, by_hand[:, 0])[0])
    assert (applied.predict(observation)[0] != bare.predict(observation)[0]).any()


def test_mistakes_are_named():
    with pytest.raises(InputError, match="link_values"):
        PerLinkVecEnv(MESH, objective="latency")
    with pytest.raises(InputError, match="made for a PerLinkVecEnv"):
        PerLinkPolicy(object(), None)
    envs = PerLinkVecEnv(MESH)
    with pytest.raises(gym.error.ResetNeeded):
        envs.step(zeros(envs))
    with pytest.raises(InputError, match="Evaluate a PerLinkPolicy"):
        evaluate_policy(None, envs)
    envs.reset()
    for actions in (zeros(envs)[1:], zeros(envs) + np.nan):
        with pytest.raises(InputError, match="one finite number for each"):
            envs.step(actions)


def test_the_ppo_learner_is_per_link_wherever_it_can_be():
    mesh = islgym.load_scenario(MESH)
    per_link = load_recipe("ppo-links")
    assert recipe_for(mesh, "ppo") == recipe_for(mesh, init=per_link) == per_link
    others = [
        recipe_for(mesh, "ppo", own_network=True),
        recipe_for(mesh, "ppo", init=load_recipe("mesh")),
        recipe_for(mesh.replace(objective="latency"), "ppo"),
    ]
    assert others == [load_recipe("ppo-mesh")] * 3


@pytest.mark.usefixtures("no_pictures")
@pytest.mark.slow
def test_train_counts_epochs_resumes_and_goes_on_from_its_run(tmp_path):
    recipe = {"base": "ppo-links", "episode_epochs": 3, "rollout_epochs": 2, "width": 8, "validation_episodes": 1}
    scenarios = [islgym.load_scenario(MESH, failed_terminals=0.1), MESH]  # they show different features
    points = []
    settings = {"recipe": recipe, "progress": False, "callback": points.append}
    run = islgym_agents.train(scenarios, tmp_path / "run", steps=8, **settings)
    islgym_agents.train(scenarios, run, steps=12, resume=True, **settings)
    again = islgym_agents.train(MESH, tmp_path / "again", steps=0, init=run, **settings)
    assert [point["step"] for point in points] == [0, 8, 12, 0]
    assert points[1]["train/std"] < 1 < points[1]["links/made"]

    env = islgym.make(MESH)
    observation, _ = env.reset(seed=0)
    np.testing.assert_array_equal(*(islgym_agents.load(each, env).predict(observation)[0] for each in (run, again)))
    with pytest.raises(InputError, match="ppo-mesh"):
        islgym_agents.train(MESH, tmp_path / "own", network="torch.nn:Identity", **settings)


@pytest.mark.slow
def test_stock_ppo_passes_the_grid_as_an_object_and_as_a_file(tmp_path):
    envs = PerLinkVecEnv(MESH)
    model = PPO("MlpPolicy", envs, 0.003, n_steps=16, batch_size=1728, n_epochs=1, gamma=0.9, seed=0)
    model.learn(640 * envs.num_envs).save(tmp_path / "model")
    env = islgym.make(MESH, split="test", epochs=20)
    result = compare(MESH, {"PPO": model}, episodes=3, workers=1, epochs=20)
    assert result.ratio("PPO").value > 1.02
    from_file = make_policy(tmp_path / "model.zip", env, run_model_code=True)
    assert np.mean([step.reward for step in played(env, from_file)]) == pytest.approx(result.values("PPO")[0, 0])
