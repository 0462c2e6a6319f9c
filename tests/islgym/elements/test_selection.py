from datetime import UTC, datetime

import pytest


def reasons(constellation):
    return {dropped.name: dropped.reason for dropped in constellation.dropped}


@pytest.fixture
def untidy(make):
    shell = make.walker(6, 11)
    return [
        shell[0] | {"OBJECT_NAME": "OLDER", "EPOCH": "2025-02-27T12:00:00"},
        *shell,
        make.satellite(OBJECT_NAME="STALE", EPOCH="2019-01-01T00:00:00"),
        make.satellite(110, OBJECT_NAME="DECAYED"),
        make.satellite(750, node_deg=30, OBJECT_NAME="SPARE"),
    ]


def test_what_does_not_work_is_left_out_with_its_reason(load, untidy):
    constellation = load(untidy)
    assert reasons(constellation) == {"OLDER": "duplicate", "STALE": "stale", "DECAYED": "decayed", "SPARE": "spare"}
    assert (len(constellation.satellites), len(constellation.planes)) == (66, 6)
    assert constellation.epoch == datetime(2025, 3, 1, 12, tzinfo=UTC)


@pytest.mark.parametrize(
    ("kind", "name"), [("duplicate", "OLDER"), ("stale", "STALE"), ("decayed", "DECAYED"), ("spare", "SPARE")]
)
def test_each_kind_can_be_kept_alone(load, untidy, kind, name):
    constellation = load(untidy, keep=kind)
    assert name in constellation.names
    assert len(constellation.dropped) == 3


def test_all_can_be_kept(load, untidy):
    assert len(load(untidy, keep="all").satellites) == 70


def test_a_start_time_chooses_among_an_objects_sets(load, make):
    old = make.satellite(EPOCH="2024-06-01T00:00:00")
    history = [old, old | {"EPOCH": make.EPOCH}]
    assert load(history).epoch.year == 2025
    assert load(history, start_time="2024-06-02").epoch.year == 2024


def test_live_objects_set_the_epoch_even_when_the_dead_outnumber_them(load, make):
    dead = [make.satellite(EPOCH=f"{year}-01-01T00:00:00") for year in range(1990, 2020)]
    constellation = load(dead + make.walker(3, 4))
    assert len(constellation.satellites) == 12
    assert set(reasons(constellation).values()) == {"stale"}


def test_decay_is_seen_in_sgp4_and_in_the_catalogue(load, make):
    falling = make.satellite(200, BSTAR=0.05, EPOCH="2025-02-20T00:00:00", OBJECT_NAME="FALLING")
    gone = make.satellite(node_deg=5, DECAY_DATE="2025-03-01", OBJECT_NAME="GONE")
    later = make.satellite(node_deg=9, DECAY_DATE="2031-01-01")
    assert reasons(load(make.json([falling, gone, later]))) == {"FALLING": "decayed", "GONE": "decayed"}


@pytest.mark.parametrize(
    ("fields", "options"),
    [
        ({"BSTAR": 0.01}, {}),  # it falls among the test episodes
        ({"BSTAR": 0.5, "EPOCH": "2025-02-20T00:00:00"}, {}),  # SGP4 has stopped reporting that it fell
        ({"BSTAR": 0.001}, {"start_time": "2025-03-12"}),
        ({"DECAY_DATE": "2025-03-04"}, {"start_time": "2025-03-05"}),
    ],
)
def test_what_has_come_down_is_no_spare(load, make, fields, options):
    objects = [*make.walker(6, 11), make.satellite(200, OBJECT_NAME="DOWN", **fields), make.satellite(200, 86.4, 90)]
    assert reasons(load(make.json(objects), **options)) == {"DOWN": "decayed", "SAT 68": "spare"}
    assert "DOWN" in load(make.json(objects), keep="decayed", **options).names


def test_one_number_and_name_for_a_whole_simulated_shell_is_no_duplicate(load, make):
    shell = [one | {"NORAD_CAT_ID": 0, "OBJECT_NAME": "SAT"} for one in make.walker(4, 5)]
    constellation = load(shell + shell[:1])
    assert constellation.names == tuple(f"SAT #{count}" for count in range(1, 21))


def test_docked_craft_count_once(load, make):
    assert reasons(load([make.satellite(420), make.satellite(420)])) == {"SAT 2": "duplicate"}


def test_an_object_without_a_name_goes_by_its_number(load, make):
    assert load([make.satellite(OBJECT_NAME="", NORAD_CAT_ID=25_544)]).names == ("25544",)


@pytest.mark.parametrize(
    ("options", "satellites"),
    [
        ({"select_name": "polar"}, 12),
        ({"select_name": "[dtc]"}, 20),
        ({"select_name": "POLAR ?, low*"}, 29),
        ({"select_inclination_deg": 53.05}, 20),
        ({"select_inclination_deg": "50..90"}, 32),
        ({"select_altitude_km": "700-800"}, 12),
        ({"select_altitude_km": 550, "select_name": "polar"}, 0),
    ],
)
def test_selecting(load, make, options, satellites):
    polar = [one | {"OBJECT_NAME": f"POLAR {count}"} for count, one in enumerate(make.walker(3, 4), 1)]
    low = [one | {"OBJECT_NAME": "LOW [DTC]"} for one in make.walker(4, 5, 550, 53, star=False)]
    constellation = load(polar + low, **options)
    assert len(constellation.satellites) == satellites
    assert set(reasons(constellation).values()) <= {"unselected"}
