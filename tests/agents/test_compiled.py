"""The network's kernels against its definition in torch."""

from dataclasses import replace

import pytest
import torch

import islgym
import islgym_agents
from islgym_agents.networks.graph import Graph
from islgym_agents.networks.message_passing import MessageNetwork

CONTESTED = {"frequency_ghz": 2, "bandwidth_mhz": 20, "interference_features": True}


def graph_of(**keywords):
    env = islgym.make("Small-v0", **keywords).unwrapped
    observations = [env.reset(seed=seed)[0] for seed in range(2)]
    batch = {key: torch.stack([torch.as_tensor(each[key]) for each in observations]) for key in observations[0]}
    return Graph.from_observation(batch, env.layout)


@pytest.mark.parametrize(
    ("keywords", "width", "rounds", "loss_formula"),
    [
        ({}, 8, 6, True),
        ({"setup_s": 20, "lookahead_epochs": 2}, 32, 1, True),
        (CONTESTED, 16, 6, True),
        (CONTESTED, 19, 5, False),
    ],
)
def test_the_kernels_give_the_definition_s_outputs_and_gradients(keywords, width, rounds, loss_formula):
    torch.manual_seed(0)
    graph = graph_of(**keywords)
    graph = replace(graph, features=graph.features * (1 + torch.rand(len(graph.ends), 1) / 10))  # no ties
    network = MessageNetwork(graph.names, width, rounds, drift=not loss_formula, loss_formula=loss_formula)
    for weights in network.parameters():
        if not weights.any():
            torch.nn.init.normal_(weights, std=0.05)
    factors = torch.randn(len(graph.ends), network.outputs)

    def results(form, graph):
        outputs = form(graph)
        return outputs, *torch.autograd.grad((outputs * factors).sum(), network.parameters())

    compiled = results(network, graph)
    with torch.no_grad():
        assert torch.equal(network(graph), compiled[0])
    network.double()
    defined = results(network.in_torch, replace(graph, features=graph.features.double()))
    for found, expected in zip(compiled, defined, strict=True):
        assert expected.abs().max() > 0
        torch.testing.assert_close(found.double(), expected, rtol=0, atol=5e-4 * expected.abs().max().item())


@pytest.mark.parametrize("key", ["link_ends", "interferers"])
@pytest.mark.parametrize("shift", [-1000, 1000])
def test_numbers_out_of_range_never_reach_the_kernels(key, shift):
    env = islgym.make("Small-v0", **CONTESTED)
    observation = env.reset(seed=0)[0]
    with pytest.raises(islgym.InputError, match="does not exist"):
        islgym_agents.load("contested", env).predict(observation | {key: observation[key] + shift})


@pytest.mark.parametrize("name", ["paper", "contested", "handover"])
@pytest.mark.parametrize("planes", [1, 4])
def test_predict_s_short_cut_gives_the_scores_of_a_batch(name, planes):
    env = islgym.make("Small-v0", **CONTESTED, planes=planes, setup_s=20, lookahead_epochs=4)
    agent, observation = islgym_agents.load(name, env), env.reset(seed=0)[0]
    alone = agent.predict(observation)[0]
    assert env.action_space.contains(alone)
    assert alone.any() == (planes > 1)
    assert alone == pytest.approx(agent.predict({key: each[None] for key, each in observation.items()})[0][0], abs=1e-5)
