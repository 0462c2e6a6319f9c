"""The upper bounds against exhaustive search, and the linear programme against HiGHS."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from islgym import InputError, Simulator, load_scenario
from islgym_baselines import upper_bound
from islgym_baselines.bounds import upper as bounds

pytestmark = pytest.mark.slow

OUTAGES = {"outage_probability": 0.2, "outage_epochs": 2}


def epochs_of(scenario, seed):
    simulator = Simulator(scenario)
    simulator.reset(seed)
    for _ in range(scenario.epochs):
        yield simulator.links()
        simulator.step([])


def best_plan_mbps(scenario, seed, matchings):
    """The best mean without interference over all sequences of matchings, by dynamic programming."""
    lost = scenario.setup_s / scenario.period_s
    earned, held, links_before = np.zeros(1), np.zeros((1, 0)), np.zeros((0, 2))
    for epoch, (ends, weight) in enumerate(epochs_of(scenario, seed)):
        made = np.array([np.isin(np.arange(len(ends)), links) for links in matchings(ends)], float)
        up = held @ (links_before[:, None] == ends).all(axis=2)
        up = np.maximum(up, scenario.warm_start and epoch == 0)
        earned = (earned[:, None] + (weight * (1 - lost + lost * up)) @ made.T).max(axis=0)
        held, links_before = made, ends
    return earned.max() / scenario.epochs


def highs_mbps(scenario, seed):
    """The same programme in another form: a variable for each link that is new, and one for each that is kept."""
    antennas, share = 2 * scenario.planes * scenario.sats_per_plane, 1 - scenario.setup_s / scenario.period_s
    cells = {
        (epoch, a, b): weight
        for epoch, links in enumerate(epochs_of(scenario, seed))
        for (a, b), weight in zip(links.ends.tolist(), links.weight_mbps, strict=True)
    }
    number, weight = {cell: n for n, cell in enumerate(cells)}, np.array(list(cells.values()))
    uses, before = sparse.lil_array((antennas * scenario.epochs, len(cells))), sparse.lil_array((len(cells),) * 2)
    for (epoch, a, b), n in number.items():
        uses[epoch * antennas + a, n] = uses[epoch * antennas + b, n] = 1
        if (epoch - 1, a, b) in number:
            before[n, number[epoch - 1, a, b]] = 1
    constraints = sparse.block_array([[uses, uses], [-before, sparse.eye_array(len(cells)) - before]])
    limits = np.r_[np.ones(uses.shape[0]), np.zeros(len(cells))]
    return -linprog(-np.r_[share * weight, weight], constraints, limits).fun / scenario.epochs


@pytest.mark.parametrize("more", [{}, OUTAGES])
def test_the_exact_matching_is_the_best_plan(tiny, matchings, more):
    scenario = load_scenario(**tiny, **more, epochs=4)
    for seed in range(4):
        best, bound = best_plan_mbps(scenario, seed, matchings), upper_bound(scenario, seed)
        assert best <= bound.mbps <= best * (1 + 1e-8)
        assert bound.kind == "exact matching"


@pytest.mark.parametrize(
    "more", [{"setup_s": 80}, {"setup_s": 120}, {"setup_s": 60, **OUTAGES}, {"setup_s": 120, "warm_start": True}]
)
def test_the_lp_is_just_above_the_best_plan(tiny, matchings, more):
    scenario = load_scenario(**tiny, **more, epochs=5)
    for seed in range(4):
        best, bound = best_plan_mbps(scenario, seed, matchings), upper_bound(scenario, seed)
        assert best <= bound.mbps <= 1.03 * best
        assert bound.kind == "LP"


def test_the_lp_agrees_with_highs():
    scenario = load_scenario("Handover-v0", epochs=4)
    exact = highs_mbps(scenario, 0)
    assert exact <= upper_bound(scenario, 0).mbps <= 1.0001 * exact


@pytest.mark.parametrize("setup_s", [0, 80])
@pytest.mark.parametrize("iterations", [1, 2, 5, 20, 200])
@pytest.mark.parametrize("window_cells", [20, 10**6])
def test_a_bound_that_is_cut_short_is_still_true(tiny, matchings, monkeypatch, setup_s, iterations, window_cells):
    monkeypatch.setattr(bounds, "LARGE_SHELL", 0)
    monkeypatch.setattr(bounds, "CHEAP_ITERATIONS", iterations)
    monkeypatch.setattr(bounds, "WINDOW_CELLS", window_cells)
    scenario = load_scenario(**tiny, setup_s=setup_s, epochs=5)
    assert best_plan_mbps(scenario, 0, matchings) <= upper_bound(scenario, 0).mbps < np.inf


def test_a_large_shell_gets_the_cheap_bound_which_is_nearly_exact(monkeypatch):
    scenario = load_scenario(planes=14, sats_per_plane=30, epochs=1, interference=False)
    cheap = upper_bound(scenario, 0)
    monkeypatch.setattr(bounds, "LARGE_SHELL", 1000)
    exact = upper_bound(scenario, 0)
    assert (cheap.kind, exact.kind) == ("cheap", "exact matching")
    assert exact.mbps <= cheap.mbps <= 1.005 * exact.mbps


@pytest.mark.parametrize(
    ("preset", "kind"),
    [("Paper-v0", "exact matching"), ("Contested-v0", "exact matching, loose"), ("Handover-v0", "LP")],
)
def test_the_labels(preset, kind):
    assert upper_bound(load_scenario(preset, epochs=1), 7).kind == kind


def test_the_bound_is_of_the_split_and_ignores_pruning(play):
    scenario = load_scenario(epochs=2, split="test", interference=False)
    reached = play("max-weight", scenario.replace(max_candidates="all"), seeds=[3]).mean()
    assert upper_bound(scenario.replace(max_candidates=280), 3).mbps == pytest.approx(reached, rel=1e-7)


@pytest.mark.parametrize("keywords", [{}, {"terminals": 3, "antenna": "laser"}], ids=str)
@pytest.mark.parametrize("warm_start", [False, True])
def test_the_bound_on_the_sum_of_rates_holds_with_long_set_up(keywords, warm_start):
    scenario = load_scenario("Small-v0", setup_s=45, warm_start=warm_start, epochs=3, **keywords)
    simulator = Simulator(scenario)
    earned_mbps = np.mean([simulator.step(simulator.greedy()).sum_mbps for _ in range(3)])
    assert 0 < earned_mbps <= upper_bound(scenario, 0).mbps < (1.5 if warm_start else 4) * earned_mbps


def test_a_bad_seed():
    with pytest.raises(InputError, match="seed=-1"):
        upper_bound(load_scenario("Small-v0"), -1)
