"""What is handed to Hypatia and to Cesium, read back in the way that each of them reads it."""

from collections import defaultdict
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator
from sgp4.api import Satrec

import islgym
import islgym_baselines
from islgym.output import czml_packets, hypatia_files
from islgym.output.frames import directions
from islgym.output.tles import fit_tles


def played(**keywords):
    """The simulator, and each epoch's snapshot and graph."""
    env = islgym.make("islgym/Small-v0", **{"epochs": 4, **keywords}).unwrapped
    steps = islgym.rollout(env, islgym_baselines.make("random", env), seed=3)
    return env.simulator, *zip(*((env.snapshot(), islgym.to_networkx(env, rings=True)) for _ in steps), strict=True)


def earth_fixed_m(node):
    return 1e3 * (6371 + node["altitude_km"]) * directions(node["latitude_deg"], node["longitude_deg"])


@pytest.fixture
def elements(tmp_path):
    """Eccentric orbits, each with an epoch of its own."""
    lines = ["OBJECT_NAME,NORAD_CAT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER"]
    lines[0] += ",MEAN_ANOMALY,BSTAR"
    for number in range(40):
        orbit = f"14.3,0.002,86.4,{number // 10 * 45},70,{number * 36 % 360},1e-4"
        lines.append(f"OUR SAT {number},{number + 1},2025-03-01T00:00:{number:02},{orbit}")
    (tmp_path / "fleet.csv").write_text("\n".join(lines))
    return tmp_path / "fleet.csv"


@pytest.mark.parametrize("inclination_deg", [0, 53, 98.6, 179.9, 180])
def test_element_sets_follow_our_orbits_through_an_epoch(inclination_deg):
    simulator = islgym.Simulator("islgym/Small-v0", inclination_deg=inclination_deg)
    position_m, velocity_m_s = simulator.orbits.states(simulator.episode.placement, np.array([0.0, 30.0]))
    tles = fit_tles(position_m[0], velocity_m_s[0], datetime.fromisoformat("2024-12-31T23:59:59Z"))
    theirs_km = [[Satrec.twoline2rv(*tle).sgp4_tsince(minutes)[1] for tle in tles] for minutes in (0, 0.5)]
    assert np.linalg.norm(1e3 * np.array(theirs_km) - position_m, axis=2).max() < 30


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("inclination_deg", [179.99, 179.999, 179.9999])
def test_orbits_that_no_element_set_follows_are_refused(inclination_deg):
    simulator = islgym.Simulator("islgym/Small-v0", inclination_deg=inclination_deg)
    position_m, velocity_m_s = simulator.orbits.states(simulator.episode.placement, np.zeros(1))
    with pytest.raises(islgym.InputError, match="just under 180°"):
        fit_tles(position_m[0], velocity_m_s[0], datetime.fromisoformat("2025-01-01T00:00:00Z"))


def test_hypatias_limit_holds_a_link_that_is_longest_in_mid_epoch():
    simulator, shots, _ = played(period_s=1500, antenna="laser", max_range_km=4500, epochs=1)
    files = {name: text.splitlines() for name, text in hypatia_files(simulator, shots[0]).items()}
    satellites = [Satrec.twoline2rv(*tle) for tle in zip(files["tles.txt"][2::3], files["tles.txt"][3::3], strict=True)]
    km = np.array([[each.sgp4_tsince(second / 60)[1] for each in satellites] for second in range(1501)])
    first, second = np.loadtxt(files["isls.txt"], int).T
    longest_km = np.linalg.norm(km[:, first] - km[:, second], axis=2).max(axis=1)
    limit_km = float(files["description.txt"][1].removeprefix("max_isl_length_m=")) / 1e3
    assert 1.01 * max(4500, *longest_km[[0, -1]]) < longest_km.max() < limit_km < 1.002 * longest_km.max()


@pytest.mark.parametrize("real", [False, True])
def test_hypatias_propagator_sees_our_satellites_from_its_ground_stations(real, elements):
    ephem = pytest.importorskip("ephem")
    simulator, shots, graphs = played(
        outage_probability=0.2, **({"elements": elements, "polar_angle_deg": 100} if real else {})
    )
    files = {name: text.splitlines() for name, text in hypatia_files(simulator, shots[2]).items()}
    working = [number for number, node in graphs[2].nodes.items() if node["working"]]
    header, *tles = files["tles.txt"]
    assert np.prod([int(word) for word in header.split()]) == len(working) == len(tles) / 3 < 40
    assert [name.split() for name in tles[::3]] == [
        [simulator.names[ours].replace(" ", "_"), str(theirs)] for theirs, ours in enumerate(working)
    ]
    (epoch,) = {line[18:32] for line in tles[1::3]}

    observer = ephem.Observer()
    observer.date = datetime(2000 + int(epoch[:2]), 1, 1) + timedelta(days=float(epoch[2:]) - 1)
    for number, line in enumerate(files["ground_stations.txt"][:10]):
        given, _, observer.lat, observer.lon, _, *place_m = line.split(",")
        assert int(given) == number
        for theirs, ours in enumerate(working):
            satellite = ephem.readtle(*tles[3 * theirs : 3 * theirs + 3])
            satellite.compute(observer)
            range_m = np.linalg.norm(earth_fixed_m(graphs[2].nodes[ours]) - np.array(place_m, float))
            assert satellite.range == pytest.approx(range_m, abs=300)

    links = [tuple(working[int(word)] for word in line.split()) for line in files["isls.txt"]]
    assert links == sorted(map(tuple, map(sorted, graphs[2].edges)))
    assert files["gsl_interfaces_info.txt"] == [f"{node},1,1.0" for node in range(len(working) + 100)]
    limits = {key: float(value) for key, value in (line.split("=") for line in files["description.txt"])}
    assert limits["max_isl_length_m"] > 1e3 * max(km for *_, km in graphs[2].edges(data="distance_km"))


def test_hypatias_longest_ground_link_is_that_at_the_lowest_elevation(tmp_path):
    (tmp_path / "sites.csv").write_text('name,lat,lon\n"Paris, Texas",33.66,-95.56')
    simulator, shots, _ = played(sites=tmp_path / "sites.csv", separation_km=0, min_elevation_deg=25)
    files = hypatia_files(simulator, shots[0])
    slant_m = float(files["description.txt"].split()[0].removeprefix("max_gsl_length_m="))
    assert np.hypot(*(slant_m * directions(25, 0)[::2] + [0, 6371e3])) == pytest.approx(6971e3)
    assert files["tles.txt"].startswith("4 10\n")
    assert files["ground_stations.txt"].startswith("0,Paris; Texas,33.660000,-95.560000,0.0,")


def test_gateways_are_ground_stations_and_the_internet_is_none():
    simulator, shots, _ = played(objective="throughput", internet_share=0.5, heaviest_sites=3, epochs=1)
    files = hypatia_files(simulator, shots[0])
    stations = [line.split(",")[:2] for line in files["ground_stations.txt"].splitlines()]
    names = (*simulator.sites.names[:3], *simulator.episode.gateways.names)
    assert stations == [[str(number), name] for number, name in enumerate(names)]
    assert files["gsl_interfaces_info.txt"].count("\n") == 40 + 3 + 12


@pytest.mark.parametrize("first", [0, 2])
def test_czml_has_each_epochs_positions_links_and_outages(first):
    simulator, shots, graphs = played(objective="throughput", outage_probability=0.2, period_s=100, epochs=5)
    document, *packets = czml_packets(simulator, shots[first:])
    entities = defaultdict(list)
    for packet in packets:
        entities[packet["id"]].append(packet)
    start = datetime.fromisoformat(document["clock"]["currentTime"])
    assert (document["id"], sum(name.startswith("site/") for name in entities)) == ("document", 100)

    for graph in graphs[first:]:
        since_s = graph.graph["time_s"] - 100 * first

        def holds(interval, now=start + timedelta(seconds=since_s)):
            begin, until = map(datetime.fromisoformat, interval.split("/"))
            return begin <= now < until

        shown = {}
        for own in entities.values():
            if "polyline" in own[-1] and holds(own[-1]["availability"]):
                pair = [
                    int(end[len("satellite/") : -len("#position")])
                    for end in own[-1]["polyline"]["positions"]["references"]
                ]
                colours = [packet["polyline"]["material"]["solidColor"]["color"] for packet in own]
                (shown[min(pair), max(pair)],) = [colour["rgba"] for colour in colours if holds(colour["interval"])]
        assert shown.keys() == {(min(pair), max(pair)) for pair in graph.edges}
        for pair, colour in shown.items():
            link = graph.edges[pair]
            share = max(link[f"load_{way}_mbps"] / link[f"capacity_{way}_mbps"] for way in ("ab", "ba"))
            assert (colour == (255, 40, 60, 255)) == (share >= 0.8)
        for number, node in graph.nodes.items():
            _, track, *greyed = entities[f"satellite/{number}"]
            samples = np.reshape(track["position"]["cartesian"], (-1, 4))
            position_m = BarycentricInterpolator(samples[:, 0], samples[:, 1:], rng=0)(since_s)
            np.testing.assert_allclose(position_m, earth_fixed_m(node), rtol=0, atol=10)
            assert any(holds(packet["point"]["color"]["interval"]) for packet in greyed) != node["working"]
