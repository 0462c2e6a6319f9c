"""Short runs in which the default learner must really learn."""

import numpy as np
import pytest
import torch

import islgym
import islgym_agents
import islgym_baselines
from islgym_agents.learning.soap import Soap
from islgym_agents.networks.interference import InterferenceModel

SMALL = "islgym/Small-v0"


def trained(folder, steps, recipe="width = 8\nrounds = 6\nlearning_rate = 0.02\n", **keywords):
    (folder / "recipe.toml").write_text(recipe)
    run = islgym_agents.train(
        SMALL, folder / "run", steps=steps, recipe=folder / "recipe.toml", progress=False, **keywords
    )
    env = islgym.make(SMALL, split="test", **keywords)
    return env, islgym_agents.load(run, env)


def mean(env, policy, of=lambda step: step.reward):
    return np.mean([of(step) for seed in range(3) for step in islgym.rollout(env, policy, seed)])


@pytest.mark.slow
def test_opposite_objectives_train_opposite_agents(tmp_path_factory):
    """An untrained agent is greedy, so each must end on its own side of greedy."""
    sums_mbps = []
    for sign in (1, -1):
        env, agent = trained(
            tmp_path_factory.mktemp("run"),
            400,
            "rounds = 4\nlearning_rate = 0.007\n",
            objective=lambda outcome, sign=sign: sign * outcome.sum_mbps,
            epochs=5,
            setup_s=20,  # with which greedy is far from the best
        )
        sums_mbps.append(mean(env, agent, lambda step: step.info["sum_mbps"]))
    greedy_mbps = mean(env, islgym_baselines.make("greedy", env), lambda step: step.info["sum_mbps"])
    assert sums_mbps[0] > 1.01 * greedy_mbps > 2 * sums_mbps[1]


@pytest.mark.slow
def test_with_set_up_time_it_learns_more_than_the_present_epoch_can_teach(tmp_path):
    """With set-up as long as the epoch, a new link earns nothing at once: only the critic can say which to make."""
    env, agent = trained(tmp_path, 3000, setup_s=30, lookahead_epochs=2)
    assert mean(env, agent) > 1.02 * mean(env, islgym_baselines.make("greedy", env))


@pytest.mark.slow
def test_with_interference_it_passes_the_best_matching_by_weight(tmp_path):
    env, agent = trained(tmp_path, 3000, frequency_ghz=1, bandwidth_mhz=10, interference_features=True)
    assert mean(env, agent) > 1.01 * mean(env, islgym_baselines.make("max-weight", env))


@pytest.mark.slow
def test_on_traffic_it_learns_to_deliver_more_than_greedy(tmp_path):
    run = islgym_agents.train("islgym/Traffic-v0", tmp_path, steps=100, validate_every=100, progress=False, epochs=6)
    env = islgym.make("islgym/Traffic-v0", split="test", epochs=10)
    assert mean(env, islgym_agents.load(run, env)) > 1.03 * mean(env, islgym_baselines.make("greedy", env))


def soap_by_its_definition(gradients, rate):
    """Adam on the flattened matrix, in the Kronecker product of the singular vectors of its gradients, with a limit."""
    square, moved = 0, 0
    for count, gradient in enumerate(gradients, 1):
        ages = np.arange(count)[::-1, None, None]
        if count < 20 or count % 20 == 0:
            weighted = gradients[:count] * 0.99 ** (ages / 2)
            left = np.linalg.svd(np.hstack(weighted))[0]
            right = np.linalg.svd(np.vstack(weighted))[2].T
            axes = np.kron(left, right)
        mean = np.average(gradients[:count], 0, 0.9 ** ages.ravel()).ravel()
        square = 0.99 * square + 0.01 * (gradient.ravel() @ axes) ** 2
        moved -= rate * axes @ np.clip(mean @ axes / (np.sqrt(square / (1 - 0.99**count)) + 1e-8), -10, 10)
    return moved.reshape(gradient.shape)


def moved_by(optimizer, gradients):
    weights = torch.zeros(gradients.shape[1:], dtype=torch.float64, requires_grad=True)
    stepper = optimizer([weights], lr=0.01, betas=(0.9, 0.99))
    for gradient in gradients:
        weights.grad = torch.from_numpy(gradient)
        stepper.step()
    return weights.detach().numpy()


@pytest.mark.parametrize("shape", [(4, 4), (4, 3)])
def test_soap_is_adam_in_the_principal_axes_of_the_gradients(shape):
    gradients = np.random.default_rng(0).normal(0.3, 1, (45, *shape))
    np.testing.assert_allclose(moved_by(Soap, gradients), soap_by_its_definition(gradients, 0.01), atol=1e-7)
    assert np.abs(moved_by(Soap, gradients) - moved_by(torch.optim.Adam, gradients)).max() > 0.01


def test_soap_takes_no_huge_step_along_an_axis_that_is_new():
    gradients = np.zeros((3, 2, 2))
    gradients[0, 0, 0] = 1
    gradients[1, 1, 1] = 5  # the axes change places, and the mean now lies along one whose mean square is 0
    assert np.abs(moved_by(Soap, gradients)).max() < 0.3


def test_soap_is_plain_adam_for_a_large_matrix():
    gradients = np.random.default_rng(0).normal(size=(5, 2, 600))
    np.testing.assert_allclose(moved_by(Soap, gradients), moved_by(torch.optim.Adam, gradients), atol=1e-12)


def test_the_network_s_formula_for_interference_loss_is_the_rate_model_s():
    env = islgym.make("Contested-v0").unwrapped
    graph = islgym_agents.Graph.from_observation(env.reset(seed=0)[0], env.layout)
    interference, ends = InterferenceModel(graph), graph.ends.numpy()
    for victim in graph.feature("log_inr_0_0").argsort(descending=True)[:40:8].tolist():
        chance = torch.zeros(len(ends))
        chance[other := graph.interferers[victim, 0, 0]] = 1
        alone, both = (
            env.simulator.rates(ends[made]).rate_mbps.ravel()[ends[victim]].sum()
            for made in ([victim], [victim, other])
        )
        assert interference.losses(chance)[victim, 0] * env.layout.weight_unit_mbps == pytest.approx(
            alone - both, rel=0.02
        )
