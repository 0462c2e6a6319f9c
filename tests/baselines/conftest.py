"""Tiny constellations, and searches over all their matchings that share no code with the baselines."""

import numpy as np
import pytest

import islgym
import islgym_baselines


@pytest.fixture
def tiny():
    """Keywords for nine satellites with about ten candidates, half of them between equal sides."""
    return {
        "planes": 3,
        "sats_per_plane": 3,
        "altitude_km": 2500,
        "pattern": "delta",
        "inclination_deg": 60,
        "antenna": "steering",
        "array_size": 2,
        "period_s": 120,
        "max_candidates": "all",
    }


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """A mesh of 48 satellites and six sites."""
    sites = tmp_path_factory.mktemp("sites") / "sites.csv"
    sites.write_text("name,lat,lon\na,0,0\nb,40,60\nc,-30,150\nd,50,-100\ne,20,110\nf,-20,-50\n")
    shell = {"planes": 6, "sats_per_plane": 8, "phasing": 1, "altitude_km": 2500, "max_range_km": 9000}
    return islgym.load_scenario("Mesh-v0", split="test", **shell, sites=sites, load_mbps=400_000, epochs=4)


@pytest.fixture
def matchings():
    def all_matchings(ends):
        """Every matching of the links, each as a list of their indices."""
        found = [([], set())]
        for link, antennas in enumerate(map(set, ends.tolist())):
            found += [([*links, link], used | antennas) for links, used in found if not used & antennas]
        return [links for links, _ in found]

    return all_matchings


@pytest.fixture
def play():
    def rewards(name, scenario, seeds=(0,), **options):
        """A baseline's rewards, as (episodes, epochs)."""
        env = islgym.make(scenario)
        policy = islgym_baselines.make(name, env, **options)
        return np.array([[step.reward for step in islgym.rollout(env, policy, seed)] for seed in seeds])

    return rewards
