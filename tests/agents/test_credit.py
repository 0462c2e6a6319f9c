import networkx as nx
import numpy as np
import pytest

import islgym
from islgym_agents.credit import swap_gains


@pytest.mark.parametrize(
    ("keywords", "tolerance_mbps"),
    [
        ({"interference": False}, 1e-9),
        ({"interference": False, "setup_s": 20}, 1e-9),
        ({"frequency_ghz": 2, "bandwidth_mhz": 20, "setup_s": 10}, 2.0),  # links are worth about 100 there
    ],
)
def test_each_link_is_credited_with_what_its_swap_gains_in_the_simulator(keywords, tolerance_mbps):
    env = islgym.make(**keywords).unwrapped
    env.reset(seed=0)
    env.step(np.ones(700))
    ends, weight, simulator = env.batch.ends[0], env.batch.weight_mbps[0], env.simulator
    rng = np.random.default_rng(0)
    scores, stake = (weight * rng.uniform(0.7, 1.3, (1, 2, 700))).astype(np.float32), rng.random(700)

    def made_by(action):
        partner = env.what_if(action)[1]["partner"].ravel()
        return (partner[ends] == ends[:, ::-1] // 2).all(axis=1)

    def worth(made):
        return simulator.rates(ends[made]).sum_mbps + stake[made].sum()

    first, second = made_by(scores[0, 0]), made_by(scores[0, 1])
    swaps = list(nx.connected_components(nx.Graph(ends[first != second].tolist())))
    expected = np.zeros(700)
    for antennas in swaps:
        swap = (first != second) & np.isin(ends[:, 0], list(antennas))
        expected[swap] = worth(second ^ swap) - worth(second)

    gains = swap_gains(simulator.radio, *simulator.skies(), simulator.partner, ends, weight, stake, scores)
    assert len(swaps) > 5
    assert np.abs(expected).max() > 10 * tolerance_mbps
    np.testing.assert_allclose(gains[0], expected, atol=tolerance_mbps)
