"""Lasers, dishes, the limits on links, and the rings."""

import networkx as nx
import numpy as np
import pytest

import islgym
from islgym import InputError, Simulator
from islgym.physics import POSITION

LIGHT_M_S = 299_792_458.0


def positions_km(simulator, ends, times_s):
    """(times, links, ends, 3)."""
    return simulator.episode.ephemeris_at(np.array(times_s, float))[:, ends // 2, POSITION : POSITION + 3] / 1e3


def lengths_km(simulator, ends, times_s=(0, 30)):
    return np.linalg.norm(np.diff(positions_km(simulator, ends, times_s), axis=2)[:, :, 0], axis=2)


def test_lasers_have_one_rate_and_greedy_takes_the_shortest(sorted_greedy):
    simulator = Simulator(antenna="laser", laser_mbps=2500, sinr_margin_db=3)
    ends, weight = simulator.links()
    assert weight == pytest.approx(5000)
    nearness = 1 / lengths_km(simulator, ends)[0]
    assert sorted(simulator.greedy().tolist()) == sorted(
        ends[sorted_greedy(ends.tolist(), nearness, nearness)].tolist()
    )
    assert set(simulator.rates(simulator.greedy()).rate_mbps.ravel()) <= {0, 2500}


def test_dishes_have_the_link_budget_s_rate_at_the_longer_distance():
    simulator = Simulator(antenna="dish", dish_diameter_m=0.4)
    ends, wavelength_m = simulator.greedy(), LIGHT_M_S / 20e9
    gain, distance_m = 0.55 * (np.pi * 0.4 / wavelength_m) ** 2, 1e3 * lengths_km(simulator, ends).max(axis=0)
    snr = 10 * (gain * wavelength_m / (4 * np.pi * distance_m)) ** 2 / (200e6 * 1.380649e-23 * 324.81)
    assert simulator.rates(ends).rate_mbps.ravel()[ends[:, 1]] == pytest.approx(200 * np.log2(1 + snr))


def lowest_km(simulator, ends):
    first, second = np.moveaxis(positions_km(simulator, ends, (0, 30)), 2, 0)
    along = np.clip((first * (first - second)).sum(2) / ((first - second) ** 2).sum(2), 0, 1)[..., None]
    return np.linalg.norm(first + along * (second - first), axis=2).min(axis=0) - 6371


def doppler_khz(simulator, ends):
    speed_km_s = (
        lengths_km(simulator, ends, (1e-3, 30 + 1e-3)) - lengths_km(simulator, ends, (-1e-3, 30 - 1e-3))
    ) / 2e-3
    return abs(speed_km_s).max(axis=0) * 1e3 / LIGHT_M_S * 20e6


@pytest.mark.parametrize(
    ("limit", "allowed"),
    [
        ({"max_range_km": 3000}, lambda simulator, ends: lengths_km(simulator, ends).max(axis=0) <= 3000),
        ({"clearance_km": 300}, lambda simulator, ends: lowest_km(simulator, ends) >= 300),
        ({"min_rate_mbps": 0.2}, lambda simulator, ends: simulator.weights(ends) >= 0.4),
        ({"max_doppler_khz": 150}, lambda simulator, ends: doppler_khz(simulator, ends) <= 150),
    ],
)
def test_a_limit_removes_just_the_candidates_beyond_it(limit, allowed):
    free, limited = Simulator(), Simulator(**limit)
    ends = free.links().ends
    kept = allowed(free, ends)
    assert 0.1 < kept.mean() < 0.9
    assert np.array_equal(limited.links().ends, ends[kept])
    assert np.array_equal(limited.weights(ends) > 0, kept)
    assert limited.rates(limited.greedy()).sum_mbps == free.rates(limited.greedy()).sum_mbps
    with pytest.raises(InputError, match=next(iter(limit))):
        limited.rates(ends[~kept][:1])


@pytest.mark.parametrize(
    ("keywords", "count"),
    [
        ({}, 140),
        ({"sats_per_plane": 6}, 0),  # they would pass through the Earth
        ({"sats_per_plane": 1}, 0),
        ({"sats_per_plane": 8, "separation_km": 0}, 56),
        ({"sats_per_plane": 8, "separation_km": 0, "clearance_km": 80}, 0),
        ({"max_range_km": 2000}, 0),
    ],
)
def test_rings_keep_to_sight_and_limits(keywords, count):
    env = islgym.make(**keywords)
    env.reset(seed=0)
    assert len(env.unwrapped.simulator.rings()) == nx.number_of_edges(islgym.to_networkx(env, rings=True)) == count


def test_a_ring_passes_over_a_satellite_that_is_out_of_order():
    env = islgym.make(sats_per_plane=40, outage_probability=0.4).unwrapped
    working = env.reset(seed=0)[0]["satellites"][:, 3].reshape(7, 40) > 0
    members = [40 * plane + np.flatnonzero(row) for plane, row in enumerate(working)]
    expected = [[u, v] for ring in members for u, v in zip(ring, np.roll(ring, -1), strict=True) if (v - u) % 40 <= 5]
    assert not working[:, 0].all() and env.simulator.rings().tolist() == expected
