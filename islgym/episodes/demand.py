"""Who sends how much to whom: the sites, the Internet and its gateways, and the model of their demand."""

from functools import cached_property

import numpy as np

from islgym.scenario import Scenario
from islgym.sites import Sites, read_demand, read_sites
from islgym.support import Floats, InputError
from islgym.traffic import gravity_mbps, times_over_ground_s

INTERNET = "Internet"
DOWNLOAD_SHARE = 0.8  # of a site's traffic with the Internet
BUSIEST_HOUR = 21
HUBS = {
    "Seattle": (47.6, -122.3),
    "Los Angeles": (34.1, -118.2),
    "Ashburn": (39.0, -77.5),
    "Miami": (25.8, -80.2),
    "São Paulo": (-23.5, -46.6),
    "London": (51.5, -0.1),
    "Frankfurt": (50.1, 8.7),
    "Johannesburg": (-26.2, 28.0),
    "Dubai": (25.2, 55.3),
    "Singapore": (1.35, 103.8),
    "Tokyo": (35.7, 139.7),
    "Sydney": (-33.9, 151.2),
}


class DemandModel:
    """It is the same in every episode.

    Attributes:
        sites: With an `internet_share`, the last is the Internet, which has no weight and no place.
        gateways: Where the Internet is reached, or None.
        file_mbps: (sources, targets), from the scenario's demand file if it has one.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.sites = read_sites(scenario.sites, scenario.heaviest_sites)
        self.gateways = None
        if scenario.internet_share:
            self.sites = _with_internet(self.sites)
            self.gateways = read_sites(scenario.gateways) if scenario.gateways else _hubs()
        self.file_mbps = read_demand(scenario.demand, self.sites) if scenario.demand else None

    def mbps(self, scenario: Scenario, z: Floats, greenwich_hour: float) -> Floats:
        """(sources, targets), given each site's standard normal `z` and the solar time at Greenwich."""
        load_mbps = scenario.load_mbps
        if self.file_mbps is not None:
            return self.file_mbps * (load_mbps / (self.file_mbps.sum() or 1) if load_mbps else 1.0)
        assert load_mbps is not None
        weight = self.sites.weight * np.exp(scenario.demand_spread * z)
        if scenario.daily_swing:
            hour = greenwich_hour + np.nan_to_num(self.sites.longitude_deg) / 15
            weight *= 1 + scenario.daily_swing * np.cos(2 * np.pi * (hour - BUSIEST_HOUR) / 24)
        mbps = gravity_mbps(weight, load_mbps * (1 - scenario.internet_share))
        if scenario.internet_share:
            own_mbps = load_mbps * scenario.internet_share * weight / (weight.sum() or 1)
            mbps[-1] = DOWNLOAD_SHARE * own_mbps
            mbps[:, -1] = (1 - DOWNLOAD_SHARE) * own_mbps
        return mbps

    @cached_property
    def over_ground_s(self) -> Floats:
        return times_over_ground_s(self.sites, self.gateways)


def _hubs() -> Sites:
    latitude_deg, longitude_deg = np.array(list(HUBS.values())).T
    return Sites(tuple(HUBS), latitude_deg, longitude_deg, np.ones(len(HUBS)))


def _with_internet(sites: Sites) -> Sites:
    if INTERNET in sites.names:
        raise InputError(f"sites: with an internet_share the name {INTERNET!r} is taken, so rename that site.")
    latitude_deg = np.append(sites.latitude_deg, np.nan)
    longitude_deg = np.append(sites.longitude_deg, np.nan)
    return Sites((*sites.names, INTERNET), latitude_deg, longitude_deg, np.append(sites.weight, 0.0))
