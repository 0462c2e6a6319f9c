"""The network in space as routing reads it. An *arc* is one direction of a link, and enters a satellite by a *port*."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from islgym.physics import LIGHT_M_S, PLANE, POSITION, ROLL, distance_m
from islgym.scenario import PRESETS, Scenario
from islgym.support import Floats, Ints, formula, kernel

AHEAD, BEHIND = 2, 3  # the ports of the ring. Ports 0 and 1 are the two sides.
GROUP = 4  # routing takes so many ports at a time
AGAINST_MOTION_S = 1e-9  # settles the tie between the two ways round a plane
LONGEST_SENDING_S = 1e6  # so that a link of almost no rate does not drown the other delays in rounding
TIE_BREAK_S = 1e-12  # far more than rounding, and no more than 0.3 mm of light
PRIME = 2**31 - 1
_network = attrgetter(
    "planes", "sats_per_plane", "altitude_km", "phasing", "shells", "max_range_km", "terminals", "internet_share"
)
# The networks of these ids leave other ties to rounding, so that they keep their released numbers.
RELEASED = [_network(Scenario(**PRESETS[f"islgym/{name}-v0"])) for name in ("Mesh", "Traffic", "StarlinkTraffic")]


class Arcs(NamedTuple):
    """Each table is (satellites, ports), and is about the arc that comes in."""

    sender: Ints  # the number of satellites, for a port without a link
    mbps: Floats
    delay_s: Floats
    plane_starts: Ints  # plane i has the satellites from plane_starts[i] to plane_starts[i + 1]


def tie_break_s(scenario: Scenario) -> float:
    """A symmetric shell has routes of equal length. A fixed share of this on each arc's delay decides between them."""
    return 0.0 if _network(scenario) in RELEASED else TIE_BREAK_S


@kernel
def make_arcs(positions: Floats, pairs: Ints, ports: Ints, mbps: Floats, packet_megabits: float, tie_s: float) -> Arcs:
    """Of links between (n, 2) satellites, with the port of each end and the rate that it sends."""
    highest = 0
    for link in range(len(ports)):
        highest = max(highest, ports[link, 0], ports[link, 1])
    shape = len(positions), GROUP * (highest // GROUP + 1)
    starts = np.empty(len(positions) + 1, np.uint32)
    planes = 0
    for v in range(len(positions) + 1):
        starts[planes] = v
        planes += v in (0, len(positions)) or positions[v, PLANE] != positions[v - 1, PLANE]
    arcs = Arcs(np.empty(shape, np.uint32), np.empty(shape), np.empty(shape), starts[:planes])
    for v in range(len(positions)):
        for port in range(shape[1]):
            arcs.sender[v, port] = len(positions)
            arcs.mbps[v, port] = 0
            arcs.delay_s[v, port] = np.inf
    for link in range(len(pairs)):
        flight_s = max(distance_m(positions, pairs[link, 0], pairs[link, 1]), 1.0) / LIGHT_M_S
        for end in range(2):
            u = pairs[link, end]
            v = pairs[link, 1 - end]
            at = v, ports[link, 1 - end]
            arcs.sender[at] = u
            arcs.mbps[at] = mbps[link, end]
            ahead_m = 0.0
            for axis in range(3):
                ahead_m += positions[u, ROLL + axis] * positions[v, POSITION + axis]
            backwards = positions[u, PLANE] == positions[v, PLANE] and ahead_m < 0
            if mbps[link, end] > 0:
                sending_s = min(packet_megabits / mbps[link, end], LONGEST_SENDING_S)
                arcs.delay_s[at] = flight_s + AGAINST_MOTION_S * backwards + sending_s
            if tie_s:
                arcs.delay_s[at] += tie_s * _scatter(u, v)
    return arcs


@formula
def _scatter(u: int, v: int) -> float:
    """A number from 0 to 1 that follows no pattern in u and v, so that its sums along two routes differ."""
    number = 65_536 * np.int64(u) + np.int64(v)
    for _ in range(3):
        number = (number % PRIME) ** 2 + PRIME // 3
    return float(number % PRIME / PRIME)


@kernel
def ports_in_turn(pairs: Ints, satellites: int) -> Ints:
    """Each satellite gives its links the ports 0, 1, 2 and so on."""
    ports = np.empty((len(pairs), 2), np.int32)
    used = np.zeros(satellites, np.int32)
    for link in range(len(pairs)):
        for end in range(2):
            ports[link, end] = used[pairs[link, end]]
            used[pairs[link, end]] += 1
    return ports
