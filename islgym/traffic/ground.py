"""The sites' side of the network: the demand, and which satellites each site can use at an instant.

Routing works on all sources at once, in the lanes of vector instructions. So its arrays have the source on the last
axis, padded to a whole number of vectors.
"""

import math
from typing import NamedTuple

import numpy as np

from islgym.orbits import EARTH_RADIUS_M
from islgym.physics import HORIZON, LIGHT_M_S, POSITION
from islgym.sites import Sites
from islgym.support import Floats, Ints, kernel
from islgym.support.lanes import LANES

EARTH_TURN_RAD_S = 7.292115e-5
ALL_DEMAND = 2.0**52  # demand is counted in whole parts of this, so that what is added can be taken off exactly


class Demand(NamedTuple):
    """An epoch's demand. Its tables, other than `mbps`, are by [target, source]."""

    mbps: Floats  # by [source, target]
    total_mbps: float
    site_mbps: Floats  # what each site sends and receives
    heaviest: Ints  # the sites in falling order of that
    parts: Floats
    part_mbps: float
    over_ground_s: Floats  # the great-circle distance over c


class Ground(NamedTuple):
    """The sites at one instant."""

    demand: Demand
    earth_angle_rad: float
    position_m: Floats  # (sites, 3), inertial, and NaN for the Internet
    satellites: int
    bounds: Ints  # site i sees in_view[bounds[i] : bounds[i + 1]]
    in_view: Ints
    delay_s: Floats  # to each of those

    @property
    def uplink_s(self) -> Floats:
        """(satellites, sites): the same delays as a table, which is infinite out of view."""
        table_s = np.full((self.satellites, len(self.position_m)), np.inf)
        table_s[self.in_view, np.repeat(np.arange(len(self.position_m)), np.diff(self.bounds))] = self.delay_s
        return table_s


def gravity_mbps(weight: Floats, load_mbps: float) -> Floats:
    """Demand between different sites in proportion to the product of their weights, and `load_mbps` in all."""
    scaled = weight / (weight.max() or 1)
    products = np.outer(scaled, scaled)
    np.fill_diagonal(products, 0)
    return np.asarray(products / (products.sum() or 1) * load_mbps)


def make_demand(mbps: Floats, over_ground_s: Floats) -> Demand:
    total_mbps = float(mbps.sum())
    part_mbps = (total_mbps or 1) / ALL_DEMAND
    parts = np.zeros(over_ground_s.shape)
    parts[:, : len(mbps)] = np.rint(mbps.T / part_mbps)
    site_mbps = mbps.sum(axis=0) + mbps.sum(axis=1)
    return Demand(mbps, total_mbps, site_mbps, np.argsort(-site_mbps, kind="stable"), parts, part_mbps, over_ground_s)


def times_over_ground_s(sites: Sites, gateways: Sites | None) -> Floats:
    """With gateways, the last site is the Internet, which is as far away as the nearest of them."""
    over_ground_s = _great_circles_s(sites, sites)
    if gateways is not None:
        over_ground_s[-1] = over_ground_s[:, -1] = np.nan_to_num(_great_circles_s(sites, gateways).min(axis=1))
    return np.pad(over_ground_s, ((0, 0), (0, -len(over_ground_s) % LANES)))


def make_ground(
    sites: Sites,
    gateways: Sites | None,
    demand: Demand,
    earth_angle_rad: float,
    positions: Floats,
    min_elevation_deg: float,
) -> Ground:
    """The Internet sees each satellite that a gateway sees, at the delay of the nearest."""
    sin_elevation = math.sin(math.radians(min_elevation_deg))
    position_m = EARTH_RADIUS_M * _directions(sites, earth_angle_rad)
    places_m = position_m
    if gateways is not None:
        places_m = np.concatenate((position_m[:-1], EARTH_RADIUS_M * _directions(gateways, earth_angle_rad)))
    bounds, in_view, delay_s = _look_up(places_m, len(position_m), positions, sin_elevation)
    return Ground(demand, earth_angle_rad, position_m, len(positions), bounds, in_view.copy(), delay_s.copy())


def _great_circles_s(sites: Sites, others: Sites) -> Floats:
    axes = zip(_directions(sites, 0.0).T, _directions(others, 0.0).T, strict=True)
    half_chord = np.sqrt(sum((own[:, None] - other) ** 2 for own, other in axes)) / 2  # exactly 0 in the same place
    return np.asarray(2 * EARTH_RADIUS_M / LIGHT_M_S * np.arcsin(np.minimum(half_chord, 1)))


def _directions(sites: Sites, earth_angle_rad: float) -> Floats:
    latitude = np.radians(sites.latitude_deg)
    east = np.radians(sites.longitude_deg) + earth_angle_rad
    from_axis = np.cos(latitude)
    towards = np.empty((len(east), 3))
    towards[:, 0] = from_axis * np.cos(east)
    towards[:, 1] = from_axis * np.sin(east)
    towards[:, 2] = np.sin(latitude)
    return towards


@kernel
def _look_up(places_m: Floats, sites: int, positions: Floats, sin_elevation: float) -> tuple[Ints, Ints, Floats]:
    """The last three fields of a `Ground`. Each site has one of the places, and the last has all that are left."""
    satellites = len(positions)
    at = np.empty((3, satellites))
    for v in range(satellites):
        for axis in range(3):
            at[axis, v] = positions[v, POSITION + axis] * (positions[v, HORIZON] >= 0)  # nobody sees the Earth's centre
    bounds = np.empty(sites + 1, np.int64)
    in_view = np.empty(sites * satellites + 1, np.uint32)  # pages that stay untouched cost nothing
    delay_s = np.empty(len(in_view))
    nearest_s = np.empty(satellites)
    bounds[0] = found = np.uint64(0)
    for place in range(len(places_m)):
        x, y, z = places_m[place]
        for v in range(satellites):
            ray = at[0, v] - x, at[1, v] - y, at[2, v] - z
            slant_m = math.sqrt(ray[0] ** 2 + ray[1] ** 2 + ray[2] ** 2)
            seen = ray[0] * x + ray[1] * y + ray[2] * z >= EARTH_RADIUS_M * slant_m * sin_elevation
            own_s = slant_m * (1 / LIGHT_M_S) if seen else np.inf
            nearest_s[v] = own_s if place < sites else min(own_s, nearest_s[v])
        if place < sites - 1 or place == len(places_m) - 1:
            for v in range(satellites):
                in_view[found] = v
                delay_s[found] = nearest_s[v]
                found += np.uint64(nearest_s[v] < np.inf)
            bounds[min(place + 1, sites)] = found
    return bounds, in_view[:found], delay_s[:found]
