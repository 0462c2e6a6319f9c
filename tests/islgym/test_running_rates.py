"""The incremental evaluator against the exact one."""

import numpy as np
import pytest

from islgym import Simulator
from islgym.physics import running_rates, sums_of_rates, toggle, worth


@pytest.fixture(params=["butler", "steering", "dipole", "laser", "long set-up", "warm start"])
def second_epoch(request):
    timings = {"long set-up": {"setup_s": 45}, "warm start": {"setup_s": 45, "warm_start": True}}
    keywords = timings.get(request.param, {"antenna": request.param, "setup_s": 15})
    simulator = Simulator("Small-v0", frequency_ghz=2, bandwidth_mhz=20, sinr_margin_db=2, **keywords)
    simulator.step(simulator.greedy()[::2])
    ends = simulator.links().ends
    return simulator, ends, running_rates(simulator.radio, *simulator.ephemeris(), simulator.history, ends, 0.0)


def test_any_run_of_matchings_has_the_exact_sums(second_epoch, sorted_greedy):
    simulator, ends, rates = second_epoch
    matchings = np.zeros((6, len(ends)), bool)
    for made, scores in zip(matchings, np.random.default_rng(0).normal(size=matchings.shape), strict=True):
        made[sorted_greedy(ends.tolist(), scores, scores)] = True
    expected = [simulator.rates(ends[made]).sum_mbps for made in matchings]
    assert [*sums_of_rates(rates, matchings[:3]), *sums_of_rates(rates, matchings[3:])] == pytest.approx(expected)


def test_a_link_is_worth_what_dropping_it_loses(second_epoch):
    simulator, ends, rates = second_epoch
    greedy = simulator.greedy()
    chosen = [ends.tolist().index(link) for link in greedy.tolist()]
    total = sum(toggle(rates, link) for link in chosen)
    loss = total - simulator.rates(greedy[1:]).sum_mbps
    assert worth(rates, chosen[0]) == pytest.approx(loss, rel=1e-3)
    assert toggle(rates, chosen[0]) == pytest.approx(-loss)
    assert worth(rates, chosen[0]) == pytest.approx(loss, rel=1e-3)
