"""Splits and outages."""

import itertools

import numpy as np
import pytest

from islgym import InputError, LinkEnv, Simulator
from islgym.physics.geometry import HORIZON

SPLITS = ("train", "validation", "test")


def placements(**keywords):
    simulator = Simulator(**keywords)
    for seed in [*range(200), 2**32, 2**32 + 1, 2**64]:
        simulator.reset(seed)
        yield simulator.episode.placement


def test_splits_share_no_placement():
    phases = np.array([placement.phases_rad for split in SPLITS for placement in placements(split=split)])
    assert len(np.unique(phases)) == phases.size
    assert np.histogram(phases, 4, (0, 2 * np.pi))[0] / phases.size == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize(("epochs", "splits"), [(100, SPLITS), (86_400, SPLITS), (10**6, ("train", "test"))])
def test_splits_share_no_instant(epochs, splits):
    starts = [[placement.start_s for placement in placements(split=s, phasing=1, epochs=epochs)] for s in splits]
    for earlier, later in itertools.pairwise(starts):
        assert max(earlier) + 30 * epochs < min(later)


def test_validation_episodes_that_outlast_their_window_are_refused():
    with pytest.raises(InputError, match="720 hours"):
        Simulator(split="validation", phasing=1, epochs=86_401)


def test_test_episodes_are_fixed(by_weight):
    """If this changes, published results no longer hold: the id needs a new version."""
    env = LinkEnv(split="test")
    observation, _ = env.reset(seed=0)
    assert env.step(by_weight(observation))[1] == pytest.approx(515.40157902, rel=1e-9)


def test_a_placement_does_not_depend_on_the_radio_or_on_outages():
    other = Simulator(antenna="dipole", period_s=10, epochs=3, outage_probability=0.5)
    assert np.array_equal(other.episode.placement.phases_rad, Simulator().episode.placement.phases_rad)


def test_unseeded_resets_follow_from_the_last_seed():
    def three_episodes(env):
        return [env.reset(seed=seed)[0]["satellites"][0, 0] for seed in (7, None, None)]

    assert three_episodes(LinkEnv()) == three_episodes(LinkEnv())
    assert len(set(three_episodes(LinkEnv()))) == 3


def outages(seed=0, **keywords):
    simulator = Simulator(**keywords)
    simulator.reset(seed)
    return np.array([simulator.episode.ephemeris(epoch)[0, :, HORIZON] < 0 for epoch in range(300)])


def test_outages_are_off_by_default_and_seeded():
    assert not outages().any()
    assert np.array_equal(outages(1, outage_probability=0.1), outages(1, outage_probability=0.1))
    assert not np.array_equal(outages(1, outage_probability=0.1), outages(2, outage_probability=0.1))


def test_outages_take_their_share_of_the_time_in_whole_spells():
    out = outages(outage_probability=0.2, outage_epochs=5)
    assert out.mean() == pytest.approx(0.2, abs=0.015)
    changes = np.diff(out, axis=0)
    for satellite in changes.T:
        assert not (np.diff(np.flatnonzero(satellite)) % 5).any()
    assert changes.any(axis=1).mean() > 0.95  # satellites do not all change at once


def test_a_satellite_that_is_out_loses_its_links_and_nothing_else_changes(by_weight):
    env, healthy = LinkEnv(outage_probability=0.3, outage_epochs=2), Simulator()
    observation, _ = env.reset(seed=0)
    for _ in range(4):
        working = observation["satellites"][:, env.layout.satellite_features.index("working")] == 1
        ends = healthy.links().ends
        assert 70 < working.sum() < 125
        assert np.array_equal(env.simulator.links().ends, ends[working[ends // 2].all(axis=1)])
        assert working[env.simulator.links(ahead=5).ends // 2].all()  # a repair is not foreseen
        observation, _, _, _, info = env.step(by_weight(observation))
        assert (info["partner"][~working] == -1).all()
        healthy.step([])
