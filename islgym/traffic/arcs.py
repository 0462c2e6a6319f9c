"""The network in space as routing reads it. An *arc* is one direction of a link, and enters a satellite by a *port*."""

from typing import NamedTuple

import numpy as np

from islgym.physics import LIGHT_M_S, Radio, aimed_mbps, distance_m, satellite_of, side_of
from islgym.support import Floats, Ints, formula, kernel

AHEAD, BEHIND = 2, 3  # the ports of the ring. Ports 0 and 1 are the two sides.
PORTS = 4
AGAINST_MOTION_S = 1e-9  # settles the tie between the two ways round a ring
LONGEST_SENDING_S = 1e6  # so that a link of almost no rate does not drown the other delays in rounding


class Arcs(NamedTuple):
    """Each array is (satellites, PORTS), and is about the arc that comes in."""

    sender: Ints  # the number of satellites, for a port without a link
    sender_port: Ints
    mbps: Floats
    delay_s: Floats
    packet_megabits: float


@formula
def _add(arcs: Arcs, sender: int, sender_port: int, receiver: int, port: int, mbps: float, flight_s: float) -> None:
    at = receiver, port
    arcs.sender[at], arcs.sender_port[at], arcs.mbps[at] = sender, sender_port, mbps
    arcs.delay_s[at] = flight_s + min(arcs.packet_megabits / mbps, LONGEST_SENDING_S) if mbps > 0 else np.inf


@kernel
def ring_arcs(radio: Radio, sky: Floats, rings: Ints, ring_mbps: float, packet_bytes: int) -> Arcs:
    """The network of the rings alone. With a `ring_mbps` of 0, rates are those of two aimed antennas."""
    shape = len(sky), PORTS
    sender, sender_port = np.full(shape, len(sky), np.uint32), np.zeros(shape, np.uint32)
    arcs = Arcs(sender, sender_port, np.zeros(shape), np.full(shape, np.inf), 8e-6 * packet_bytes)
    for ring in range(len(rings)):
        u, v = rings[ring, 0], rings[ring, 1]
        length_m = max(distance_m(sky, u, v), 1.0)
        mbps = ring_mbps or aimed_mbps(radio, length_m)
        _add(arcs, u, AHEAD, v, BEHIND, mbps, length_m / LIGHT_M_S)
        _add(arcs, v, BEHIND, u, AHEAD, mbps, length_m / LIGHT_M_S + AGAINST_MOTION_S)
    return arcs


@kernel
def with_links(rings: Arcs, sky: Floats, ends: Ints, mbps: Floats) -> Arcs:
    """The rings and these links, with the (links, 2) rates that their two ends send."""
    arcs = Arcs(
        rings.sender.copy(), rings.sender_port.copy(), rings.mbps.copy(), rings.delay_s.copy(), rings.packet_megabits
    )
    for link in range(len(ends)):
        a, b = ends[link, 0], ends[link, 1]
        u, v = satellite_of(a), satellite_of(b)
        flight_s = max(distance_m(sky, u, v), 1.0) / LIGHT_M_S
        _add(arcs, u, side_of(a), v, side_of(b), mbps[link, 0], flight_s)
        _add(arcs, v, side_of(b), u, side_of(a), mbps[link, 1], flight_s)
    return arcs
