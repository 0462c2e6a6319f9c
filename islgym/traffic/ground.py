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
    parts: Floats
    part_mbps: float
    over_ground_s: Floats  # the great-circle distance over c


class Ground(NamedTuple):
    """The sites at one instant."""

    demand: Demand
    earth_angle_rad: float
    position_m: Floats  # (sites, 3), inertial, and NaN for the Internet
    uplink_s: Floats  # (satellites + 1, sources), infinite out of view and in the last row, which is nobody's
    bounds: Ints  # site i sees in_view[bounds[i] : bounds[i + 1]]
    in_view: Ints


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
    return Demand(mbps, total_mbps, parts, part_mbps, over_ground_s)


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
    uplink_s = _uplinks_s(position_m, demand.parts.shape[1], positions, sin_elevation)
    if gateways is not None:
        gateway_m = EARTH_RADIUS_M * _directions(gateways, earth_angle_rad)
        uplink_s[:, len(position_m) - 1] = _uplinks_s(gateway_m, len(gateway_m), positions, sin_elevation).min(axis=1)
    return Ground(demand, earth_angle_rad, position_m, uplink_s, *_in_view(uplink_s, len(position_m)))


def _great_circles_s(sites: Sites, others: Sites) -> Floats:
    axes = zip(_directions(sites, 0.0).T, _directions(others, 0.0).T, strict=True)
    half_chord = np.sqrt(sum((own[:, None] - other) ** 2 for own, other in axes)) / 2  # exactly 0 in the same place
    return np.asarray(2 * EARTH_RADIUS_M / LIGHT_M_S * np.arcsin(np.minimum(half_chord, 1)))


def _directions(sites: Sites, earth_angle_rad: float) -> Floats:
    latitude, east = np.radians(sites.latitude_deg), np.radians(sites.longitude_deg) + earth_angle_rad
    towards, from_axis = np.empty((len(east), 3)), np.cos(latitude)
    towards[:, 0], towards[:, 1], towards[:, 2] = from_axis * np.cos(east), from_axis * np.sin(east), np.sin(latitude)
    return towards


@kernel
def _uplinks_s(position_m: Floats, padded: int, positions: Floats, sin_elevation: float) -> Floats:
    sites, satellites = len(position_m), len(positions)
    at = np.zeros((3, padded))
    for site in range(sites):
        for axis in range(3):
            at[axis, site] = position_m[site, axis]
    uplink_s = np.empty((satellites + 1, padded))
    for satellite in range(satellites + 1):
        row = positions[min(satellite, satellites - 1)]
        x, y, z = row[POSITION], row[POSITION + 1], row[POSITION + 2]
        listening = sites if satellite < satellites and row[HORIZON] >= 0 else 0
        for site in range(padded):
            ray = x - at[0, site], y - at[1, site], z - at[2, site]
            slant_m = math.sqrt(ray[0] ** 2 + ray[1] ** 2 + ray[2] ** 2)
            rise = ray[0] * at[0, site] + ray[1] * at[1, site] + ray[2] * at[2, site]
            seen = (rise >= EARTH_RADIUS_M * slant_m * sin_elevation) & (site < listening)
            uplink_s[satellite, site] = slant_m * (1 / LIGHT_M_S) if seen else np.inf
    return uplink_s


@kernel
def _in_view(uplink_s: Floats, sites: int) -> tuple[Ints, Ints]:
    satellites = len(uplink_s) - 1
    bounds = np.zeros(sites + 1, np.int64)
    in_view = np.empty(sites * satellites + 1, np.uint32)  # pages that stay untouched cost nothing
    found = np.uint64(0)
    for site in range(sites):
        for satellite in range(satellites):
            in_view[found] = satellite
            found += np.uint64(uplink_s[satellite, site] < np.inf)
        bounds[site + 1] = found
    return bounds, in_view[:found].copy()
