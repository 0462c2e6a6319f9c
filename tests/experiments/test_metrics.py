import networkx as nx
import numpy as np
import pytest

import islgym
import islgym_baselines
from islgym_experiments.comparing.metrics import is_connected, measure


def test_metrics_match_a_plain_count():
    env = islgym.make("Small-v0", frequency_ghz=2, setup_s=10)
    steps = list(islgym.rollout(env, islgym_baselines.make("greedy", env), 0))
    steps = [step._replace(decision_s=0.002 if number else 60) for number, step in enumerate(steps)]
    links = [{(u, side, v) for (u, side), v in np.ndenumerate(step.info["partner"]) if v >= 0} for step in steps]
    rates = [step.info["rate_mbps"][u, side] for step, up in zip(steps, links, strict=True) for u, side, _ in up]
    metrics = measure(env.unwrapped, steps, untimed=1)
    assert metrics.decision_ms == pytest.approx(2)
    assert metrics.sum_mbps == pytest.approx(sum(rates) / 20)
    assert metrics.links_made == len(rates) / 2 / 20
    assert metrics.p5_link_mbps == pytest.approx(np.percentile(rates, 5))
    free_mbps = sum(step.info["interference_free_mbps"] for step in steps)
    assert metrics.interference_loss == pytest.approx(1 - sum(rates) / free_mbps)
    assert metrics.interference_loss > 0.001


def test_connectivity_matches_networkx():
    rng, plane = np.random.default_rng(0), np.array([0, 0, 0, 0, 0, 1, 2, 2, 2, 2])
    working = rng.random((300, 10)) > 0.2
    partner, expected = np.full((300, 10, 2), -1), []
    for epoch in range(300):
        graph = nx.Graph()
        for ring in ([0, 1, 2, 3, 4], [5], [6, 7, 8, 9]):
            nx.add_cycle(graph, ring)
        graph.remove_nodes_from(np.flatnonzero(~working[epoch]))
        for side in (0, 1):
            u, v, x, y = rng.permutation(list(graph))[:4]
            partner[epoch, [u, v, x, y], side] = v, u, y, x
            graph.add_edges_from([(u, v), (x, y)])
        expected.append(nx.is_connected(graph))
    assert is_connected(plane, partner, working).tolist() == expected
    assert 0.2 < np.mean(expected) < 0.8
