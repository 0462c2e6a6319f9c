import numpy as np
import pytest
import torch

import islgym
from islgym_agents.networks.graph import Graph, make_graph, rivals_in_torch
from islgym_agents.networks.interference import InterferenceModel


def random_graph(links=30, antennas=12):
    ends = torch.stack([torch.randperm(antennas, generator=torch.Generator().manual_seed(n))[:2] for n in range(links)])
    return Graph((), torch.empty(links, 0), ends, antennas, None)


def graph_of(env, observations):
    names = env.unwrapped.layout.link_features
    batch = {key: torch.as_tensor(np.stack([one[key] for one in observations])) for key in observations[0]}
    return make_graph(batch, names, list(range(len(names))))


def test_rivals_and_their_gradient_are_those_of_a_plain_maximum():
    graph = random_graph()
    values = torch.randn(30, 2, 5, generator=torch.Generator().manual_seed(0), requires_grad=True)
    antenna = graph.ends.flatten()
    others = (antenna[:, None] == antenna) & ~torch.eye(60, dtype=torch.bool)
    plain = (others[..., None] * values.flatten(0, 1).relu()).amax(1).view_as(values)
    direction = torch.randn(values.shape, generator=torch.Generator().manual_seed(1))

    torch.testing.assert_close(graph.rivals(values), plain)
    torch.testing.assert_close(
        torch.autograd.grad(graph.rivals(values), values, direction), torch.autograd.grad(plain, values, direction)
    )


def test_a_batch_is_separate_graphs_without_empty_slots():
    env = islgym.make("islgym/Contested-v0", planes=4, sats_per_plane=10)
    observations = [env.reset(seed=seed)[0] for seed in (0, 1)]
    first, second = (int(one["link_mask"].sum()) for one in observations)
    graph = graph_of(env, observations)

    assert first < env.unwrapped.layout.capacity
    assert graph.slots.tolist() == [*range(first), *range(200, 200 + second)]
    np.testing.assert_array_equal(graph.ends[first:], observations[1]["link_ends"][:second] + 80)
    np.testing.assert_array_equal(graph.interferers[first:].flatten(1), observations[1]["interferers"][:second] + first)


def test_crosstalk_of_a_certain_matching_is_near_its_true_loss():
    env = islgym.make("islgym/Contested-v0")
    observation, _ = env.reset(seed=0)
    graph = graph_of(env, [observation])
    reward, info = env.unwrapped.what_if(np.ones(700))
    made = (info["partner"].ravel()[observation["link_ends"]] == observation["link_ends"][:, ::-1] // 2).all(axis=1)

    suffered = InterferenceModel(graph).losses(torch.as_tensor(made).float())[made, 0].sum().item()
    true_mbps = info["interference_free_mbps"] - reward
    assert suffered * env.unwrapped.layout.weight_unit_mbps == pytest.approx(true_mbps, rel=0.25)


@pytest.mark.parametrize("ties", [False, True])
def test_the_path_for_other_devices_agrees_with_the_kernel(ties):
    graph = random_graph()
    values = torch.randn(30, 2, 5, generator=torch.Generator().manual_seed(0))
    values = (values.round() if ties else values).requires_grad_()
    by_kernel, by_torch = graph.rivals(values), rivals_in_torch(values, graph.ends, graph.antennas)

    torch.testing.assert_close(by_torch, by_kernel)
    if not ties:  # at a tie, a maximum has more than one gradient
        direction = torch.randn(values.shape, generator=torch.Generator().manual_seed(1))
        torch.testing.assert_close(*(torch.autograd.grad(each, values, direction) for each in (by_torch, by_kernel)))


def test_rivals_stay_on_a_device_that_numpy_cannot_read():
    graph = Graph((), torch.empty(30, 0), random_graph().ends.to("meta"), 12, None)
    rivals = graph.rivals(torch.empty(30, 2, 5, device="meta"))
    assert (rivals.device.type, rivals.shape) == ("meta", (30, 2, 5))


@pytest.mark.parametrize("batched", [False, True])
def test_from_observations_to_a_graph_and_back_to_scores(batched):
    env = islgym.make("islgym/Small-v0")
    layout, other, observation = env.unwrapped.layout, env.reset(seed=1)[0], env.reset(seed=0)[0]
    given = {key: np.stack([other[key], observation[key]]) for key in observation} if batched else observation
    graph, links = Graph.from_observation(given, layout), int(observation["link_mask"].sum())

    action = graph.scores(graph.feature("weight")).numpy()
    assert action.shape == given["link_mask"].shape
    action = action[1] if batched else action
    assert env.action_space.contains(action)
    assert env.unwrapped.what_if(action)[0] == env.unwrapped.what_if(np.ones(layout.capacity))[0]
    forward, back = graph.edge_index.chunk(2, 1)
    np.testing.assert_array_equal(forward.T[-links:], observation["link_ends"][:links] // 2 + 40 * batched)
    np.testing.assert_array_equal(back, forward.flip(0))
    np.testing.assert_array_equal(graph.satellite_feature("northward")[-40:], observation["satellites"][:, 1])
    with pytest.raises(islgym.InputError, match="this layout"):
        Graph.from_observation(given, islgym.make(lookahead_epochs=1).unwrapped.layout)


def test_each_end_has_its_own_capacity():
    env = islgym.make("islgym/Small-v0", antenna="laser", terminals=3, failed_terminals=0.3)
    observations = [env.reset(seed=seed)[0] for seed in (0, 1)]
    left = np.concatenate([observation["terminals"] for observation in observations])
    assert len(set(left)) > 2
    assert graph_of(env, observations).capacity.tolist() == left.tolist()
    sided = islgym.make("islgym/Small-v0")
    assert graph_of(sided, [sided.reset(seed=0)[0]]).capacity.tolist() == [1] * 80
