import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest

import islgym
import islgym_baselines
from islgym.orbits.constellation import loading
from islgym.orbits.constellation.propagation import ElementOrbits
from islgym.orbits.source import Placement
from islgym.orbits.walker import WalkerOrbits
from islgym.scenario.element_options import ElementOptions
from islgym.scenario.keywords import SPLITS

TIMES_S = np.array([0.0, 1.0, 3000.0])


@pytest.fixture
def orbits(save):
    return lambda objects, **options: ElementOrbits(ElementOptions(elements=save(objects), **options))


def test_planes_and_seams_are_numbered_across_shells(orbits, make):
    both = orbits(make.walker(3, 3) + make.walker(3, 3, 550, 53, star=False))
    assert both.plane.tolist() == np.repeat(range(6), 3).tolist()
    assert both.shell.tolist() == [0] * 9 + [1] * 9
    assert both.row.tolist() == [*range(9, 18), *range(9)]
    assert both.seam.tolist() == np.repeat([-1, -1, -1, 5, -1, 3], 3).tolist()


def test_states_are_in_metres_and_seconds(orbits, make):
    position, velocity = orbits(make.walker(3, 4, 780)).states(Placement(0.0), TIMES_S)
    assert position.shape == velocity.shape == (3, 12, 3)
    assert position[0, 0] == pytest.approx([7158e3, 0, 0], abs=20e3)
    assert position[1] - position[0] == pytest.approx((velocity[0] + velocity[1]) / 2, abs=0.1)


def test_splits_share_no_time_and_stay_near_the_epoch(orbits, make):
    source, rng = orbits(make.walker(3, 4)), np.random.default_rng(0)
    train, validation, test = ([source.place(rng, split, 3000).start_s for _ in range(50)] for split in SPLITS)
    assert -1.1 * 86_400 < min(train) < max(train) + 3000 < min(validation)
    assert max(validation) + 3000 < min(test) < max(test) < 43_200


@pytest.mark.parametrize(("keywords", "span_s"), [({}, 43_200), ({"phasing": 1}, 30 * 86_400)])
def test_splits_share_no_time_whatever_the_length_of_each(orbits, make, keywords, span_s):
    source = WalkerOrbits(islgym.Scenario(**keywords)) if keywords else orbits(make.walker(3, 4))
    rng = np.random.default_rng(0)

    def covered_s(split, shares):
        episodes = [(source.place(rng, split, share * span_s).start_s, share) for share in shares for _ in range(100)]
        return min(start for start, _ in episodes), max(start + share * span_s for start, share in episodes)

    shares = [0.001, 1 / 12, 0.1, 0.7, 1]
    times_s = [*covered_s("train", [*shares, 50]), *covered_s("validation", shares), *covered_s("test", [*shares, 50])]
    assert times_s == sorted(times_s)
    with pytest.raises(islgym.InputError, match="overlap training episodes"):
        covered_s("validation", [1.5])


def test_episodes_of_the_default_length_start_where_they_always_have(orbits, make):
    source, drawn_s = orbits(make.walker(3, 4)), np.random.default_rng(0).uniform(0, 43_200)
    starts_s = [source.place(np.random.default_rng(0), split, 3000).start_s for split in SPLITS]
    assert starts_s == [drawn_s - 93_600, drawn_s - 46_800, drawn_s]


def test_a_given_start_time_is_used_and_a_distant_one_warns(orbits, make):
    shell = make.walker(3, 4)
    assert orbits(shell, start_time="2025-03-01T14:30+01:00").place(np.random.default_rng(0), "test", 1).start_s == 5400
    with pytest.warns(UserWarning, match="365 days from the epoch"):
        orbits(shell, start_time="2026-03-01T12:00")


def test_with_a_start_time_the_other_splits_end_before_it(orbits, make):
    source = orbits(make.walker(3, 4), start_time="2025-03-03T12:00")
    rng = np.random.default_rng(0)
    train, validation, test = ([source.place(rng, split, 3000).start_s for _ in range(50)] for split in SPLITS)
    assert set(test) == {2 * 86_400}
    assert 0.9 * 86_400 < min(train) < max(train) + 3000 < min(validation) < max(validation) + 3000 < test[0]


def test_a_start_time_without_a_split_is_that_instant(save, make):
    simulator = islgym.Simulator("Small-v0", elements=save(make.walker(3, 4)), start_time=make.EPOCH, antenna="dish")
    assert simulator.episode.placement.start_s == 0
    assert islgym.Simulator(simulator.scenario, split="train").episode.placement.start_s < -43_200


def test_a_fallen_satellite_is_lost_and_not_flung_into_space(orbits, make):
    position, velocity = orbits([make.satellite(200, BSTAR=0.05)]).states(Placement(0.0), 86_400.0 * np.arange(400))
    assert np.isfinite(position[0]).all()
    assert np.isnan([position[1], velocity[1]]).all()
    assert np.nanmax(np.linalg.norm(position, axis=2)) < 8000e3


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda source: pickle.loads(pickle.dumps(source))])
def test_copies_fly_the_same_orbits(orbits, make, duplicate):
    source = orbits(make.walker(3, 4))
    expected = source.states(Placement(5.0), TIMES_S)
    np.testing.assert_array_equal(duplicate(source).states(Placement(5.0), TIMES_S), expected)


def test_a_file_is_parsed_once_until_it_changes(orbits, make):
    shell = make.walker(3, 5)
    orbits(shell)
    misses = loading._constellation.cache_info().misses
    orbits(shell)
    assert loading._constellation.cache_info().misses == misses
    assert orbits([shell[0] | {"OBJECT_NAME": "NEW 1"}, *shell[1:]]).names[0] == "NEW 1"


def test_no_satellites_and_too_many_are_refused(orbits, make, monkeypatch):
    with pytest.raises(islgym.InputError, match=r"no satellite is left of 12 objects \(12 unselected\)"):
        orbits(make.walker(3, 4), select_name="nothing")
    monkeypatch.setattr("islgym.orbits.constellation.propagation.MAX_SATELLITES", 11)
    with pytest.raises(islgym.InputError, match="12 satellites are more than the limit of 11"):
        orbits(make.walker(3, 4))


def greedy_steps(env, **reset):
    observation, _ = env.reset(**reset)
    greedy = islgym_baselines.make("greedy", env)
    for _ in range(env.unwrapped.scenario.epochs):
        observation, reward, _, _, info = env.step(greedy.predict(observation)[0])
        yield observation, reward, info


def test_a_walker_shell_written_as_tles_gives_the_shells_own_rates(save, make):
    phases_deg = np.random.default_rng(0).uniform(0, 18, 7)
    # A Walker shell's altitudes count from a sphere 7.135 km smaller than SGP4's equator.
    shell = [
        make.satellite(600 - 7.135 + 4 * plane, 98.6, 180 * plane / 7, phases_deg[plane] + 18 * slot)
        for plane in range(7)
        for slot in range(20)
    ]
    written = gym.make("islgym/Paper-v0", elements=save(shell), start_time=make.EPOCH, polar_angle_deg=100)
    own = greedy_steps(gym.make("islgym/Paper-v0"), options={"phases_rad": np.radians(phases_deg)})
    expected = np.mean([reward for _, reward, _ in own])
    assert np.mean([reward for _, reward, _ in greedy_steps(written, seed=0)]) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("name", ["islgym/Paper-v0", "islgym/Small-v0", "islgym/Iridium-v1"])
def test_only_walker_keywords_of_the_callers_own_are_refused(name, save, make):
    path = save(make.walker(4, 10))
    with warnings.catch_warnings(action="error"):
        gym.make(name, elements=path, cross_seam=True, polar_angle_deg=100)
    with pytest.raises(islgym.InputError, match=r"^altitude_km, phasing: has no effect"):
        gym.make(name, elements=path, altitude_km=550, phasing=1, polar_angle_deg=100)


def test_a_satellite_that_falls_during_an_episode_loses_its_links(save, make):
    falling = make.satellite(200, 80, 10, BSTAR=0.5, OBJECT_NAME="FALLING")
    path = save([*make.walker(6, 11), falling])
    env = gym.make("islgym/Paper-v0", elements=path, start_time=make.EPOCH, antenna="steering", period_s=120)
    linked = []
    for observation, reward, info in greedy_steps(env, seed=0):
        assert np.isfinite(reward)
        assert all(np.isfinite(values).all() for values in (*observation.values(), *info.values()))
        linked.append((info["partner"][-1] >= 0).any())
    assert any(linked[:10])
    assert not any(linked[-20:])
