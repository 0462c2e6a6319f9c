import numpy as np
import pytest

import islgym
import islgym_agents


@pytest.fixture(scope="session")
def small_run(tmp_path_factory):
    """A finished run. Tests that change it work on a copy."""
    return islgym_agents.train("islgym/Small-v0", tmp_path_factory.mktemp("runs") / "small", steps=200, progress=False)


@pytest.fixture
def no_pictures(monkeypatch):
    """They take longer than short runs do, and another test looks at them."""
    blank = np.zeros((2, 2, 3), np.uint8)
    monkeypatch.setattr("islgym_agents.learning.logger.TrainingLogger._picture", lambda _: blank)


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """A mesh of 48 satellites."""
    sites = tmp_path_factory.mktemp("sites") / "sites.csv"
    sites.write_text("name,lat,lon\na,0,0\nb,40,60\nc,-30,150\nd,50,-100\n")
    shell = {"planes": 6, "sats_per_plane": 8, "phasing": 1, "altitude_km": 2500, "max_range_km": 9000}
    return islgym.load_scenario("Mesh-v0", **shell, sites=sites, load_mbps=400_000, epochs=4)
