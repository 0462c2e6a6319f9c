"""Each feature's value, looked up by its name."""

import itertools

import numpy as np
import pytest

import islgym
from islgym.physics.geometry import pairs_in_sight
from islgym.physics.interference import couplings
from islgym.physics.links import best_aims
from islgym_baselines.rates import interference_propagation

# Few enough candidates to try every two of them on the simulator.
CONTESTED = {"planes": 4, "sats_per_plane": 7, "altitude_km": 1200, "frequency_ghz": 1, "bandwidth_mhz": 1}


def columns(names, table):
    return dict(zip(names, table.T, strict=True))


@pytest.fixture
def second_epoch(by_weight):
    env = islgym.LinkEnv(setup_s=12, lookahead_epochs=3)
    observation, _, _, _, info = env.step(by_weight(env.reset(seed=5)[0]))
    return env, observation, info["partner"]


def test_satellite_features(second_epoch, paper):
    env, observation, partner = second_epoch
    slow = paper(env.scenario, env.simulator.episode.placement.phases_rad)
    frames = np.array([slow.orbit(u, 30.0)[1] for u in range(140)])
    expected = {
        "sin_latitude": frames[:, 2, 2],
        "northward": frames[:, 1, 2],
        "altitude": np.repeat(600 + 4 * np.arange(7), 20) / 2000,
        "working": np.ones(140),
        "linked_0": partner[:, 0] >= 0,
        "linked_1": partner[:, 1] >= 0,
    }
    for name, shown in columns(env.layout.satellite_features, observation["satellites"]).items():
        np.testing.assert_allclose(shown, expected[name], atol=1e-6, err_msg=name)


def test_link_features(second_epoch, paper, links_of):
    env, observation, partner = second_epoch
    slow = paper(env.scenario, env.simulator.episode.placement.phases_rad)
    ends, before = observation["link_ends"], links_of(partner)
    out, back, later = (
        np.array([slow.relative(u, v, t) for u, v in pairs]).T
        for pairs, t in ((ends // 2, 30.0), (ends[:, ::-1] // 2, 30.0), (ends // 2, 60.0))
    )
    weights = [env.simulator.weights(ends, ahead) / env.layout.weight_unit_mbps for ahead in range(4)]
    up = np.array([tuple(link) in before for link in ends])
    expected = {
        "weight": weights[0],
        "net_weight": weights[0] * np.where(up, 1, 0.6),
        "up": up,
        "distance": out[0] / 2000e3,
        "stretch": (later[0] - out[0]) / (later[0] + out[0]),
        "sin_azimuth_0": np.sin(out[1]),
        "sin_azimuth_1": np.sin(back[1]),
        "cos_polar_0": np.cos(out[2]),
        "cos_polar_1": np.cos(back[2]),
        **{f"weight_ahead_{ahead}": weights[ahead] for ahead in (1, 2, 3)},
    }
    assert up.sum() > 100
    assert (weights[3] == 0).any()
    for name, shown in columns(env.layout.link_features, observation["links"]).items():
        np.testing.assert_allclose(shown, expected[name], rtol=1e-5, atol=1e-6, err_msg=name)


def test_the_look_ahead_comes_true():
    env = islgym.LinkEnv(lookahead_epochs=2, epochs=1)
    observation, _ = env.reset(seed=0)
    for ahead in (1, 2):
        env.step(np.zeros(env.action_space.shape))
        shown = observation["links"][:, env.layout.link_column(f"weight_ahead_{ahead}")]
        weight_mbps = env.simulator.weights(observation["link_ends"])
        np.testing.assert_allclose(shown * env.layout.weight_unit_mbps, weight_mbps, rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize(("antenna", "gain"), [("isotropic", 1), ("dipole", 1.64), ("butler", 64), ("steering", 64)])
def test_the_unit_of_weight_is_a_perfect_link_of_2000_km(antenna, gain):
    snr = 10 * gain**2 / (200e6 * 1.380649e-23 * 324.81 * (4 * np.pi * 2000e3 * 20e9 / 299_792_458) ** 2)
    assert islgym.LinkEnv(antenna=antenna).layout.weight_unit_mbps == pytest.approx(2 * 200 * np.log2(1 + snr))


def test_an_unknown_feature():
    with pytest.raises(islgym.InputError, match="Did you mean 'weight'"):
        islgym.LinkEnv().layout.link_column("wieght")


def received_sinr(simulator, links):
    """The worst SINR at the two ends of the first link."""
    return simulator.rates(links).sinr.ravel()[links[0, ::-1]]


@pytest.mark.parametrize("antenna", ["butler", "steering", "dipole"])
def test_interference_features_name_each_ends_chief_interferers(antenna):
    env = islgym.LinkEnv(**CONTESTED, antenna=antenna, array_size=4, sinr_margin_db=2, interference_features=True)
    observation, _ = env.reset(seed=1)
    count = observation["link_mask"].sum()
    ends, shown = observation["link_ends"][:count], columns(env.layout.link_features, observation["links"][:count])
    best = np.zeros(56)
    np.maximum.at(best, ends, shown["weight"][:, None])
    strength, seen = shown["weight"] / best[ends].sum(axis=1), 0
    for link in range(0, count, 6):
        snr = received_sinr(env.simulator, ends[[link]])
        assert shown["log_snr"][link] == pytest.approx(np.log1p(snr[0] / 10**0.2), rel=1e-5)
        inr = np.zeros((count, 2))
        for other in np.flatnonzero(~np.isin(ends, ends[link]).any(axis=1)):
            inr[other] = snr / received_sinr(env.simulator, ends[[link, other]]) - 1
        for end, named in enumerate(observation["interferers"][link].reshape(2, 16)):
            log_inr = np.array([shown[f"log_inr_{end}_{k}"][link] for k in range(16)])
            named, log_inr = named[log_inr > 0], log_inr[log_inr > 0]
            threat = inr[:, end] * strength * (inr[:, end] > 0.005)
            assert named.tolist() == [other for other in np.argsort(-threat)[:16] if threat[other] > 0]
            np.testing.assert_allclose(log_inr, np.log1p(inr[named, end]), rtol=1e-5)
            seen += len(named)
    assert seen > 30


def test_the_share_that_a_baseline_expects_one_interferer_to_take_is_exact(monkeypatch):
    env = islgym.LinkEnv(**CONTESTED, array_size=4, sinr_margin_db=2, interference_features=True)
    observation, _ = env.reset(seed=1)
    given = {}

    def record(ends, weight, _capacity, share, sources, _passes):
        given.update(ends=ends, share=share, sources=sources)
        return weight, np.zeros(ends.shape)

    monkeypatch.setattr(interference_propagation, "_lower", record)
    interference_propagation.InterferencePropagation(env).predict(observation)
    ends, share, sources = given.values()
    errors = []
    for link in np.argsort(-share[:, 0, 0])[:20]:
        alone, both = (
            env.simulator.rates(ends[made]).rate_mbps.ravel() for made in ([link], [link, sources[link, 0, 0]])
        )
        lost = (alone - both)[ends[link, 1]] / alone[ends[link]].sum()
        errors.append(share[link, 0, 0] / lost - 1)
    assert np.abs(errors).max() < 1e-3


def test_nobody_interferes_if_interference_is_off():
    env = islgym.LinkEnv(**CONTESTED, interference=False, interference_features=True)
    observation, _ = env.reset(seed=1)
    assert not observation["links"][:, env.layout.link_column("log_inr_0_0") :].any()
    assert not observation["interferers"].any()


@pytest.mark.parametrize("period_s", [30, 400])  # in a long epoch, many interferers change sides
def test_couplings_add_up_to_the_papers_interference(period_s, paper):
    simulator = islgym.Simulator(**CONTESTED, array_size=2, period_s=period_s)
    slow = paper(simulator.scenario, simulator.episode.placement.phases_rad)
    matching = slow.algorithm_1(slow.edges())
    ends, ephemeris = np.array(slow.ends(matching), np.int32), simulator.ephemeris()
    aims = best_aims(simulator.radio, *ephemeris, ends)
    between, inr = couplings(simulator.radio, *ephemeris, pairs_in_sight(*ephemeris), ends, aims, 0.0)
    total = np.zeros((ends.size, 2))
    np.add.at(total, between, inr[:, None])
    for (link, ports), end, (instant, t) in itertools.product(enumerate(matching), (0, 1), enumerate(slow.instants)):
        sender, receiver = ports[1 - end], ports[end]
        expected = slow.snr(sender, receiver, t) / slow.sinr(sender, receiver, t, matching)
        assert 1 + total[2 * link + end, instant] == pytest.approx(expected)
