"""The compiled kernels against the transcription of the paper in conftest.py."""

import numba
import numpy as np
import pytest

import islgym
from islgym.physics import POSITION, aimed_mbps, offsets
from islgym.physics.antennas.array import times_factor
from islgym.physics.antennas.sine import sin_pi_squared
from islgym.physics.radio import LOW_SINR, low_rate_mbps

# High orbits, so that few satellites see many others; a strong signal, so that interference counts.
SHELL = {"planes": 4, "sats_per_plane": 6, "altitude_km": 1500, "frequency_ghz": 2, "bandwidth_mhz": 2}
CASES = {
    "isotropic": {"antenna": "isotropic"},
    "dipole": {"antenna": "dipole"},
    "dipole tilted up": {"antenna": "dipole", "polar_angle_deg": 60},
    "butler 1": {"array_size": 1},
    "butler 2": {"array_size": 2},
    "butler 4": {"array_size": 4},
    "butler 8": {"array_size": 8},
    "butler passing many beams": {"array_size": 16, "period_s": 240, "cross_seam": True},
    "butler with grating lobes": {"array_size": 4, "element_spacing": 1.3, "polar_angle_deg": 115, "period_s": 120},
    "steering 3": {"antenna": "steering", "array_size": 3, "element_spacing": 0.4},
    "steering 8": {"antenna": "steering"},
    "delta": {"pattern": "delta", "planes": 5, "inclination_deg": 53, "separation_km": 30},
    "two planes have no seam": {"planes": 2, "sats_per_plane": 12},
    "margin": {"sinr_margin_db": 3, "power_w": 3, "noise_temperature_k": 200},
    "no interference": {"interference": False},
}


def phases(scenario, seed=0):
    return np.random.default_rng(seed).uniform(0, 2 * np.pi, scenario.planes)


@pytest.mark.parametrize("case", CASES)
def test_weights_matching_and_rates_are_the_papers(case, paper, by_weight, links_of):
    env = islgym.LinkEnv(**SHELL | CASES[case])
    placement = phases(env.scenario, seed=len(case))
    observation, _ = env.reset(options={"phases_rad": placement})
    for epoch in range(2):
        slow = paper(env.scenario, placement, epoch * env.scenario.period_s)
        edges = slow.edges()
        links = env.simulator.links()
        assert links.ends.tolist() == slow.ends(edges)
        np.testing.assert_allclose(links.weight_mbps, list(edges.values()), rtol=1e-7)

        matching = slow.algorithm_1(edges)
        observation, reward, _, _, info = env.step(by_weight(observation))
        assert len(matching) >= 8
        assert links_of(info["partner"]) == set(map(tuple, slow.ends(matching)))
        np.testing.assert_allclose(info["rate_mbps"], slow.rates_mbps(matching), rtol=1e-7)
        assert reward == pytest.approx(slow.rates_mbps(matching).sum(), rel=1e-9)
        assert info["interference_free_mbps"] == pytest.approx(sum(map(edges.get, matching)), rel=1e-9)
        assert (reward < info["interference_free_mbps"] * (1 - 1e-6)) == env.scenario.interference


@pytest.mark.slow
def test_the_papers_own_constellation(paper):
    simulator = islgym.Simulator()
    slow = paper(simulator.scenario, simulator.episode.placement.phases_rad)
    edges = slow.edges()
    matching = slow.algorithm_1(edges)
    np.testing.assert_allclose(simulator.links().weight_mbps, list(edges.values()), rtol=1e-6)
    assert simulator.best_beams(slow.ends(matching)).tolist() == [[a[2], b[2]] for a, b in matching]
    outcome = simulator.rates(slow.ends(matching))
    np.testing.assert_allclose(outcome.rate_mbps, slow.rates_mbps(matching), rtol=1e-7)
    sender, receiver = matching[0]
    worst = min(slow.sinr(sender, receiver, t, matching) for t in slow.instants)
    assert outcome.sinr[sender[:2]] == pytest.approx(worst)


def test_any_butler_beams(paper):
    simulator = islgym.Simulator(**SHELL)
    slow = paper(simulator.scenario, simulator.episode.placement.phases_rad)
    best = slow.algorithm_1(slow.edges())
    beams = np.random.default_rng(0).integers(1, 9, (len(best), 2))
    matching = [((*a[:2], first), (*b[:2], second)) for (a, b), (first, second) in zip(best, beams, strict=True)]
    np.testing.assert_allclose(simulator.rates(slow.ends(best), beams).rate_mbps, slow.rates_mbps(matching), rtol=1e-7)


def test_beams_steered_at_someone_else(paper):
    simulator = islgym.Simulator(**SHELL, antenna="steering", array_size=4)
    slow = paper(simulator.scenario, simulator.episode.placement.phases_rad)
    matching = [(a, (*b[:2], (b[0] + 7) % 24)) for a, b in slow.algorithm_1(slow.edges())]
    angles = np.array([[slow.relative(u, target, 0.0)[1:] for u, _, target in link] for link in matching])
    beams = np.stack([np.sin(angles[..., 0]), np.cos(angles[..., 1])], axis=-1)
    outcome = simulator.rates(slow.ends(matching), beams)
    np.testing.assert_allclose(outcome.rate_mbps, slow.rates_mbps(matching), rtol=1e-7)


def test_walker_phasing(paper):
    simulator = islgym.Simulator(**SHELL, pattern="delta", phasing=3)
    slow = paper(simulator.scenario, 2 * np.pi * 3 * np.arange(4) / 24, simulator.episode.placement.start_s)
    np.testing.assert_allclose(simulator.links().weight_mbps, list(slow.edges().values()), rtol=1e-6)


def test_the_fast_arctangent():
    compiled = numba.njit(lambda y, x: offsets._angle(y, x))
    values = [0.0, -0.0, 1e-9, *np.linspace(-2, 2, 40)]
    found = [[compiled(y, x) for y in values] for x in values[2:]]
    np.testing.assert_allclose(found, np.arctan2(values, np.c_[values[2:]]), rtol=2e-9)


def test_the_fast_sine():
    x, compiled = np.linspace(-9, 9, 1001), numba.njit(lambda value: sin_pi_squared(value))
    np.testing.assert_allclose([compiled(value) for value in x], np.sin(np.pi * x) ** 2, atol=1e-14)


@pytest.mark.parametrize("size", [1, 2, 3, 8, 256])
@pytest.mark.parametrize("offset", [0.0, 1e-12, 0.25, 1.0, 2.0, -2.0, 4 - 1e-9])
def test_the_array_factor_at_its_peaks_and_nulls(size, offset):
    expected = abs(np.exp(1j * np.pi * offset * np.arange(size)).sum()) ** 2 / size
    radio = islgym.Simulator(antenna="steering", array_size=size).radio
    factors = times_factor(radio, np.array([offset]), np.zeros(1), np.ones(1))
    assert factors[0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("margin_db", [0, 3])
def test_the_series_for_low_rates_is_the_logarithm(margin_db):
    radio = islgym.Simulator(sinr_margin_db=margin_db).radio
    sinr, compiled = np.geomspace(1e-30, LOW_SINR, 200), numba.njit(lambda radio, value: low_rate_mbps(radio, value))
    expected = 200 * np.log1p(sinr / 10 ** (margin_db / 10)) / np.log(2)
    np.testing.assert_allclose([compiled(radio, value) for value in sinr], expected, rtol=2e-15)


@pytest.mark.parametrize("antenna", ["isotropic", "dish", "laser"])
def test_two_aimed_antennas_have_the_exact_rate_and_so_do_weights_and_rings(antenna):
    """These antennas have their peak gain in every direction that they link in."""
    simulator = islgym.Simulator("Small-v0", antenna=antenna, sats_per_plane=12, interference=False, sinr_margin_db=2)

    def aimed(pairs, ephemeris):
        at = np.array(ephemeris)[:, :, POSITION : POSITION + 3]
        lengths_m = np.linalg.norm(at[:, pairs[:, 0]] - at[:, pairs[:, 1]], axis=2).max(axis=0)
        return np.array([[aimed_mbps(simulator.radio, length_m)] * 2 for length_m in lengths_m])

    ends = simulator.greedy()
    exact_mbps = simulator.rates(ends).rate_mbps.ravel()[ends]
    np.testing.assert_allclose(aimed(ends // 2, simulator.ephemeris()), exact_mbps, rtol=1e-9)
    np.testing.assert_allclose(simulator.weights(ends), exact_mbps.sum(axis=1), rtol=1e-8)
    network, rings = simulator.route(ends).network, simulator.rings()
    assert len(rings) == 48
    np.testing.assert_allclose(network.sent(network.arcs.mbps)[len(ends) :], aimed(rings, simulator.ephemeris()[:1]))
