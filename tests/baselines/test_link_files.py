import warnings

import gymnasium as gym
import numpy as np
import pytest

import islgym
import islgym_baselines
from islgym_baselines.replay.link_file import read_links
from islgym_baselines.replay.policy import NO_RING, NO_ROOM, UnmadeLinksWarning

NAMES = tuple(f"P{plane}-S{slot}" for plane in range(4) for slot in range(10))
HEADER = "satellite_a,satellite_b\n"


@pytest.fixture
def file(tmp_path):
    def write(content, encoding="utf-8"):
        if not isinstance(content, str):
            content = HEADER + "".join(f"{a},{b}\n" for a, b in content)
        (path := tmp_path / "links.csv").write_bytes(content.encode(encoding))
        return path

    return write


def linked(env):
    return {tuple(pair) for pair in env.unwrapped.snapshot().pairs.tolist()}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + "0,10\n21,11\n", "utf-8"),
        (HEADER + "P0-S0,P1-S0\np2 s1, 11\n", "utf-8-sig"),
        (HEADER + "0.0,10.0\n10,0\n11,21\n11,21\n", "utf-8"),
        (
            "My grid\r\n\r\nSatellite B;Satellite A;km\r\n10;0;1,5\r\n\r\n# east\r\n21;11;2,5\r\nSource: me\r\n",
            "utf-16",
        ),
        ("# satellite_a,satellite_b\n0.000e+00,1.000e+01\n1.100e+01,2.100e+01\n", "utf-8"),
        ("0 10\n# 5 15\n11 21\n", "utf-8"),
        ("0 10 {}\n11 21 {'weight': 2, 'km': 5}", "utf-8"),
        ("# my links\nP0-S0,P1-S0\nP1-S1,P2-S1", "utf-8"),
        ("# FromNodeId\tToNodeId\n0\t10\n11\t21", "utf-8"),
        ("# src dst\n0 10\n11 21", "utf-8"),
        ("Source,Target,Type,Weight\n0,10,Undirected,1\n11,21,Undirected,1", "utf-8"),
        ("sat_1;sat_2\n0;10\n11;21", "utf-8"),
        ("u,v\n0,10\n11,21", "utf-8"),
        ("name_a\tname_b\nP0-S0\tP1-S0\nP1-S1\tP2-S1", "utf-8"),
        (",satellite_a,satellite_b,name_a,name_b\n0,0,10,mine,yours\n1,11,21,P1-S1,P2-S1\n", "utf-8"),
    ],
)
def test_a_topology_as_people_save_it(file, text, encoding):
    assert read_links(file(text, encoding), NAMES, 5).pairs(7, 3).tolist() == [[0, 10], [11, 21]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header"),
        ("0,0,10\n", r"no header.*\s+satellite_a,satellite_b\n17"),
        ("satellite_a,other\n0,10\n", "has no column satellite_b"),
        (HEADER, "no rows"),
        (HEADER + "0,10\n1,40\n", "line 3: Unknown satellite '40'. Numbers run from 0 to 39"),
        (HEADER + "-1,10\n", "Unknown satellite '-1'"),
        (HEADER + "1.5,10\n", "Unknown satellite '1.5'"),
        (HEADER + "Vega,10\n", "names are like 'P0-S0'"),
        ("step,src,dst\n1,1,40\n2,1,40", "satellites and the epochs seem to be counted from 1"),
        ("time_s," + HEADER + "0,0,10\n30,1,11\n", "change with 'time_s'"),
        (HEADER + "3,\n", "line 2: the satellite_b is missing"),
        (HEADER + "3,P0-S3\n", "linked to itself"),
        ("epoch," + HEADER + "0.5,0,10\n", "no count from 0"),
        ("epoch," + HEADER + "0,0,10\n,1,11\n", "line 3: the epoch is missing"),
        ("epoch," + HEADER + "1,0,10\n2,0,10\n", "epochs from 1 to 2, but those from 0 to 1 .* counted from 1"),
        ("episode,epoch," + HEADER + "4,0,0,10\n", "episode 4 has the epochs from 0 to 0"),
        ("round," + HEADER + "0,0,10\n1,0,10\n", "seem to change with 'round'"),
        ("name_a," + HEADER + "P1-S0,20,30\n", "'P1-S0' has another number here"),
    ],
)
def test_faults_are_named(file, text, message):
    with pytest.raises(islgym.InputError, match=f"links.csv: .*{message}"):
        read_links(file(text), NAMES, 2)


def test_names_that_are_numbers(file):
    assert read_links(file([(25544, 7)]), ("7", "8", "25544"), 1).pairs(0, 0).tolist() == [[0, 2]]
    assert read_links(file("name_a,name_b\n1,2"), ("1", "2", "3"), 1).pairs(0, 0).tolist() == [[0, 1]]
    assert read_links(file("row_a,row_b\n1,2"), ("1", "2", "3"), 1).pairs(0, 0).tolist() == [[1, 2]]
    with pytest.raises(islgym.InputError, match="may be names or numbers"):
        read_links(file([(1, 2)]), ("1", "2", "3"), 1)
    with pytest.raises(islgym.InputError, match="may be any of 'DEB #1', 'DEB #2'"):
        read_links(file([("DEB", 0)]), ("A", "DEB #1", "DEB #2"), 1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (HEADER + "0,1\n1,3", {"AB", "BD"}),
        ("0 1\n1 3", {"AB", "BD"}),
        ("episode,epoch,row_a,row_b\n0,0,0,1", {"AB"}),
        ("islgym_a,islgym_b\n0,1", {"BD"}),
        ("satellite_a,satellite_b,name_a,name_b\n0,1,B,D", {"BD"}),
        ("episode,epoch," + HEADER + "0,0,0,1\n0,0,1,2", {"BD", "AD"}),  # as links were saved before made_for
        ("episode,epoch," + HEADER + "0,0,1,2\n0,0,0,1", "row_a and row_b for the file's order"),
        (HEADER + "0,2", "Unknown satellite '2'.* left out"),
    ],
)
def test_numbers_count_in_an_element_files_order_unless_islgym_wrote_them(file, text, expected):
    def links():  # of the file's A, B, C and D, the third is left out
        pairs = read_links(file(text), ("B", "D", "A"), 1, rows=(1, 3, 0)).pairs(0, 0)
        return {"".join(sorted("BDA"[satellite] for satellite in pair)) for pair in pairs}

    if isinstance(expected, set):
        assert links() == expected
    else:
        with pytest.raises(islgym.InputError, match=expected):
            links()


def test_numbers_that_fit_only_the_other_order_are_refused(file, tmp_path):
    rows = [
        f"P{n % 4}-S{n // 4},2026-01-01,1500,0,86,{45 * (n % 4)},0,{36 * (n // 4) + 9 * (n % 4)}" for n in range(40)
    ]
    (tmp_path / "star.csv").write_text(
        "\n".join(["name,epoch,altitude_km,e,i_deg,raan_deg,argp_deg,anomaly_deg", *rows])
    )
    env = islgym.make("islgym/Small-v0", elements=tmp_path / "star.csv", epochs=1, polar_angle_deg=100)
    simulator = islgym.Simulator(env.unwrapped.scenario)
    ours = simulator.greedy() // 2
    theirs = simulator.orbits.row[ours]
    list(islgym.rollout(env, islgym_baselines.make(file(theirs), env), seed=0))
    assert linked(env) == set(map(tuple, ours.tolist()))
    as_if_saved = "episode,epoch," + HEADER + "".join(f"0,0,{a},{b}\n" for a, b in sorted(np.sort(theirs).tolist()))
    for content in (ours, as_if_saved):
        with pytest.raises(islgym.InputError, match="the two differ"):
            list(islgym.rollout(env, islgym_baselines.make(file(content), env), seed=0))


def test_many_files_are_each_parsed_once(file):
    first = [read_links(file([(0, 10 + n)]), NAMES, 1) for n in range(9)]
    assert all(read_links(file([(0, 10 + n)]), NAMES, 1).episodes is first[n].episodes for n in range(9))


def test_episodes_and_epochs_in_any_order(file):
    path = file("epoch,episode," + HEADER + "3,5,1,11\n0,5,0,10\n1,5,,\n3,5,0,12\n0,2,,\n3,2,,\n")
    with pytest.warns(UserWarning, match="episode 2 has no row for epoch 1"):
        links = read_links(path, NAMES, 4)
    assert [links.pairs(5, epoch).tolist() for epoch in range(4)] == [[[0, 10]], [], [], [[1, 11], [0, 12]]]
    with pytest.warns(UserWarning, match="no row"):
        policy = islgym_baselines.make(path, env := islgym.make("islgym/Small-v0", epochs=4))
    with pytest.raises(islgym.InputError, match="no episode 3: it holds 2, from 2 to 5"):
        next(islgym.rollout(env, policy, seed=3))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("keywords", [{}, {"antenna": "laser", "terminals": 2}])
def test_links_are_made_that_pruning_would_hide(file, keywords):
    env = islgym.make("islgym/Paper-v0", epochs=1, max_candidates=280, **keywords)
    observation, _ = env.reset(seed=0)
    ends, weight = env.unwrapped.simulator.links()
    worst = ends[np.argsort(weight)[:1]]
    assert worst.tolist()[0] not in observation["link_ends"].tolist()
    path = file(pairs := (worst if keywords else worst // 2).tolist())
    list(islgym.rollout(env, islgym_baselines.make(path, env), seed=0))
    assert linked(env) == {tuple(pairs[0])}
    env = islgym.LinkByLink(env)
    with pytest.raises(islgym.InputError, match="max_candidates"):
        list(islgym.rollout(env, islgym_baselines.make(path, env), seed=0))


@pytest.mark.slow
def test_a_grid_on_starlink(file):
    env = islgym.make("islgym/StarlinkTraffic-v0", epochs=1, traffic_features=False, pruning="weight")
    simulator = islgym.Simulator(env.unwrapped.scenario)
    pairs = [(a, b) for a, partners in enumerate(simulator.episode.grid.tolist()) for b in partners if a < b]
    possible = simulator.weights(simulator.ends(pairs)) > 0
    policy = islgym_baselines.make(file([*pairs, *simulator.rings()]), env)
    with warnings.catch_warnings(action="ignore"):
        (step,) = islgym.rollout(env, policy, seed=0)
    assert step.info["links_made"] + policy.unmade_links.total() == len(pairs)
    assert step.info["links_made"] == possible.sum() - policy.unmade_links[NO_ROOM] > 0.9 * len(pairs)


def test_links_that_fail_are_counted_by_reason(file):
    env = islgym.make("islgym/Small-v0", epochs=1)
    simulator = islgym.Simulator(env.unwrapped.scenario)
    ends = simulator.links().ends
    rivals = (ends[ends[:, 0] == np.bincount(ends[:, 0]).argmax()][:2] // 2).tolist()
    far = next((0, b) for b in range(10, 20) if not simulator.weights(simulator.ends([(0, b)])))
    for first, second in (rivals, rivals[::-1]):
        policy = islgym_baselines.make(file([first, second, (0, 1), (9, 0), (0, 5), (0, 30), far]), env)
        with pytest.warns(UnmadeLinksWarning, match="links.csv, up to epoch 0 of episode 0: 4 links could not"):
            list(islgym.rollout(env, policy, seed=0))
        assert linked(env) == {tuple(first)}
        assert policy.unmade_links == {
            NO_ROOM: 1,
            NO_RING: 1,
            "it crosses the seam, and cross_seam is off": 1,
            "there is no line of sight at the epoch's start, or it is edge-on": 1,
        }


def test_a_link_without_a_slot_is_made_and_the_environment_shows_what_it_would_have(file):
    env, fresh = (islgym.make("islgym/Paper-v0", max_candidates=280) for _ in range(2))
    observation, _ = env.reset(seed=0)
    ends, weight = env.unwrapped.simulator.links()
    u, v = ends[weight.argmin()] // 2
    assert not (observation["link_ends"] == ends[weight.argmin()]).all(axis=1).any()
    policy = islgym_baselines.make(file([(u, v)]), env)
    islgym_baselines.make(file([(0, 20)]), env)
    _, reward, _, _, info = env.step(policy.predict(observation)[0].clip(-1, 1))
    assert info["links_made"] == 1 and v in info["partner"][u]
    assert reward == pytest.approx(weight.min())
    np.testing.assert_equal(env.reset(seed=0)[0], fresh.reset(seed=0)[0])


def test_what_a_file_cannot_do(file):
    with pytest.raises(islgym.InputError, match="takes no options"):
        islgym_baselines.make(file([(0, 10)]), islgym.make("islgym/Small-v0"), seed=1)
    with pytest.raises(islgym.InputError, match="csv reads the simulator"):
        islgym_baselines.make(file([(0, 10)]), gym.make_vec("islgym/Small-v0", 2))
    with pytest.raises(islgym.InputError, match=r"missing\.csv does not exist"):
        islgym_baselines.make("missing.csv", islgym.make("islgym/Small-v0"))
