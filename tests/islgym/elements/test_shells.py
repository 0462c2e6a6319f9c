import math
from datetime import datetime, timedelta

import numpy as np
import pytest

SLOW = pytest.mark.slow


def layout(constellation):
    return [(shell.kind, len(shell.planes), len(shell.satellites)) for shell in constellation.shells]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("star", [True, False])
@pytest.mark.parametrize("step_km", [0, 0.1, 4, 15])
@pytest.mark.parametrize(
    ("planes", "slots"), [(3, 3), (4, 10), (7, 20), pytest.param(36, 4, marks=SLOW), pytest.param(72, 3, marks=SLOW)]
)
def test_a_walker_shell_comes_back_as_it_was_written(load, make, planes, slots, step_km, star):
    shell = make.walker(planes, slots, 600, 98.6, star, step_km)
    constellation = load(shell)
    assert layout(constellation) == [("star" if star else "delta", planes, planes * slots)]
    assert constellation.names == tuple(one["OBJECT_NAME"] for one in shell)


@pytest.mark.parametrize(("planes", "slots"), [(1, 1), (1, 12), (2, 2), (2, 12), (24, 1), (5, 2), (400, 3)])
def test_extreme_walker_shells_keep_their_planes(load, make, planes, slots):
    constellation = load(make.walker(planes, slots, star=False))
    assert [len(plane.satellites) for plane in constellation.planes] == [slots] * planes


def test_a_star_across_zero_degrees_starts_after_its_seam(load, make):
    constellation = load(make.walker(6, 11, first_deg=300))
    assert [plane.node_deg for plane in constellation.planes] == pytest.approx([300, 330, 0, 30, 60, 90])


def test_the_order_of_the_file_does_not_matter(load, make, rng):
    objects = make.walker(6, 11) + [make.satellite(500, 40, node) for node in rng.uniform(0, 20, 20)]
    assert load(objects).names == load(list(rng.permutation(objects))).names


def test_nodes_are_compared_at_one_time(load, make, rng):
    # At 53° and 550 km a node drifts west by 4.5° a day, nearly the spacing of these planes.
    shell = []
    for one in make.walker(72, 4, 550, 53, star=False):
        days = rng.uniform(-2, 2)
        epoch = datetime.fromisoformat(make.EPOCH) + timedelta(days)
        shell.append(one | {"EPOCH": epoch.isoformat(), "RA_OF_ASC_NODE": (one["RA_OF_ASC_NODE"] - 4.49 * days) % 360})
    assert layout(load(shell)) == [("delta", 72, 288)]


def test_planes_may_differ_in_size_and_some_may_be_missing(load, make):
    sizes = [20, 3, 14, 0, 20, 9, 20, 17]
    shell = [one for count, one in enumerate(make.walker(8, 20)) if count % 20 < sizes[count // 20]]
    constellation = load(shell)
    assert [len(plane.satellites) for plane in constellation.planes] == [20, 3, 14, 20, 9, 20, 17]
    assert constellation.shells[0].kind == "star"


def test_spares_a_launch_and_a_stray_are_left_out_but_not_a_satellite_that_dodges(load, make):
    shell = make.walker(12, 30, 1175, 87.9, step_km=4)
    dodging = make.satellite(1175 + 8 + 4, 87.9, 30, 7)
    spares = [make.satellite(1150, 87.9, 15 * plane) for plane in range(12)]
    launch = [make.satellite(600, 87.4, 77, slot) for slot in range(34)]
    between_planes = make.satellite(1179, 87.9, 22)
    constellation = load([*shell, dodging, *spares, *launch, between_planes])
    assert layout(constellation) == [("star", 12, 361)]
    assert len(constellation.planes[2].satellites) == 31
    assert {dropped.reason for dropped in constellation.dropped} == {"spare"}


def test_close_shells_stay_apart_and_a_small_regular_one_is_no_parking_orbit(load, make):
    shells = [(24, 12, 550, 53.05), (18, 10, 545, 53.05), (24, 8, 550, 53.22), (6, 4, 350, 53.05)]
    parked = [make.satellite(400, 53.05, node, slot) for node in (10, 47, 200, 213) for slot in range(10)]
    constellation = load([one for shell in shells for one in make.walker(*shell, star=False)] + parked)
    assert layout(constellation) == [("delta", 6, 24), ("delta", 18, 180), ("delta", 24, 288), ("delta", 24, 192)]


def test_wandering_planes_under_a_larger_graveyard(load, make, rng):
    working = [make.satellite(1414, 52, 45 * plane + rng.uniform(-4, 4)) for plane in range(8) for _ in range(4)]
    retired = [make.satellite(rng.uniform(1470, 2100), 52, rng.uniform(0, 360)) for _ in range(50)]
    assert layout(load(working + retired)) == [("delta", 8, 32)]


def test_a_navigation_constellation_with_loosely_held_orbits(load, make, rng):
    fleet = [
        make.satellite(20_182 + rng.normal(), rng.uniform(53.5, 56.5), 60 * plane + rng.uniform(-6, 6))
        for plane in range(6)
        for _ in range(5)
    ]
    assert layout(load(fleet)) == [("delta", 6, 30)]


def test_a_shell_with_scattered_nodes_has_a_plane_for_each(load, make, rng):
    nodes = 1.25 * np.concatenate([start + rng.choice(24, 12, replace=False) for start in (0, 70, 110, 200)])
    assert layout(load([make.satellite(630, 51.9, node) for node in nodes])) == [("delta", 48, 48)]


def test_a_loose_constellation_keeps_every_satellite(load, make, rng):
    flock = [make.satellite(500 + rng.uniform(-8, 8), 97.4, 140 + rng.uniform(-0.3, 0.3), 30 * k) for k in range(12)]
    singles = [make.satellite(400 + 15 * k, 97 + k / 20, 17 * k) for k in range(20)]
    constellation = load(flock + singles)
    assert layout(constellation) == [("loose", 21, 32)]
    assert sorted(len(plane.satellites) for plane in constellation.planes) == [1] * 20 + [12]


def test_an_equatorial_ring_is_one_plane_in_order_of_longitude(load, make, rng):
    nodes = rng.uniform(0, 360, 12)
    ring = [make.satellite(8062, 0.05, node, 30 * slot + 1 - node) for slot, node in enumerate(nodes)]
    constellation = load(ring)
    assert len(constellation.planes) == 1
    assert constellation.names == tuple(one["OBJECT_NAME"] for one in ring)


def test_a_mixed_catalogue_keeps_its_fleets_apart(load, make):
    station = make.satellite(420, 41.5)
    eccentric = make.satellite(20_000, 63.4, ECCENTRICITY=0.7, MEAN_ANOMALY=math.pi)
    objects = make.walker(6, 11) + make.walker(12, 30, 1175, 87.9, step_km=4) + make.walker(8, 4, 1414, 52, False)
    assert layout(load([station, *objects, eccentric])) == [
        ("delta", 8, 32),
        ("star", 6, 66),
        ("star", 12, 360),
        ("loose", 2, 2),
    ]


def fleet(make, rng, planes, slots, nodes_deg=0.0, thick_km=0.0, tilts_deg=0.0):
    """Planes, each (altitude, inclination, node), whose satellites scatter by so much. A name starts with its plane."""
    return [
        make.satellite(
            altitude_km + rng.uniform(0, thick_km),
            inclination_deg + rng.uniform(0, tilts_deg),
            node_deg + rng.uniform(0, nodes_deg),
            360 * slot / slots,
            OBJECT_NAME=f"P{number} {slot}",
        )
        for number, (altitude_km, inclination_deg, node_deg) in enumerate(planes)
        for slot in range(slots)
    ]


FLEETS = {
    "own altitudes": ([(600 + h, 50, 45 * p) for p, h in enumerate([0, 0.4, 2, 0.2, 5, 13, 5.5])], 8, 2),
    "own altitudes and no design": (
        [(600, 50, 5), (600, 50, 37), (604, 50, 130), (611, 50, 190), (600, 50, 310)],
        9,
        3,
    ),
    "one plane of four well below": ([(740, 45, 210), (765, 45, 30), (766, 45, 120), (768, 45, 300)], 8, 12, 8),
    "own inclinations": ([(520, 97.5 + 0.2 * (p % 2), 30 * p) for p in range(6)], 5, 0.5),
    "thick planes": ([(950, 83, 10), (950, 83, 80)], 24, 1, 35),
    "jitter in everything": ([(1100, 55, 60 * p) for p in range(6)], 5, 5, 20, 1.5),
    "wide high planes": ([(23_200, 55 + p, 120 * p) for p in range(3)], 9, 6, 5, 0.5),
    "two high planes": ([(19_100, 64.5, 75), (19_100, 65.3, 195)], 8, 3, 1, 0.5),
}


@pytest.mark.parametrize("description", FLEETS.values(), ids=FLEETS)
def test_a_fleet_keeps_every_satellite_in_its_own_plane(load, make, rng, description):
    planes, slots, *_ = description
    for _ in range(3):
        found = load(fleet(make, rng, *description)).planes
        labels = sorted([one.elements.name.split()[0] for one in plane.satellites] for plane in found)
        assert labels == [[f"P{number}"] * slots for number in range(len(planes))]


@pytest.mark.parametrize(("altitude_km", "apart_deg"), [(800, 2), (21_500, 3)])
def test_two_launches_into_each_plane_are_one_plane(load, make, rng, altitude_km, apart_deg):
    planes = [(altitude_km, 55, 120 * p + launch * apart_deg) for p in range(3) for launch in (0, 1)]
    assert layout(load(fleet(make, rng, planes, 6, 0.2))) == [("delta", 3, 36)]


@pytest.mark.parametrize(("slots", "apart_deg"), [(24, 2), (8, 10)])
def test_planes_that_lie_in_pairs_by_design_stay_apart(load, make, rng, slots, apart_deg):
    planes = [(550, 70, 90 * p + second * apart_deg) for p in range(4) for second in (0, 1)]
    assert len(load(fleet(make, rng, planes, slots, 0.1)).planes) == 8


def test_spares_are_found_below_planes_that_keep_their_own_altitudes(load, make, rng):
    spares = [make.satellite(570, 50, 45), make.satellite(480, 50, 100), make.satellite(602, 50, 112)]
    constellation = load(fleet(make, rng, *FLEETS["own altitudes"]) + spares)
    assert layout(constellation) == [("delta", 7, 56)]


def test_two_satellites_open_a_plane_at_its_place_but_not_between_places(load, make):
    shell = make.walker(8, 20)[:120]
    opened, strays = ([make.satellite(780, 86.4, node_deg, along) for along in (0, 18)] for node_deg in (135, 148))
    assert layout(load(shell + opened)) == [("delta", 7, 122)]
    assert len(load(shell + strays).dropped) == 2


def test_interleaved_shells_are_not_taken_for_one(load, make):
    upper, lower = make.walker(24, 6, 548, 53.05, False), make.walker(24, 6, 540, 53.22, False, first_deg=7.5)
    assert layout(load(upper + lower)) == [("delta", 24, 144)] * 2


def test_a_high_ring_is_no_parking_orbit_of_a_higher_one(load, make):
    rings = [
        make.satellite(km, 0.04, 0, 360 * n / size) for km, size in ((35_786, 80), (20_000, 9)) for n in range(size)
    ]
    assert sorted(len(plane.satellites) for plane in load(rings).planes) == [9, 80]


def test_a_delta_that_is_half_built_has_no_seam(load, make, rng):
    assert layout(load(fleet(make, rng, [(1150, 50, node) for node in (0, 30, 60, 90, 150)], 9))) == [("delta", 5, 45)]


def test_a_flock_that_sinks_and_fans_out_stays_one_plane(load, make, rng):
    flock = [make.satellite(520 - 70 * sunk, 97.4, 140 + 5 * sunk) for sunk in np.linspace(0, 1, 25)]
    others = [make.satellite(rng.uniform(400, 600), rng.uniform(97, 98), 170 + 15 * k) for k in range(20)]
    assert sorted(len(plane.satellites) for plane in load(flock + others).planes) == [1] * 20 + [25]


@pytest.mark.parametrize("pieces", [0, pytest.param(1500, marks=SLOW)])
def test_neighbouring_stars_stay_apart_even_among_debris(load, make, rng, pieces):
    stars = make.walker(12, 30, 1175, 87.9, step_km=4) + make.walker(6, 10, 1165, 86.5, first_deg=7)
    debris = [make.satellite(*rng.uniform((500, 80, 0), (1500, 95, 360))) for _ in range(pieces)]
    assert layout(load(stars + debris))[:2] == [("star", 6, 60), ("star", 12, 360)]
