import networkx as nx
import numpy as np
import pytest

import islgym
from islgym.physics import Links
from islgym_agents.learning.swaps import carry_overs, swap_gains


@pytest.mark.parametrize(
    ("keywords", "tolerance_mbps"),
    [
        ({"interference": False}, 1e-9),
        ({"interference": False, "setup_s": 20}, 1e-9),
        ({"frequency_ghz": 2, "bandwidth_mhz": 20, "setup_s": 10}, 2.0),  # links are worth about 100 there
        ({"objective": lambda outcome: -np.sqrt(outcome.rate_mbps).sum()}, 1e-9),
    ],
)
def test_each_link_is_credited_with_what_its_swap_gains_in_the_simulator(keywords, tolerance_mbps):
    env = islgym.make(**keywords).unwrapped
    env.reset(seed=0)
    env.step(np.ones(700))
    ends, weight, simulator = env.batch.ends[0], env.batch.weight_mbps[0], env.simulator
    rng = np.random.default_rng(0)
    scores, carry_over = (weight * rng.uniform(0.7, 1.3, (1, 2, 700))).astype(np.float32), rng.random(700)

    def made_by(action):
        partner = env.what_if(action)[1]["partner"].ravel()
        return (partner[ends] == ends[:, ::-1] // 2).all(axis=1)

    def worth(made):
        return env.what_if(np.where(made, 1, -1))[0] + carry_over[made].sum()

    first, second = made_by(scores[0, 0]), made_by(scores[0, 1])
    swaps = list(nx.connected_components(nx.Graph(ends[first != second].tolist())))
    expected = np.zeros(700)
    for antennas in swaps:
        swap = (first != second) & np.isin(ends[:, 0], list(antennas))
        expected[swap] = worth(second ^ swap) - worth(second)

    gains, evaluated = swap_gains(env.objective, simulator.current(), Links(ends, weight), carry_over, scores)
    assert evaluated == 1 + len(swaps) > 5
    assert np.abs(expected).max() > 10 * tolerance_mbps
    np.testing.assert_allclose(gains[0], expected, atol=tolerance_mbps)


def test_the_critic_s_target_is_the_set_up_loss_that_a_link_is_spared_in_the_next_epoch():
    env = islgym.make("Contested-v0", setup_s=20).unwrapped
    earlier = env.reset(seed=0)[0]["link_ends"]
    env.step(np.ones(700))
    epoch, action = env.simulator.current(), np.random.default_rng(0).random(700)
    partner = env.what_if(action)[1]["partner"]
    env.batch.before[:] = -1  # so that every link is new, and delivers a third
    if_new_mbps = env.what_if(action)[1]["rate_mbps"].ravel()[earlier].sum(axis=1)
    made = (partner.ravel()[earlier] == earlier[:, ::-1] // 2).all(axis=1)
    assert 50 < made.sum() < 140
    assert carry_overs(env.objective, epoch, partner, earlier)[0] == pytest.approx(2 * if_new_mbps * made)
