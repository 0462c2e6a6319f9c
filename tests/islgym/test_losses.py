"""Where demand is lost, on networks whose answer is known."""

import numpy as np
import pytest

import islgym
from islgym.traffic import losses

# Six satellites on the equator, of which each site sees only the one above it.
RING = {"planes": 1, "sats_per_plane": 6, "inclination_deg": 0, "altitude_km": 2000, "max_range_km": 9000, "phasing": 0}


@pytest.fixture
def lost(tmp_path):
    def route(demand, links, **keywords):
        sites = tmp_path / "sites.csv"
        sites.write_text("name,lat,lon\nA,0,0\nA2,0,1\nB,0,60\nC,0,120\nD,0,180\nPole,89,0")
        (tmp_path / "demand.csv").write_text(f"source,target,mbps\n{demand}")
        files = {"sites": sites, "demand": tmp_path / "demand.csv", "demand_memory_s": None}
        simulator = islgym.Simulator("Mesh-v0", **RING, **files, **{"laser_mbps": 10, "paths": 1} | keywords)
        simulator.reset(0, phases_rad=[0], earth_angle_rad=0)
        return losses(simulator.route(links))

    return route


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("paths", [1, 4])
@pytest.mark.parametrize(
    ("demand", "ground_mbps", "expected"),
    [
        ("A,C,25", 100, (0, 15, 0)),
        ("A,C,25", 4, (21, 0, 0)),
        ("B,A,9\nB,C,9", 12, (6, 0, 0)),  # an uplink
        ("A,B,9\nC,B,9", 12, (6, 0, 0)),  # a downlink
        ("A,A2,50\nB,C,25", 30, (20, 15, 30)),
        ("A,D,50\nA,Pole,50", 30, (0, 0, 0)),  # no path
    ],
)
def test_a_loss_is_charged_to_what_is_full(lost, demand, ground_mbps, expected, paths):
    assert lost(demand, [[0, 1], [1, 2]], ground_mbps=ground_mbps, paths=paths) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("links", [20, 1000])
@pytest.mark.parametrize(
    ("keywords", "none"),
    [
        ({}, None),
        ({"internet_share": 0.5, "laser_mbps": 2000}, None),
        ({"laser_mbps": 1e9}, 1),
        ({"ground_mbps": None}, 0),
    ],
)
def test_the_losses_add_up_and_what_has_no_limit_loses_nothing(keywords, none, links):
    simulator = islgym.Simulator("MeshSmall-v0", **{"ground_mbps": 20_000} | keywords)
    routes = simulator.route(simulator.greedy()[:links])
    found = losses(routes)[:2]
    with_path_mbps = routes.demand_mbps[np.isfinite(routes.latency_ms)].sum()
    assert sum(found) == pytest.approx(with_path_mbps - routes.throughput_mbps)
    assert [mbps > 1e-3 for mbps in found] == [place != none for place in range(2)]
