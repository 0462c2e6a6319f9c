"""The reference with free terminals: its pattern, and what it does with the terminals that are left."""

import json

import networkx as nx
import numpy as np
import pytest

import islgym
from islgym_baselines import make

MESH = islgym.load_scenario("Mesh-v0", objective="sum-rate", pruning="long", traffic_features=False, epochs=6)


def pairs_in(partner):
    return {(u, v) for u, partners in enumerate(partner.tolist()) for v in partners if u < v}


def epochs_of(scenario, seed=0):
    """Each epoch's candidates, the pattern's links among them, the links made, and each satellite's terminals."""
    env = islgym.make(scenario)
    simulator = env.unwrapped.simulator
    grid = make("grid", env)
    observation, _ = env.reset(seed=seed)
    for _ in range(scenario.epochs):
        candidates = set(map(tuple, simulator.links().ends.tolist()))
        observation, *_, info = env.step(grid.predict(observation)[0])
        episode = simulator.episode
        yield candidates, pairs_in(episode.grid) & candidates, pairs_in(info["partner"]), episode.capacity


def pieces(links):
    return nx.number_connected_components(nx.Graph(list(links)))


@pytest.fixture(scope="module")
def ragged_shells(tmp_path_factory):
    """Two shells whose planes have gaps, and satellites that stray from their slots."""
    rng = np.random.default_rng(0)
    records = [
        {"EPOCH": "2026-01-01T00:00:00", "ECCENTRICITY": 0.001, "ARG_OF_PERICENTER": 0, "BSTAR": 0}
        | {"MEAN_MOTION": motion, "INCLINATION": inclination, "RA_OF_ASC_NODE": spread * plane / planes}
        | {"MEAN_ANOMALY": (24 * slot + rng.uniform(0, 8)) % 360}
        for planes, spread, motion, inclination in [(10, 360, 13.2, 53), (5, 180, 13.6, 88)]
        for plane in range(planes)
        for slot in range(15)
        if rng.random() > 0.2
    ]
    path = tmp_path_factory.mktemp("elements") / "shells.json"
    path.write_text(json.dumps([record | {"NORAD_CAT_ID": 1 + row} for row, record in enumerate(records)]))
    return path


@pytest.mark.parametrize("terminals", range(1, 7))
def test_the_pattern_fills_up_to_four_terminals_and_is_connected_with_three(terminals):
    _, pattern, _, _ = next(epochs_of(MESH.replace(terminals=terminals)))
    assert len(pattern) >= 0.95 * 96 * min(terminals, 4)
    assert sum(u // 16 == v // 16 for u, v in pattern) == 96 * min(terminals, 2)
    assert all((v // 16 - u // 16) % 12 in (0, 1, 11) for u, v in pattern)
    assert (pieces(pattern) == 1) == (terminals >= 3)


def test_the_feature_shows_the_pattern_alone():
    env = islgym.make("Mesh-v0", terminals=6)
    observation, _ = env.reset(seed=0)
    flagged = observation["link_ends"][observation["links"][:, env.unwrapped.layout.link_column("grid")] > 0]
    assert set(map(tuple, flagged.tolist())) == next(epochs_of(MESH))[1]


def test_with_no_terminal_left_it_is_its_pattern():
    assert all(made == pattern and len(made) == 384 for _, pattern, made, _ in epochs_of(MESH))


@pytest.mark.parametrize(
    "keywords",
    [
        {"terminals": 6},
        {"failed_terminals": 0.2},
        {"terminals": 3, "outage_probability": 0.1, "outage_epochs": 3},
        {"max_range_km": 3000},
    ],
    ids=str,
)
def test_it_spends_idle_terminals_and_keeps_those_links_while_they_last(keywords):
    before = set()
    for candidates, pattern, made, capacity in epochs_of(MESH.replace(**keywords)):
        assert pattern < made
        idle = capacity - np.bincount(np.ravel(list(made)), minlength=len(capacity))
        assert not [(u, v) for u, v in candidates - made if idle[u] and idle[v]]
        for dropped in (before & candidates) - made:
            assert any(set(link) & set(dropped) for link in pattern - before)
        before = made


def test_further_links_are_short_and_last():
    simulator = islgym.Simulator(MESH, terminals=5)
    candidates, pattern, made, _ = next(epochs_of(simulator.scenario))
    position_m = simulator.ephemeris()[0][:, :3]

    def length_m(links):
        return np.mean([np.linalg.norm(position_m[u] - position_m[v]) for u, v in links])

    lasting = [link for link in candidates - pattern if simulator.weights([link], 19) > 0]
    assert np.mean([link in lasting for link in made - pattern]) > 0.7 > len(lasting) / len(candidates)
    assert length_m(made - pattern) < length_m(lasting)


@pytest.mark.parametrize("keywords", [{"terminals": 3}, {"max_range_km": 3000}], ids=str)
def test_it_is_in_one_piece_wherever_the_candidates_are(ragged_shells, keywords):
    epochs = list(epochs_of(MESH.replace(elements=ragged_shells, **keywords)))
    for candidates, pattern, made, _ in epochs:
        assert pieces(made) == pieces(candidates) < pieces(pattern)
        assert set(np.ravel(list(made))) == set(np.ravel(list(candidates)))


def test_links_of_the_pattern_give_way_only_to_join_pieces_and_then_stay_away():
    before = set()
    for candidates, pattern, made, _ in epochs_of(MESH.replace(terminals=2, epochs=3)):
        assert 0 < len(pattern - made) <= 2 * (pieces(pattern) - pieces(made))
        assert (before - pattern) & candidates <= made
        before = made


def test_each_shell_has_its_own_pattern_and_one_lasting_link_joins_two_that_are_full():
    shell = {"planes": 8, "sats_per_plane": 12, "pattern": "delta", "phasing": 1, "inclination_deg": 50}
    shells = [shell | {"altitude_km": km} for km in (2000, 2200)]
    epochs = list(epochs_of(MESH.replace(shells=shells, max_range_km=None, epochs=3)))
    for _, pattern, made, _ in epochs:
        assert len(pattern) == 384 and all(u // 96 == v // 96 for u, v in pattern)
        assert (pieces(made), len(pattern - made)) == (1, 2)
    assert epochs[0][2] == epochs[-1][2]


def test_pruning_does_not_change_it():
    few, whole = (epochs_of(MESH.replace(terminals=5, max_candidates=slots, epochs=2)) for slots in (960, "all"))
    assert [epoch[2] for epoch in few] == [epoch[2] for epoch in whole]
