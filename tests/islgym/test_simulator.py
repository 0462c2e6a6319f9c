"""The simulator on its own: a user's matchings and beams, and set-up time."""

import numpy as np
import pytest

from islgym import InputError, Simulator
from islgym.physics.geometry import HORIZON


@pytest.fixture
def greedy(sorted_greedy):
    def ends_of(simulator):
        ends, weight = simulator.links()
        return ends[sorted_greedy(ends, weight, weight)]

    return ends_of


@pytest.mark.parametrize("antenna", ["isotropic", "dipole", "butler", "steering"])
def test_the_best_beams_are_the_default_and_order_does_not_matter(antenna, greedy):
    simulator = Simulator(antenna=antenna)
    ends = greedy(simulator)
    outcome = simulator.rates(ends)
    assert outcome.interference_free_mbps == pytest.approx(simulator.weights(ends).sum())
    for same in (ends, ends[::-1, ::-1].tolist()):
        np.testing.assert_allclose(simulator.rates(same, simulator.best_beams(same)).rate_mbps, outcome.rate_mbps)
    assert simulator.epoch == 0


@pytest.mark.parametrize("antenna", ["butler", "steering"])
def test_an_empty_matching(antenna):
    simulator = Simulator(antenna=antenna)
    assert simulator.step([], simulator.best_beams([])).sum_mbps == simulator.step([], []).sum_mbps == 0
    assert simulator.weights([]).shape == (0,)


def test_only_new_links_pay_the_set_up_time(greedy):
    slow, instant = Simulator(setup_s=12), Simulator()
    before, kept = np.full((140, 2), -1), 0
    for _ in range(3):
        ends = greedy(slow)
        paid, free = slow.step(ends), instant.step(ends)
        up = (paid.partner == before) & (before >= 0)
        np.testing.assert_allclose(paid.rate_mbps, free.rate_mbps * np.where(up, 1, 0.6))
        np.testing.assert_array_equal(paid.sinr, free.sinr)  # a new link interferes in full
        before, kept = paid.partner, kept + up.sum()
    assert kept > 100


def test_a_change_of_beam_is_free_but_a_pause_is_not():
    simulator = Simulator(setup_s=30, interference=False)
    ends = simulator.links().ends
    link = ends[[np.argmax(np.minimum(simulator.weights(ends, 1), simulator.weights(ends, 3)))]]
    assert simulator.step(link, [[1, 1]]).sum_mbps == 0
    assert simulator.weights(link)[0] == pytest.approx(simulator.step(link).sum_mbps)
    simulator.step([])
    assert simulator.step(link).sum_mbps == 0


def test_coming_epochs_are_foreseen():
    simulator = Simulator(epochs=2)
    foreseen = [simulator.links(ahead) for ahead in range(45)]  # beyond the episode's end too
    for ends, weight in foreseen:
        np.testing.assert_array_equal(simulator.links().ends, ends)
        np.testing.assert_allclose(simulator.weights(ends), weight)
        simulator.step([])


def test_changing_an_outcome_does_not_change_the_simulator(greedy):
    simulator = Simulator()
    simulator.step(greedy(simulator)).partner[:] = -1
    assert (simulator.partner >= 0).sum() > 200


def lost_link(simulator, paper, in_sight):
    """A candidate of this epoch that is none in the next, with or without line of sight at that one's end."""
    ends = simulator.links().ends
    slow = paper(simulator.scenario, simulator.episode.placement.phases_rad)
    lost = ends[simulator.weights(ends, ahead=1) == 0]
    return next([link] for link in lost if np.isfinite(slow.path_loss(*link // 2, 60.0)) == in_sight)


def test_each_reason_for_an_invalid_matching(paper):
    simulator = Simulator()
    ends = simulator.links().ends
    across = next(link for link in Simulator(cross_seam=True).links().ends if link[0] < 40 and link[1] >= 240)
    slow = paper(simulator.scenario, simulator.episode.placement.phases_rad)
    hidden = next(v for v in range(20, 40) if slow.path_loss(0, v, 0.0) == np.inf)
    for reason, matching in {
        f"antenna {ends[0, 0]} is used 2 times": [ends[0], ends[0]],
        "antenna 5 is used 2 times": [[5, 5]],
        "in one plane": [[0, 3]],
        "crosses the seam": [across],
        "no line of sight at the epoch's start": [[0, 2 * hidden]],
        "faces the other way at the epoch's start": [ends[0] ^ [1, 0]],
    }.items():
        with pytest.raises(InputError, match=reason):
            simulator.step(matching)
    assert simulator.epoch == 0
    assert not simulator.weights([[5, 5], [0, 3], across, [0, 2 * hidden], ends[0] ^ [1, 0]]).any()

    setting, crossing = lost_link(simulator, paper, in_sight=False), lost_link(simulator, paper, in_sight=True)
    simulator.step([])
    with pytest.raises(InputError, match="no line of sight at the epoch's finish"):
        simulator.rates(setting)
    with pytest.raises(InputError, match="faces the other way at the epoch's finish"):
        simulator.rates(crossing)


def test_a_link_to_a_satellite_that_is_out_of_order():
    simulator = Simulator(outage_probability=0.2)
    out = simulator.ephemeris()[0][:, HORIZON] < 0
    link = next(link for link in Simulator().links().ends if out[link // 2].any())
    with pytest.raises(InputError, match="out of order"):
        simulator.rates([link])


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        ([0, 41], r"shape \(links, 2\)"),
        ([[0, 280]], "no antenna 280. They run from 0 to 279"),
        ([[-1, 40]], "no antenna -1"),
        ([[0.5, 40]], "no antenna 0.5"),
        ([[0, np.nan]], "finite"),
        ([[0, 10**400]], "array of numbers"),
        ([[0, 40], [1]], "rectangular"),
        ("links", "array of numbers"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_malformed_ends(ends, message):
    simulator = Simulator()
    for call in (simulator.rates, simulator.weights, simulator.best_beams):
        with pytest.raises(InputError, match=f"ends: .*{message}"):
            call(ends)


@pytest.mark.parametrize(
    ("antenna", "beams", "message"),
    [
        ("butler", [[0, 1]], "from 1 to 8"),
        ("butler", [[9, 1]], "from 1 to 8"),
        ("butler", [[1.5, 1]], "from 1 to 8"),
        ("butler", [1, 1], r"shape \(1, 2\)"),
        ("steering", [[1, 1]], r"shape \(1, 2, 2\)"),
        ("steering", [[[0, 0], [0, np.inf]]], "finite"),
    ],
)
def test_malformed_beams(antenna, beams, message):
    simulator = Simulator(antenna=antenna)
    with pytest.raises(InputError, match=f"beams: .*{message}"):
        simulator.rates(simulator.links().ends[:1], beams)


@pytest.mark.parametrize("ahead", [-1, 0.5, None, 10_001])
def test_a_bad_look_ahead(ahead):
    with pytest.raises(InputError, match="ahead="):
        Simulator().links(ahead)


def test_satellites_are_not_mistaken_for_antennas():
    simulator = Simulator("islgym/Small-v0")
    ends = simulator.greedy()
    assert np.array_equal(simulator.ends(ends // 2), ends)
    with pytest.raises(InputError, match=r"Simulator\.ends"):
        simulator.step(ends // 2)
