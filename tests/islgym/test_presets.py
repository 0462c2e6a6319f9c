import gymnasium as gym
import numpy as np
import pytest
from scipy.spatial import KDTree

import islgym
import islgym_baselines
from islgym.orbits.source import EARTH_RADIUS_M, Placement
from islgym.scenario.keywords import SPLITS

# Planes, satellites in each, lowest and highest altitude in km, inclination, degrees between nodes.
SHELLS = {
    "islgym/Iridium-v1": (6, 11, 780, 780.5, 86.4, 30),
    "islgym/Telesat-v1": (27, 13, 1015, 1017.6, 98.98, 360 / 27),
    "islgym/OneWeb-v1": (12, 49, 1175, 1219, 87.9, 15),
    "islgym/Kuiper-v0": (34, 34, 630, 633.3, 51.9, 360 / 34),
    "islgym/Starlink-v0": (72, 22, 550, 557.1, 53, 5),
}
pytestmark = pytest.mark.parametrize("name", SHELLS)


def first_rewards(name, seeds, **keywords):
    env = gym.make(name, epochs=1, **keywords)
    greedy = islgym_baselines.make("greedy", env)
    return np.array([step.reward for seed in seeds for step in islgym.rollout(env, greedy, seed)])


def states_with_equal_phases(name):
    orbits = islgym.Simulator(name).orbits
    position, velocity = orbits.states(Placement(0.0, np.zeros(SHELLS[name][0])), np.zeros(1))
    return position[0], velocity[0]


def test_the_orbits_are_the_published_ones(name):
    planes, slots, lowest_km, highest_km, inclination_deg, spacing_deg = SHELLS[name]
    position, velocity = states_with_equal_phases(name)
    altitude_km = (np.linalg.norm(position, axis=1) - EARTH_RADIUS_M) / 1e3
    x, y, z = np.cross(position, velocity).T
    assert (altitude_km.min(), altitude_km.max()) == pytest.approx((lowest_km, highest_km))
    assert np.degrees(np.arctan2(np.hypot(x, y), z)) == pytest.approx(inclination_deg)
    expected_deg = np.repeat(spacing_deg * np.arange(planes), slots)
    assert np.degrees(np.unwrap(np.arctan2(x, -y))) == pytest.approx(expected_deg, abs=1e-6)


def test_the_radio_is_the_papers(name):
    shell = {"planes", "sats_per_plane", "altitude_km", "separation_km", "inclination_deg", "pattern"}
    own = shell | {"polar_angle_deg"}
    assert islgym.load_scenario(name).model_dump(exclude=own) == islgym.load_scenario().model_dump(exclude=own)


def test_no_two_planes_share_an_altitude_so_none_can_collide(name):
    position, _ = states_with_equal_phases(name)  # Equal phases make opposite planes meet at their nodes.
    radius_m = np.linalg.norm(position[:: SHELLS[name][1]], axis=1)
    assert np.diff(radius_m).min() > 99.99
    assert not KDTree(position).query_pairs(99.99)


def test_episodes_and_splits_differ(name):
    rewards = np.concatenate([first_rewards(name, range(2), split=split) for split in SPLITS])
    assert len(set(rewards)) == 6
    assert rewards.std() > 0.02 * rewards.mean()


def test_the_polar_angle_beats_its_neighbours(name):
    """By the geometric mean of the rates, or in the two largest shells by their sum."""

    def merit(change_deg):
        simulator = islgym.Simulator(name, split="validation", polar_angle_deg=best_deg + change_deg)
        rates = []
        for seed in range(max(1, 2000 // len(simulator.names))):
            simulator.reset(seed)
            rates.append(simulator.rates(simulator.greedy()).rate_mbps.ravel())
        mbps = np.concatenate(rates)
        return mbps.sum() if name.endswith("-v0") else np.log(mbps[mbps > 0]).mean()

    best_deg = islgym.load_scenario(name).polar_angle_deg
    assert merit(0) > max(merit(-2), merit(2))
