"""Free terminals, long set-up and warm starts, in the simulator and through every interface."""

import copy
import pickle
import re
import warnings
from itertools import combinations

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import islgym
import islgym_baselines
from islgym import InputError, Simulator
from islgym.observation import pruning
from islgym.physics import POSITION

MESH = "islgym/Mesh-v0"


def pairs_in(partner):
    """The links of a table of partners, in which both ends must hold each link, and only once."""
    arcs = [(u, int(v)) for u, row in enumerate(partner) for v in row if v >= 0]
    assert sorted(set(arcs)) == sorted((v, u) for u, v in arcs)
    return {(u, v) for u, v in arcs if u < v}


def as_set(pairs):
    return set(map(tuple, np.sort(pairs, axis=1).tolist()))


def on_offer(observation):
    return as_set(observation["link_ends"][observation["link_mask"] > 0])


def scores_for(observation, pairs):
    return np.array([1.0 if tuple(ends) in pairs else -1.0 for ends in observation["link_ends"].tolist()])


def column(env, observation, name):
    return observation["links"][observation["link_mask"] > 0, env.unwrapped.layout.link_column(name)]


def delivered(outcome):
    return outcome.traffic["throughput_mbps"]


@pytest.fixture(scope="module")
def elements(tmp_path_factory):
    rows = (
        f"sat {plane}-{slot},2026-01-01T00:00:00,11.4,0.0001,53,{60 * plane},0,{45 * slot + 7 * plane}\n"
        for plane in range(6)
        for slot in range(8)
    )
    path = tmp_path_factory.mktemp("elements") / "shell.csv"
    header = "OBJECT_NAME,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,MEAN_ANOMALY\n"
    path.write_text(header + "".join(rows))
    return path


@pytest.mark.parametrize("setting", ["plain", "elements", "outages", "own objective", "latency"])
@pytest.mark.parametrize(
    "keyword",
    [
        {"terminals": 3},
        {"paths": 3},
        {"ground_mbps": 5000},
        {"warm_start": True},
        {"demand_memory_s": 60},
        {"setup_s": 50},
        {"pruning": "weight"},
    ],
    ids=str,
)
def test_each_keyword_works_alone_and_has_an_effect(mesh, elements, keyword, setting):
    shell = {"planes": 6, "sats_per_plane": 8, "altitude_km": 2000}
    base = {
        "plain": shell,
        "elements": {"elements": elements},
        "outages": shell | {"outage_probability": 0.2, "outage_epochs": 1},
        "own objective": shell | {"objective": delivered, "pruning": "long"},
        "latency": shell | {"objective": "latency", "paths": 2},
    }[setting] | {"sites": mesh["sites"], "max_range_km": 9000, "max_candidates": 150}
    earned = []
    for keywords in (base, base | keyword):
        env = islgym.make("Traffic-v0", **keywords)
        env.reset(seed=0)
        steps = [env.step(np.linspace(0.1, 1, 150)) for _ in range(3)]
        assert all(step[0] in env.observation_space for step in steps)
        earned.append(sum(step[1] for step in steps))
    assert 0 < earned[1] != earned[0]


@pytest.mark.parametrize(
    ("keywords", "names"),
    [
        ({"antenna": "dish"}, ("terminals", "antenna")),
        ({"ring_mbps": 5}, ("terminals", "ring_mbps")),
        ({"interference_features": True}, ("terminals", "interference_features")),
        ({"demand": "demand.csv", "demand_memory_s": 60}, ("demand_memory_s", "with demand")),
        ({"terminals": 9}, ("terminals", "8")),
        ({"paths": 0}, ("paths", "1")),
        ({"max_candidates": 500}, ("max_candidates", "768")),
    ],
    ids=str,
)
def test_what_makes_no_sense_is_refused_by_name(keywords, names):
    with pytest.raises(InputError) as error:
        islgym.make(MESH, **keywords)
    assert all(name in str(error.value) for name in names)


@pytest.mark.parametrize("terminals", [None, 4])
@pytest.mark.parametrize("keywords", [{}, {"pattern": "star"}, {"max_range_km": 7000, "clearance_km": 900}], ids=str)
def test_the_candidates_of_lasers_are_the_pairs_within_the_limits(mesh, keywords, terminals):
    simulator = Simulator(MESH, **mesh | keywords, terminals=terminals)
    scenario, plane = simulator.scenario, simulator.plane
    u, v = np.array(list(combinations(range(48), 2))).T
    allowed = (abs(plane[u] - plane[v]) != 5) | (scenario.pattern == "delta")
    for positions in simulator.ephemeris():
        at = positions[:, POSITION : POSITION + 3] / 1e3
        allowed &= np.linalg.norm(at[u] - at[v], axis=1) <= scenario.max_range_km
        allowed &= np.linalg.norm(at[u] + at[v], axis=1) / 2 >= 6371 + scenario.clearance_km
    expected = np.column_stack([u, v])[allowed]
    if not terminals:  # then a dish, which has the radios' kernels, has the same
        expected = Simulator(scenario, antenna="dish").links().ends
    np.testing.assert_array_equal(simulator.links().ends, expected)


@settings(max_examples=20)
@given(st.integers(1, 8), st.integers(0, 1000), st.sampled_from([1, 6]))
def test_every_action_is_decoded_as_documented_and_any_topology_can_be_made(mesh, terminals, seed, digits):
    env = islgym.make(MESH, **mesh, terminals=terminals, objective="sum-rate", traffic_features=False).unwrapped
    observation, _ = env.reset(seed=seed)
    ends = observation["link_ends"][observation["link_mask"] > 0]
    scores = np.random.default_rng(seed).uniform(-0.5, 1, env.action_space.shape).round(digits)
    weight = env.simulator.weights(ends)
    left, expected = np.full(48, terminals), set()
    for slot in sorted(range(len(ends)), key=lambda slot: (-scores[slot], -weight[slot], slot)):
        if scores[slot] > 0 and left[ends[slot]].all():
            left[ends[slot]] -= 1
            expected.add(tuple(ends[slot].tolist()))
    reward, info = env.what_if(scores)
    assert info["partner"].shape == (48, terminals)
    assert pairs_in(info["partner"]) == expected
    assert reward == pytest.approx(20_000 * len(expected))
    assert pairs_in(env.step(scores_for(observation, expected))[4]["partner"]) == expected


def test_a_link_that_is_kept_keeps_its_terminals(mesh):
    simulator = Simulator(MESH, **mesh)
    ends = simulator.greedy()
    before = simulator.step(ends).partner
    after = simulator.rates(ends[simulator.weights(ends) > 0][::-2, ::-1])
    assert after.links_made > 20 and after.links_changed == 0
    assert ((after.partner == before) | (after.partner == -1)).all()


@pytest.mark.parametrize(
    "keywords", [{"antenna": "butler"}, {"antenna": "laser"}, {"antenna": "laser", "terminals": 2}]
)
@pytest.mark.parametrize(
    ("warm_start", "shares"), [(False, [0, 0, 0.5, 1, None, 0, 0, 0.5]), (True, [1, 1, 1, 1, None, 0, 0, 0.5])]
)
def test_set_up_outlasts_epochs_and_a_dropped_link_begins_anew(keywords, warm_start, shares):
    env = islgym.LinkEnv(period_s=2, setup_s=5, warm_start=warm_start, max_candidates="all", **keywords)
    observation, _ = env.reset(seed=0)
    link = env.simulator.greedy()[:1]
    age = 0
    for share in shares:
        slot = observation["link_ends"].tolist().index(link[0].tolist())
        shown = {name: column(env, observation, name)[slot] for name in ("wait", "up", "weight", "net_weight")}
        weight_mbps = env.simulator.weights(link)[0]
        assert env.simulator.ages(link).tolist() == [age]
        observation, reward, *_ = env.step(scores_for(observation, set() if share is None else as_set(link)))
        if share is not None:
            assert reward == pytest.approx(share * weight_mbps)
            assert shown["net_weight"] == pytest.approx(share * shown["weight"])
            assert (shown["wait"], shown["up"]) == (0 if share == 1 else 2.5 - age, age > 0)
        age = 0 if share is None else age + 1


def test_traffic_uses_each_link_from_when_it_is_ready(mesh):
    env = islgym.make(MESH, **mesh, period_s=2, setup_s=3).unwrapped
    observation, _ = env.reset(seed=0)
    ends = env.simulator.greedy()
    for made in (ends[:30], ends[:60]):
        observation = env.step(scores_for(observation, as_set(made)))[0]
    warm, half_ready = (env.simulator.route(ends[:count]).throughput_mbps for count in (30, 60))
    assert warm < half_ready
    assert env.what_if(scores_for(observation, as_set(ends)))[0] == pytest.approx((warm + half_ready) / 2)


@pytest.mark.parametrize("more", [{}, {"setup_s": 45, "warm_start": False, "outage_probability": 0.1}], ids=str)
def test_every_interface_earns_the_same(mesh, more):
    keywords = mesh | more | {"separation_km": 9}  # so that no two links are equally long
    plain = islgym.make(MESH, **keywords)
    steps = list(islgym.rollout(plain, islgym_baselines.make("greedy", plain), 5))
    expected = [step.reward for step in steps]
    envs = gym.make_vec(MESH, 2, threads=2, **keywords)
    observations, _ = envs.reset(seed=4)
    for step in steps:
        np.testing.assert_equal({key: rows[1] for key, rows in observations.items()}, step.observation)
        observations, rewards, *_ = envs.step(np.ones(envs.action_space.shape))
        assert rewards[1] == step.reward
    sequential = islgym.LinkByLink(plain)
    by_link = list(islgym.rollout(sequential, islgym_baselines.make("greedy", sequential), 5))
    assert sum(step.reward for step in by_link) == pytest.approx(sum(expected))
    assert len(by_link) == sum(step.info["links_made"] + 1 for step in steps)
    relative = islgym.RelativeToGreedy(plain)
    for _ in range(2):
        against = islgym.rollout(relative, islgym_baselines.make("random", relative), 5)
        assert [step.info["greedy_reward"] for step in against] == expected
    pytest.importorskip("pettingzoo")
    team = islgym.parallel_env(MESH, **keywords)
    views, greedy = team.reset(seed=5)[0], islgym_baselines.make("greedy", team)
    for step in steps:
        assert views["satellite_3"] in team.observation_space("satellite_3")
        views, rewards, _, _, infos = team.step({agent: greedy.predict(view)[0] for agent, view in views.items()})
        assert rewards["satellite_3"] == pytest.approx(step.reward)
        assert set(infos["satellite_3"]["partner"]) == set(step.info["partner"][3])
    simulator = Simulator(MESH, **keywords)
    simulator.reset(5)
    for step in steps:
        np.testing.assert_array_equal(simulator.step(simulator.greedy()).rate_mbps, step.info["rate_mbps"])


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_identically(mesh, clone):
    env = islgym.RelativeToGreedy(islgym.make(MESH, **mesh, setup_s=70))
    env.reset(seed=0)
    actions = np.random.default_rng(0).random(env.action_space.shape) + np.linspace(0, 0.2, 4)[:, None]
    actions[1:, ::2] += 0.3
    for action in actions[:2]:
        env.step(action)
    other = clone(env)
    np.testing.assert_equal(*([each.step(action) for action in actions[2:]] for each in (env, other)))


@pytest.mark.parametrize(
    ("pairs", "reason"),
    [
        ([(0, 1), (1, 0)], "given twice"),
        ([(3, 3)], "to itself"),
        ([(0, 4)], "no line of sight"),
        ([(0, 48)], "no satellite 48"),
        ([(0, 1), (0, 7), (0, 8)], "satellite 0 is used 3 times"),
    ],
)
def test_the_simulator_says_why_it_refuses_links(mesh, pairs, reason):
    with pytest.raises(InputError, match=reason):
        Simulator(MESH, **mesh, terminals=2).step(pairs)


@pytest.mark.parametrize(("name", "per_satellite"), [("Paper-v0", 2), ("Traffic-v0", 2), (MESH, 1)])
def test_the_ends_of_pairs_of_satellites(name, per_satellite):
    simulator = Simulator(name)
    ends = simulator.links().ends
    np.testing.assert_array_equal(simulator.ends((ends // per_satellite).tolist()), ends)
    np.testing.assert_array_equal(simulator.ends(ends[:, ::-1] // per_satellite), ends[:, ::-1])
    assert simulator.ends([]).shape == (0, 2)
    with pytest.raises(InputError, match="satellites: there is no satellite 200"):
        simulator.ends([(0, 200)])


@pytest.mark.parametrize("all_at_once", [3000, 0])
def test_pruning_keeps_long_links_the_grid_and_those_that_are_up(monkeypatch, all_at_once):
    monkeypatch.setattr(pruning, "ALL_AT_ONCE", all_at_once)
    env = islgym.make(MESH, planes=18, sats_per_plane=18, terminals=3, objective="sum-rate", pruning="long").unwrapped
    env.reset(seed=0)
    simulator = env.simulator
    observation, _, _, _, info = env.step(np.random.default_rng(0).random(env.action_space.shape))
    offered, possible = on_offer(observation), as_set(simulator.links().ends)
    assert len(offered) == env.layout.capacity < 0.7 * len(possible)
    for spared in (pairs_in(info["partner"]), pairs_in(simulator.episode.grid)):
        assert len(spared & possible) > 100 and spared & possible <= offered
    assert as_set(simulator.greedy()) <= offered
    at = simulator.ephemeris()[0][:, POSITION : POSITION + 3]
    longest = sorted(possible, key=lambda pair: -np.linalg.norm(at[pair[0]] - at[pair[1]]))
    assert set(longest[:1000]) <= offered


def test_the_mesh_offers_all_its_candidates():
    env = islgym.make(MESH, objective="sum-rate", traffic_features=False)
    assert not any(env.reset(seed=seed)[1]["candidates_dropped"] for seed in range(30))


def test_an_own_throughput_poses_the_built_in_problem(mesh):
    played = []
    for keywords in ({}, {"objective": delivered}):
        env = islgym.make("Traffic-v0", sites=mesh["sites"], epochs=2, **keywords)
        steps = list(islgym.rollout(env, islgym_baselines.make("long-links", env), seed=0))
        played.append(([on_offer(step.observation) for step in steps], [round(step.reward, 3) for step in steps]))
    assert played[0] == played[1]


@pytest.mark.parametrize(
    ("sites", "keywords", "warning"),
    [
        ("Oslo,60,10\nAlert,82.5,-62\nVostok,-78,107\n", {"inclination_deg": 53}, "ever sees Alert, Vostok:"),
        ("Oslo,60,10\nQuito,0,-78\n", {"inclination_deg": 160}, "ever sees Oslo:"),
        ("Oslo,60,10\n", {}, "only one site"),
        ("Oslo,60,10\nQuito,0,-78\n", {"demand": "demand.csv", "load_mbps": 5000}, None),
        ("Oslo,60,10\nQuito,0,-78\n", {"max_range_km": 2000}, "only 0 of their 140"),
        ("Oslo,60,10\nQuito,0,-78\n", {"demand": "demand.csv"}, None),
        ("Oslo,60,10\nQuito,0,-78\n", {"max_range_km": 2000, "terminals": 4, "inclination_deg": 53}, None),
    ],
)
def test_a_scenario_that_is_not_what_it_seems_gets_one_warning(tmp_path, monkeypatch, sites, keywords, warning):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sites.csv").write_text("name,lat,lon\n" + sites)
    (tmp_path / "demand.csv").write_text("source,target,mbps\nOslo,Quito,3\n")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        gym.make_vec("islgym/Traffic-v0", 2, sites="sites.csv", **keywords)
    assert [bool(re.search(warning or "^$", str(each.message))) for each in caught] == [True] * bool(warning)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [name for name in gym.registry if name.startswith("islgym/")])
def test_no_id_gets_a_warning(name):
    assert Simulator(name).epoch == 0


def scribble_on(value):
    """On every array that can be reached through tuples, lists and dicts."""
    if isinstance(value, np.ndarray) and value.flags.writeable:
        value[...] = 1
    elif isinstance(value, tuple | list | dict):
        for each in value.values() if isinstance(value, dict) else value:
            scribble_on(each)


@pytest.mark.parametrize("terminals", [None, 4])
def test_nothing_that_is_handed_out_can_change_later_results(mesh, terminals):
    tables = "rings", "ends", "demand_mbps", "delivered_mbps", "latency_ms", "load_mbps", "ring_load_mbps"

    def handed_out(env):
        simulator, shot = env.simulator, env.snapshot()
        ends = simulator.greedy()
        routes = simulator.route(ends)
        return [
            *(simulator.partner, simulator.plane, simulator.sites, simulator.rings(), simulator.ephemeris()),
            *(ends, simulator.links(), simulator.rates(ends), simulator.weights(ends), simulator.ages(ends)),
            *(shot.ephemeris, shot.ends, shot.pairs, shot.rings, shot.rate_mbps, shot.sinr, shot.outcome),
            *(getattr(routes, name) for name in tables),
        ]

    results = []
    for touch in (len, scribble_on):
        env = islgym.make(MESH, **mesh, terminals=terminals, demand_memory_s=None).unwrapped
        touch(env.reset(seed=0))
        touch(env.step(np.ones(env.action_space.shape)))
        touch(handed_out(env))
        results.append([handed_out(env), env.step(np.ones(env.action_space.shape))])
        touch(env.simulator.step(env.simulator.greedy()))
        results[-1].append(env.simulator.partner)
    np.testing.assert_equal(*results)
