"""Rates that fall with range, several shells, the Internet, the time of day, failed terminals, and link values."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import islgym
from islgym.physics import LIGHT_M_S, POSITION, links_of
from islgym.traffic import DOWN, UP

SMALL = "islgym/MeshSmall-v0"
STAR = {"planes": 3, "sats_per_plane": 7, "altitude_km": 1500, "inclination_deg": 88, "pattern": "star", "phasing": 1}
DELTA = {"planes": 5, "sats_per_plane": 6, "altitude_km": 2100, "inclination_deg": 50, "pattern": "delta", "phasing": 2}
NEW = [
    {"full_rate_km": 4000},
    {"shells": [STAR, DELTA]},
    {"internet_share": 0.5},
    {"daily_swing": 0.8},
    {"failed_terminals": 0.5},
]


def lengths_km(simulator, pairs):
    """The greater of those at the epoch's start and finish."""
    at = np.array(simulator.ephemeris())[..., POSITION : POSITION + 3]
    return np.linalg.norm(at[:, pairs[:, 0]] - at[:, pairs[:, 1]], axis=2).max(axis=0) / 1e3


@pytest.mark.parametrize("keywords", [{}, {"terminals": None}], ids=["free", "sided"])
def test_a_lasers_rate_falls_with_the_square_of_its_range(keywords):
    simulator = islgym.Simulator(SMALL, full_rate_km=4000, **keywords)
    ends, weight_mbps = simulator.links()
    mbps = 1e4 * np.minimum(1, (4000 / lengths_km(simulator, ends if simulator.scenario.terminals else ends // 2)) ** 2)
    assert mbps.min() < 3000 and mbps.max() == 1e4
    assert weight_mbps == pytest.approx(2 * mbps)
    made = ends[[mbps.argmin()]]
    assert simulator.rates(made).sum_mbps == pytest.approx(2 * mbps.min())
    network = simulator.route(made).network
    expected_mbps = 1e4 * np.minimum(1, (4000 / lengths_km(simulator, network.pairs)) ** 2)
    assert network.sent(network.arcs.mbps)[:, 0] == pytest.approx(expected_mbps)
    fast = islgym.Simulator(SMALL, full_rate_km=4000, min_rate_mbps=5000, **keywords)
    assert len(fast.links().ends) == np.count_nonzero(mbps >= 5000)


@pytest.mark.parametrize("phasings", [(1, 2), (None, 2), (None, None)])
@pytest.mark.parametrize("split", ["train", "test"])
def test_two_shells_fly_as_each_does_alone(phasings, split):
    shells = [shell | {"phasing": phasing} for shell, phasing in zip((STAR, DELTA), phasings, strict=True)]
    both, *alone = (islgym.Simulator(SMALL, split=split, **each) for each in ({"shells": shells}, *shells))
    for simulator in (both, *alone):
        simulator.reset(5)
    apart = np.concatenate([each.ephemeris(3)[0][:, :3] for each in alone])
    assert both.ephemeris(3)[0][:, :3] == pytest.approx(apart, abs=1e-3)
    assert both.orbits.shell.tolist() == [0] * 21 + [1] * 30 and both.names[21] == "P3-S0"
    planes = both.plane[both.links().ends]
    assert ((planes < 3).sum(axis=1) == 1).any() and not (planes == [0, 2]).all(axis=1).any()


@pytest.mark.parametrize(
    "text", ['[{"planes": 2}, {"planes": 3, "altitude_km": 900}]', "[{planes = 2}, {planes = 3, altitude_km = 900}]"]
)
def test_shells_are_read_from_text_and_take_what_they_leave_out_from_the_scenario(text):
    scenario = islgym.load_scenario(SMALL, shells=text)
    found = [(shell.planes, shell.altitude_km, shell.phasing) for shell in scenario.shells]
    assert found == [(2, 1800, 0), (3, 900, 1)]
    assert islgym.Scenario(**scenario.model_dump(mode="json")) == scenario


def test_the_internet_is_one_more_site(tmp_path):
    (tmp_path / "sites.csv").write_text("name,lat,lon,weight\nA,0,0,3\nB,0,90,1\n")
    (tmp_path / "gateways.csv").write_text("name,lat,lon\nG,0,10\nH,0,120\n")
    files = {"sites": tmp_path / "sites.csv", "gateways": tmp_path / "gateways.csv"}
    simulator = islgym.Simulator(SMALL, **files, internet_share=0.6, load_mbps=1000, demand_spread=0)
    ground = simulator.current().ground
    assert simulator.sites.names == ("A", "B", "Internet")
    assert ground.demand.mbps == pytest.approx(np.array([[0, 200, 90], [200, 0, 30], [360, 120, 0]]))
    assert ground.demand.over_ground_s[2, :3] * LIGHT_M_S / 6371e3 == pytest.approx(np.radians([10, 30, 0]))
    apart = islgym.Simulator(SMALL, sites=files["gateways"]).current().ground.uplink_s[:, :2]
    assert np.isfinite(apart).any(axis=0).all()
    np.testing.assert_array_equal(ground.uplink_s[:, 2], apart.min(axis=1))


def test_demand_peaks_at_nine_in_the_evening(tmp_path):
    (tmp_path / "sites.csv").write_text("name,lat,lon\nEvening,0,135\nMorning,0,-45\nNight,0,-135\n")
    keywords = {"internet_share": 1, "daily_swing": 0.5, "demand_spread": 0, "load_mbps": 300, "period_s": 43_200}
    simulator = islgym.Simulator(SMALL, sites=tmp_path / "sites.csv", **keywords)
    simulator.reset(0, earth_angle_rad=0.0)  # noon at Greenwich
    assert simulator.episode.demand(0).mbps[3, :3] == pytest.approx([120, 40, 80])
    assert simulator.episode.demand(1).mbps[3, :3] == pytest.approx([40, 120, 80])


def test_terminals_fail_as_often_as_asked_and_shift_no_other_draw():
    worn, new = (islgym.Simulator(SMALL, failed_terminals=share, outage_probability=0.2) for share in (0.25, 0))
    left = []
    for seed in range(30):
        worn.reset(seed)
        left.append(worn.episode.capacity)
    assert np.mean(left) == pytest.approx(3, abs=0.06)
    new.reset(29)
    np.testing.assert_array_equal(worn.ephemeris()[0][:, :12], new.ephemeris()[0][:, :12])
    np.testing.assert_array_equal(worn.episode.demand(2).mbps, new.episode.demand(2).mbps)
    ends = new.greedy()
    with pytest.raises(islgym.InputError, match=r"holds [0-3] at most"):
        worn.rates(ends)


@pytest.mark.parametrize("objective", ["throughput", "latency"])
@pytest.mark.parametrize("keywords", NEW, ids=lambda keywords: next(iter(keywords)))
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_no_dead_terminal_is_used_and_flow_is_conserved(keywords, objective, seed):
    env = islgym.make(SMALL, objective=objective, setup_s=0, **keywords).unwrapped
    observation, _ = env.reset(seed=seed)
    working = np.broadcast_to(observation["terminals"], len(observation["satellites"]))
    assert working[observation["link_ends"][observation["link_mask"] > 0]].all()
    _, reward, _, _, info = env.step(np.random.default_rng(seed).random(env.action_space.shape))
    assert reward > 0 and not ((info["partner"] >= 0) & (np.arange(4) >= working[:, None])).any()
    routes = env.snapshot().state.network(env.snapshot().outcome)
    carried_mbps, pairs = routes.carried_mbps, routes.network.pairs
    sent_mbps = np.bincount(pairs.ravel(), routes.load_mbps.ravel(), len(working)) + carried_mbps[:, DOWN]
    assert carried_mbps[:, :DOWN].sum(axis=1) == pytest.approx(sent_mbps, abs=1e-3)
    assert carried_mbps[:, UP].sum() == pytest.approx(routes.delivered_mbps.sum())
    assert routes.demand_mbps.sum() == pytest.approx(env.scenario.load_mbps)
    assert (carried_mbps <= routes.network.capacity_mbps() * (1 + 1e-9)).all()


@pytest.mark.parametrize(
    ("keywords", "names"),
    [
        ({"full_rate_km": 4000, "antenna": "dish", "terminals": None}, "full_rate_km.*antenna"),
        ({"failed_terminals": 0.1, "terminals": None}, "failed_terminals.* terminals"),
        ({"gateways": "g.csv"}, "gateways.*internet_share"),
        ({"shells": [STAR], "elements": "e.tle"}, "shells.*elements"),
        ({"shells": [STAR], "planes": 5}, "planes.*shells"),
        ({"elements": "e.tle", "planes": 5}, "planes.*elements"),
        ({"elements": "e.tle", "altitude_km": 550}, "altitude_km.*elements"),
        ({"shells": [STAR], "planes": 12}, "planes.*shells"),
        ({"dish_diameter_m": 1}, "dish_diameter_m.*antenna"),
        ({"internet_share": 0.5, "objective": "sum-rate", "traffic_features": False}, "internet_share.*objective"),
        ({"daily_swing": 0.5, "objective": "sum-rate", "traffic_features": False}, "daily_swing.*objective"),
        ({"demand": "d.csv", "daily_swing": 0.1}, "daily_swing.*demand"),
        ({"demand": "d.csv", "internet_share": 0.1}, "internet_share.*demand"),
        ({"shells": [{"plains": 3}]}, "shells.0.plains"),
        ({"shells": "two"}, "list of tables"),
        ({"shells": [{"planes": 200, "sats_per_plane": 200}] * 2}, "at most 50,000"),
        ({"planes": 3, "phasing": 4}, "phasing=4"),
        ({"objective": "latency", "link_values": True}, "link_values.*latency"),
    ],
)
def test_keywords_that_make_no_sense_together_are_both_named(keywords, names):
    with pytest.raises(islgym.InputError, match=names):
        islgym.make(SMALL, **keywords)


@pytest.mark.parametrize("make", [gym.make, islgym.make, lambda name, **more: gym.make_vec(name, 1, **more)])
def test_inherited_keywords_give_way(make, tmp_path):
    assert make(SMALL, planes=3).unwrapped.scenario.phasing == 1
    (tmp_path / "demand.csv").write_text("source,target,mbps\nTokyo,London,30\nLondon,Tokyo,10\n")
    for keywords, total_mbps in (({}, 40), ({"load_mbps": 4e6}, 4e6), ({"load_mbps": 100}, 100)):
        batch = make("islgym/MeshGateways-v0", demand=tmp_path / "demand.csv", **keywords).unwrapped.batch
        mbps = batch.simulators[0].episode.demand().mbps
        assert (mbps.sum(), mbps.max()) == pytest.approx((total_mbps, 0.75 * total_mbps))


@pytest.mark.parametrize(
    ("name", "keywords"), [("MeshShells-v0", {"altitude_km": 550}), ("Paper-v0", {"laser_mbps": 100_000})]
)
def test_a_keyword_without_effect_is_refused_even_if_another_id_has_its_value(name, keywords):
    with pytest.raises(islgym.InputError, match=f"{next(iter(keywords))}: has no effect"):
        islgym.load_scenario(name, **keywords)


@pytest.mark.parametrize("keywords", [{"elements": "e.tle"}, {"shells": [{"planes": 2}], "altitude_km": 1234}])
def test_a_stored_command_may_spell_out_the_shell_that_was_replaced(keywords):
    scenario = islgym.load_scenario(SMALL, **keywords)
    usual = islgym.Scenario().model_dump(mode="json")
    stored = {key: value for key, value in scenario.model_dump(mode="json").items() if value != usual[key]}
    assert islgym.load_scenario(**stored) == scenario


def test_a_file_may_not_give_what_its_shells_replace(tmp_path):
    (tmp_path / "mine.toml").write_text('base = "MeshShells-v0"\nplanes = 12\n')
    with pytest.raises(islgym.InputError, match=r"planes.*shells"):
        islgym.load_scenario(tmp_path / "mine.toml")


def test_a_bare_scenario_gives_way_as_an_id_does():
    keywords = {"elements": "e.tle", "start_time": "2026-01-01"}
    scenario = islgym.Scenario(**keywords)
    assert (scenario.polar_angle_deg, scenario.split) == (None, "test")
    assert scenario == islgym.load_scenario(**keywords)


def test_a_demand_file_keeps_the_users_own_choice_of_sites():
    own = islgym.load_scenario(SMALL, sites="cities.csv", heaviest_sites=1000)
    assert own.replace(demand="d.csv").heaviest_sites == 1000
    assert islgym.load_scenario(SMALL, demand="d.csv").heaviest_sites is None


def test_the_load_in_a_spec_from_before_it_scaled_a_demand_file_does_not(tmp_path):
    (tmp_path / "demand.csv").write_text("source,target,mbps\nTokyo,London,30\n")
    keywords = islgym.load_scenario(SMALL, demand=tmp_path / "demand.csv", load_mbps=100).model_dump(mode="json")
    assert islgym.LinkEnv(**keywords).simulator.episode.demand().mbps.sum() == pytest.approx(100)
    del keywords["shells"]
    assert islgym.LinkEnv(**keywords).simulator.episode.demand().mbps.sum() == 30


def test_a_gateway_that_no_satellite_sees_is_named(tmp_path):
    (tmp_path / "gateways.csv").write_text("name,lat,lon\nQuito,0,-78\nPole,-90,0\n")
    with pytest.warns(UserWarning, match="ever sees Pole:"):
        islgym.Simulator(SMALL, internet_share=0.5, gateways=tmp_path / "gateways.csv")


def test_greedy_earns_nothing_relative_to_itself_with_failed_terminals():
    env = islgym.RelativeToGreedy(islgym.make(SMALL, failed_terminals=0.4, max_candidates=288, epochs=3))
    for seed in (0, 1):
        env.reset(seed=seed)
        steps = [env.step(np.ones(env.action_space.shape)) for _ in range(3)]
        assert [step[1] for step in steps] == [0] * 3
        env.reset(seed=seed)
        others = [env.step(np.linspace(-1, 1, 288))[4]["greedy_reward"] for _ in range(3)]
        assert others == [step[4]["throughput_mbps"] for step in steps]


@pytest.mark.parametrize("keywords", [{"antenna": "laser"}, {"antenna": "laser", "terminals": 3}, {"antenna": "dish"}])
def test_the_default_load_is_one_that_the_links_cannot_carry_whole(keywords):
    env = islgym.make("islgym/Paper-v0", objective="throughput", **keywords)
    env.reset(seed=0)
    assert 0.05 < env.step(np.ones(env.action_space.shape))[4]["delivered_share"] < 0.9
    assert islgym.Simulator("islgym/Paper-v0").scenario.load_mbps == 100


def test_a_lasers_doppler_shift_is_at_its_own_wavelength():
    simulator = islgym.Simulator(SMALL, max_doppler_khz=1e6, period_s=0.01)
    fastest_m_s = []
    for ends in (simulator.links().ends, islgym.Simulator(SMALL, period_s=0.01).links().ends):
        at = np.array(simulator.ephemeris())[..., :3]
        fastest_m_s.append(np.ptp(np.linalg.norm(at[:, ends[:, 0]] - at[:, ends[:, 1]], axis=2), axis=0).max() / 0.01)
    assert 1400 < fastest_m_s[0] < 1551 < fastest_m_s[1]


def valued(name, seed=0, **keywords):
    """An environment in its first epoch, scores that make long links, and their reward and info."""
    env = islgym.make(name, link_values=True, **keywords).unwrapped
    observation, _ = env.reset(seed=seed)
    scores = observation["links"][:, env.layout.link_column("distance")] / 10
    return env, scores, *env.what_if(scores)


@pytest.mark.parametrize("keywords", [{}, *NEW], ids=lambda keywords: next(iter(keywords), "plain"))
def test_far_less_is_lost_without_the_links_of_least_value_than_without_those_of_most(keywords):
    lost = np.zeros(2)
    for seed in range(3):
        env, _, reward, info = valued(SMALL, seed, **keywords)
        rising = np.argsort(info["link_value"])[-info["links_made"] :]
        assert np.count_nonzero(info["link_value"]) == info["links_made"]
        tenth = len(rising) // 10
        for place, kept in enumerate((rising[tenth:], rising[:-tenth])):
            lost[place] += reward - env.what_if(np.isin(np.arange(env.layout.capacity), kept))[0]
    assert lost[1] > 3 * abs(lost[0])


def test_link_values_change_no_reward_and_are_zero_during_set_up():
    envs = gym.make_vec(SMALL, 2, link_values=True)
    plain = gym.make(SMALL)
    observations, info = envs.reset(seed=0)
    plain.reset(seed=1)
    assert not info["link_value"].any()
    for epoch, scores in enumerate(np.random.default_rng(0).random((2, *envs.action_space.shape))):
        ends, up = observations["link_ends"][1], observations["links"][1, :, envs.layout.link_column("up")] > 0
        observations, rewards, _, _, info = envs.step(scores)
        _, reward, _, _, plain_info = plain.step(scores[1])
        assert rewards[1] == reward and "link_value" not in plain_info
        made = (info["partner"][1][ends[:, 0]] == ends[:, 1:]).any(axis=1)
        np.testing.assert_array_equal(info["link_value"][1] > 0, made & (up | (epoch == 0)))


def test_under_the_sum_of_rates_link_values_add_up_to_the_reward():
    _, _, reward, info = valued("islgym/Small-v0", setup_s=10)
    assert info["link_value"].sum() == pytest.approx(reward)


def test_an_own_objective_gives_its_link_values_or_borrows_those_of_its_twin():
    def gbps(outcome):
        return outcome.traffic["throughput_mbps"] / 1e3

    def thrifty(outcome):
        return gbps(outcome) - outcome.links_changed

    built_in = valued(SMALL)[3]["link_value"]
    assert valued(SMALL, objective=gbps)[3]["link_value"] == pytest.approx(built_in / 1e3)
    with pytest.raises(islgym.InputError, match="thrifty has none"):
        valued(SMALL, objective=thrifty)
    thrifty.link_values = lambda outcome: outcome.partner
    env, _, _, info = valued(SMALL, objective=thrifty)
    assert info["link_value"].sum() == links_of(info["partner"], 4).sum()
    thrifty.link_values = lambda outcome: 1.0
    with pytest.raises(islgym.InputError, match=r"shape \(72, 4\)"):
        env.step(np.ones(env.action_space.shape))


def test_a_satellites_own_reward_on_the_mesh_is_half_the_value_of_its_links():
    agents, plain = islgym.parallel_env(SMALL, reward="own"), islgym.make(SMALL, link_values=True)
    agents.reset(seed=0)
    ends = plain.reset(seed=0)[0]["link_ends"]
    rewards = agents.step({agent: np.ones(agents.action_space(agent).shape) for agent in agents.agents})[1]
    values = plain.step(np.ones(plain.action_space.shape))[4]["link_value"]
    assert rewards["satellite_5"] == pytest.approx(values[(ends == 5).any(axis=1)].sum() / 2)
    assert sum(rewards.values()) == pytest.approx(values.sum())
