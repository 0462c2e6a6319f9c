"""Weighted max-min fair sharing, by progressive filling.

All pairs get the same rising share of their demand, the *level*. When an arc fills, the pairs that cross it stay at
that level. In a source's tree of paths those pairs are one branch, so they are stopped together.

Tables of what can fill are (satellites, ports + 2): the arcs that come in, then the satellite's uplinks together, and
its downlinks together.
"""

from typing import NamedTuple

import numpy as np

from islgym.support import Floats, Ints, formula, kernel, unsigned
from islgym.support.lanes import (
    LANES,
    differ,
    if_equal,
    read,
    spread,
    total,
    write,
)
from islgym.traffic.arcs import GROUP, Arcs
from islgym.traffic.ground import Ground
from islgym.traffic.routing import Paths, four, four_spread, pass_on

UP, DOWN = -2, -1  # the last two columns


class Shares(NamedTuple):
    throughput_mbps: float
    level: Floats  # (satellites + 1, sources): the share of its demand that a pair gets whose last satellite this is
    offered_mbps: Floats  # the demand whose paths cross each thing that can fill
    carried_mbps: Floats
    filled_at: Floats  # the level at which each filled, or 1


@kernel
def share_out_capacity(arcs: Arcs, ground: Ground, paths: Paths, room_mbps: Floats, portion: float) -> Shares:
    """Each pair asks for this portion of its demand."""
    sender, sender_port, port = arcs.sender, arcs.sender_port, paths.port
    satellites, ports = sender.shape
    sites = len(ground.position_m)
    width = unsigned(ports + 2)
    part_mbps = ground.demand.part_mbps * portion
    leaving, branch, sums = _branches(arcs, ground, paths)  # from here on, of the pairs that are still rising
    rising = sums.ravel()

    # The level at which a thing fills only rises as others fill, so a heap of old values finds the next one.
    room = np.empty(len(rising))
    stopped = np.zeros(len(rising))
    offered_mbps = np.empty(room_mbps.shape)
    keys = np.empty(len(rising))
    heap = np.empty(len(rising), np.uint32)
    count = 0
    for v in range(satellites):
        for entry in range(width):
            thing = v * width + entry
            room[thing] = room_mbps[v, entry] / part_mbps
            offered_mbps[v, entry] = rising[thing] * part_mbps
            if rising[thing] > max(room[thing], 0.0):
                keys[count] = room[thing] / rising[thing]
                heap[count] = thing
                count += 1
    for place in range(count // 2, -1, -1):
        _sink(keys, heap, count, place)

    levels = np.ones(port.shape)
    filled_at = np.ones(room_mbps.shape)
    waiting = np.empty(satellites + ports, np.uint32)
    sources = np.empty(sites + 1, np.uint32)
    level = 0.0
    while count:
        full = heap[0]
        fills_at = (room[full] - stopped[full]) / rising[full] if rising[full] else 1.0
        if fills_at >= 1:
            count -= 1
            keys[0], heap[0] = keys[count], heap[count]
            _sink(keys, heap, count, 0)
            continue
        if fills_at > keys[0]:
            keys[0] = fills_at
            _sink(keys, heap, count, 0)
            continue
        level = max(level, fills_at)
        root = unsigned(full // width)
        entry = int(full % width)
        filled_at[root, entry] = level
        downlink = entry > ports
        found = np.uint64(0)
        for s in range(sites):
            sources[found] = s
            found += np.uint64(leaving[root, s] > 0 if downlink else (port[root, s] == entry) & (branch[root, s] > 0))
        for place in range(found):
            s = sources[place]
            parts = leaving[root, s] if downlink else branch[root, s]
            v = root
            while True:  # back to the source
                thing = unsigned(v * width + port[v, s])
                rising[thing] -= parts
                stopped[thing] += level * parts
                branch[v, s] -= parts
                if port[v, s] == ports:
                    break
                v = sender[v, unsigned(port[v, s])]
            waiting[0] = root
            depth = np.uint64(1)
            while depth:  # and out along the branch
                depth -= np.uint64(1)
                v = waiting[depth]
                if v != root:
                    thing = unsigned(v * width + port[v, s])
                    rising[thing] -= branch[v, s]
                    stopped[thing] += level * branch[v, s]
                    branch[v, s] = 0
                thing = unsigned(v * width + ports + 1)
                rising[thing] -= leaving[v, s]
                stopped[thing] += level * leaving[v, s]
                leaving[v, s] = 0
                levels[v, s] = min(levels[v, s], level)
                for way in range(0 if downlink else ports):
                    child = waiting[depth] = sender[v, way]
                    depth += np.uint64((port[child, s] == sender_port[v, way]) & (branch[child, s] > 0))

    carried_mbps = np.empty(room_mbps.shape)
    throughput_mbps = 0.0
    for v in range(satellites):
        for entry in range(width):
            carried_mbps[v, entry] = (stopped[v * width + entry] + rising[v * width + entry]) * part_mbps
        throughput_mbps += carried_mbps[v, ports + 1]
    return Shares(throughput_mbps, levels, offered_mbps, carried_mbps, filled_at)


@formula
def _sink(keys: Floats, heap: Ints, count: int, place: int) -> None:
    """Move an entry down a heap that is ordered by key, and then by number."""
    key, thing = keys[place], heap[place]
    while 2 * place + 1 < count:
        left = 2 * place + 1
        right = min(left + 1, count - 1)
        child = left + int((keys[right] < keys[left]) | ((keys[right] == keys[left]) & (heap[right] < heap[left])))
        if key < keys[child] or (key == keys[child] and thing < heap[child]):
            break
        keys[place], heap[place] = keys[child], heap[child]
        place = child
    keys[place], heap[place] = key, thing


@kernel
def _branches(arcs: Arcs, ground: Ground, paths: Paths) -> tuple[Floats, Floats, Floats]:
    """In parts: each source's demand that goes down from each satellite, all that passes it, and the sums by port."""
    sender, sender_port, port, last = arcs.sender, arcs.sender_port, paths.port, paths.last
    satellites, ports = sender.shape
    leaving, branch = np.zeros(port.shape), np.zeros(port.shape)
    zero = spread(0)
    for target in range(len(last)):
        for place in range(ground.bounds[target], ground.bounds[target + 1]):
            v = ground.in_view[place]
            for s in range(0, port.shape[1], LANES):
                down = if_equal(read(last, (target, s)), spread(v), read(ground.demand.parts, (target, s)), zero)
                write(leaving, (v, s), read(leaving, (v, s)) + down)

    stale = np.ones(satellites + 1, np.bool_)
    so_far = np.empty((1, port.shape[1]))  # from the groups of ports before
    busy = upwards = True
    while busy:
        busy = False
        for turn in range(satellites):
            u = unsigned(turn if upwards else satellites - 1 - turn)
            if not stale[u]:
                continue
            changed = False
            for first in range(0, ports, GROUP):
                children, ways_in = four(sender, u, first), four_spread(sender_port, u, first)
                for s in range(0, port.shape[1], LANES):
                    passing = read(so_far, (0, s)) if first else read(leaving, (u, s))
                    for way in range(GROUP):
                        at = children[way], s
                        passing = passing + if_equal(read(port, at), ways_in[way], read(branch, at), zero)
                    if first + GROUP < ports:
                        write(so_far, (0, s), passing)
                    else:
                        changed |= differ(passing, read(branch, (u, s)))
                        write(branch, (u, s), passing)
            busy |= pass_on(stale, sender, u, changed)
        upwards = not upwards

    sums = np.empty((satellites, ports + 2))
    for v in range(satellites):
        for entry in range(ports + 2):
            parts = zero
            for s in range(0, port.shape[1], LANES):
                by_port = if_equal(read(port, (v, s)), spread(entry), read(branch, (v, s)), zero)
                parts = parts + (by_port if entry <= ports else read(leaving, (v, s)))
            sums[v, entry] = total(parts)
    return leaving, branch, sums
