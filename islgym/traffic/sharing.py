"""Weighted max-min fair sharing, by progressive filling.

All pairs get the same rising share of their demand, the *level*. When an arc fills, the pairs that cross it stay at
that level. In a source's tree of paths those pairs are one branch, so they are stopped together.

Tables of what can fill are (satellites, ports + 2): the arcs that come in, then the satellite's uplinks together, and
its downlinks together.
"""

from typing import NamedTuple

import numpy as np

from islgym.support import Floats, Ints, kernel, lookup, unsigned
from islgym.traffic.arcs import GROUP, Arcs
from islgym.traffic.ground import Ground
from islgym.traffic.routing import Paths, four
from islgym.traffic.trees import Trees, branches

UP, DOWN = -2, -1  # the last two columns


class Shares(NamedTuple):
    throughput_mbps: float
    level: Floats  # (satellites + 1, sources): the share of its demand that a pair gets whose last satellite this is
    offered_mbps: Floats  # the demand whose paths cross each thing that can fill
    carried_mbps: Floats
    filled_at: Floats  # the level at which each filled, or 1


def share_out_capacity(
    arcs: Arcs, ground: Ground, paths: Paths, trees: Trees, residual_mbps: Floats, portion: float
) -> Shares:
    """Each pair asks for this portion of its demand."""
    demand = branches(ground, paths, trees, arcs.sender.shape[1])
    part_mbps = ground.demand.part_mbps * portion
    return Shares(*_fill(arcs.sender, arcs.sender_port, paths.port, *demand, residual_mbps, part_mbps))


@kernel
def _fill(
    sender: Ints, sender_port: Ints, port: Ints, leaving: Floats, branch: Floats, sums: Floats, residual_mbps: Floats,
    part_mbps: float,
) -> tuple[float, Floats, Floats, Floats, Floats]:  # fmt: skip
    """It takes each pair that stops out of the three tables of `branches`."""
    satellites, ports = sender.shape
    sites = port.shape[1]
    width = unsigned(ports + 2)
    rising = sums.ravel()

    # The level at which a thing fills only rises as others fill, so a heap of old values finds the next one.
    residual = np.empty(len(rising))
    stopped = np.zeros(len(rising))
    offered_mbps = np.empty(residual_mbps.shape)
    keys = np.empty(len(rising))
    heap = np.empty(len(rising), np.uint32)
    count = 0
    for v in range(satellites):
        for entry in range(width):
            resource = v * width + entry
            residual[resource] = residual_mbps[v, entry] / part_mbps
            offered_mbps[v, entry] = rising[resource] * part_mbps
            if rising[resource] > max(residual[resource], 0.0):
                keys[count] = residual[resource] / rising[resource]
                heap[count] = resource
                count += 1
    for place in range(count // 2, -1, -1):
        _sink(keys, heap, count, place)

    levels = np.ones(port.shape)
    filled_at = np.ones(residual_mbps.shape)
    queue = np.empty(satellites * sites + 1, np.uint32)  # satellites, each in the tree of one of `sources`
    sources = np.empty(len(queue), np.uint32)
    level = 0.0
    while count:
        full = heap[0]
        fills_at = (residual[full] - stopped[full]) / rising[full] if rising[full] else 1.0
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
            queue[found], sources[found] = root, s
            found += np.uint64(leaving[root, s] > 0 if downlink else (port[root, s] == entry) & (branch[root, s] > 0))
        for place in range(found):  # back to each source
            s = sources[place]
            parts = leaving[root, s] if downlink else branch[root, s]
            v = root
            while True:
                way = unsigned(port[v, s])
                _stop(rising, stopped, unsigned(v * width + way), parts, level)
                branch[v, s] -= parts
                if way == ports:
                    break
                v = sender[v, way]
        # And out along all the branches, breadth first, so that no step has to wait for the one before.
        done = np.uint64(0)
        while done < found:
            v, s = queue[done], sources[done]
            done += np.uint64(1)
            _stop(rising, stopped, unsigned(v * width + ports + 1), leaving[v, s], level)
            leaving[v, s] = 0
            levels[v, s] = min(levels[v, s], level)
            if downlink:
                continue
            _stop(rising, stopped, unsigned(v * width + port[v, s]), branch[v, s], level)
            branch[v, s] = 0
            for first in range(0, ports, GROUP):
                children, ways_in = four(sender, v, first), four(sender_port, v, first)
                for way in range(GROUP):
                    child = queue[found] = children[way]
                    sources[found] = s
                    found += np.uint64((port[child, s] == ways_in[way]) & (branch[child, s] > 0))

    carried_mbps = np.empty(residual_mbps.shape)
    throughput_mbps = 0.0
    for v in range(satellites):
        for entry in range(width):
            carried_mbps[v, entry] = (stopped[v * width + entry] + rising[v * width + entry]) * part_mbps
        throughput_mbps += carried_mbps[v, ports + 1]
    return throughput_mbps, levels, offered_mbps, carried_mbps, filled_at


@lookup
def _stop(rising: Floats, stopped: Floats, resource: int, parts: float, level: float) -> None:
    rising[resource] -= parts
    stopped[resource] += level * parts


@lookup
def _sink(keys: Floats, heap: Ints, count: int, place: int) -> None:
    """Move an entry down a heap that is ordered by key, and then by number."""
    key, resource = keys[place], heap[place]
    while 2 * place + 1 < count:
        left = 2 * place + 1
        right = min(left + 1, count - 1)
        child = left + int((keys[right] < keys[left]) | ((keys[right] == keys[left]) & (heap[right] < heap[left])))
        if key < keys[child] or (key == keys[child] and resource < heap[child]):
            break
        keys[place], heap[place] = keys[child], heap[child]
        place = child
    keys[place], heap[place] = key, resource
