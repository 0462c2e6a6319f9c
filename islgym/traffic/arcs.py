"""The network in space as routing reads it. An *arc* is one direction of a link, and enters a satellite by a *port*."""

from typing import NamedTuple

import numpy as np

from islgym.physics import LIGHT_M_S, PLANE, POSITION, ROLL, distance_m
from islgym.support import Floats, Ints, kernel

AHEAD, BEHIND = 2, 3  # the ports of the ring. Ports 0 and 1 are the two sides.
GROUP = 4  # routing takes so many ports at a time
AGAINST_MOTION_S = 1e-9  # settles the tie between the two ways round a plane
LONGEST_SENDING_S = 1e6  # so that a link of almost no rate does not drown the other delays in rounding


class Arcs(NamedTuple):
    """Each array is (satellites, ports), and is about the arc that comes in."""

    sender: Ints  # the number of satellites, for a port without a link
    sender_port: Ints
    mbps: Floats
    delay_s: Floats


@kernel
def make_arcs(positions: Floats, pairs: Ints, ports: Ints, mbps: Floats, packet_megabits: float) -> Arcs:
    """Of links between (n, 2) satellites, with the port of each end and the rate that it sends."""
    highest = 0
    for link in range(len(ports)):
        highest = max(highest, ports[link, 0], ports[link, 1])
    shape = len(positions), GROUP * (highest // GROUP + 1)
    arcs = Arcs(
        np.full(shape, len(positions), np.uint32), np.zeros(shape, np.uint32), np.zeros(shape), np.full(shape, np.inf)
    )
    for link in range(len(pairs)):
        flight_s = max(distance_m(positions, pairs[link, 0], pairs[link, 1]), 1.0) / LIGHT_M_S
        for end in range(2):
            u, v = pairs[link, end], pairs[link, 1 - end]
            at = v, ports[link, 1 - end]
            arcs.sender[at] = u
            arcs.sender_port[at] = ports[link, end]
            arcs.mbps[at] = mbps[link, end]
            ahead_m = 0.0
            for axis in range(3):
                ahead_m += positions[u, ROLL + axis] * positions[v, POSITION + axis]
            backwards = positions[u, PLANE] == positions[v, PLANE] and ahead_m < 0
            if mbps[link, end] > 0:
                sending_s = min(packet_megabits / mbps[link, end], LONGEST_SENDING_S)
                arcs.delay_s[at] = flight_s + AGAINST_MOTION_S * backwards + sending_s
    return arcs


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
