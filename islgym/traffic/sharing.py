"""Weighted max-min fair sharing, by progressive filling.

All pairs get the same rising share of their demand, the *level*. When an arc fills, the pairs that cross it stay at
that level. In a source's tree of paths those pairs are one branch, so they are stopped together.

Tables of what can fill are (satellites, ports + 2): the arcs that come in, then the satellite's uplinks together, and
its downlinks together.
"""

from typing import NamedTuple

import numpy as np

from islgym.support import ONE, Floats, Ints, lookup, typed_once, unsigned
from islgym.traffic.arcs import GROUP
from islgym.traffic.trees import UNSEEN, Branches, Trees

UP, DOWN = -2, -1  # the last two columns


class Loads(NamedTuple):
    """Tables of all that can fill, which each part adds to."""

    residual_mbps: Floats
    offered_mbps: Floats  # the demand whose paths cross each
    carried_mbps: Floats
    congestion: Floats  # the share of the routing that came after each filled: 0 if it has room to the end


class Shares(NamedTuple):
    """Of one part."""

    throughput_mbps: float
    level: Floats  # for each node, the share of its demand that a pair gets which is sent down from there
    carried_mbps: Floats
    filled_at: Floats  # the level at which each resource filled, or 1


@typed_once
def share_out_capacity(
    trees: Trees, branches: Branches, loads: Loads, part_mbps: float, part: int, of_parts: int
) -> Shares:
    """It uses up the `branches`, and adds to the `loads`.

    On Mesh-v0 rounding decides between some routes of later parts, so the order of these sums is part of its numbers.
    """
    node_at, _, satellite, way_in, parent, _ = trees
    leaving, passing, children, child_count, rising = branches
    satellites, width = loads.residual_mbps.shape
    down = width - 1

    # The level at which a resource fills only rises as others fill, so a heap of old values finds the next one.
    resources = satellites * width
    residual_mbps, offered_mbps = loads.residual_mbps.reshape(resources), loads.offered_mbps.reshape(resources)
    residual = np.empty(resources)
    stopped = np.zeros(len(rising))
    filled_at = np.empty((satellites, width))
    filled_at[:] = 1
    keys = np.empty(len(rising))
    heap = np.empty(len(rising), np.uint32)
    for resource in range(resources):
        residual[resource] = residual_mbps[resource] / part_mbps
        offered_mbps[resource] += rising[resource] * part_mbps
    count = 0
    for resource in range(resources):
        heap[unsigned(count)] = resource
        count += rising[resource] > max(residual[resource], 0.0)
    for place in range(count):
        keys[place] = residual[heap[place]] / rising[heap[place]]
    for place in range(count // 2, -1, -1):
        _sink(keys, heap, count, place)

    levels = np.empty(len(parent))
    for node in range(len(levels)):
        levels[node] = node > 0
    queue = np.empty(len(parent) + width, np.uint32)
    behind = np.empty(node_at.shape[1], np.uint32)
    taken = np.empty(len(behind))
    level = 0.0
    while count:
        full = heap[0]
        fills_at = (residual[full] - stopped[full]) / rising[full] if rising[full] else 1.0
        if fills_at >= 1 or fills_at > keys[0]:
            keys[0] = fills_at
            if fills_at >= 1:
                count -= 1
                keys[0] = keys[count]
                heap[0] = heap[count]
            _sink(keys, heap, count, 0)
            continue
        level = max(level, fills_at)
        root, entry = divmod(np.int64(full), width)
        filled_at[root, entry] = level
        loads.congestion[root, entry] = max(loads.congestion[root, entry], 1 - (part + level) / of_parts)
        found = np.uint64(0)
        crosses = leaving if entry == down else passing
        for s in range(node_at.shape[1]):
            node = queue[found] = unsigned(node_at[root, s] * (node_at[root, s] < UNSEEN))
            found += np.uint64(((way_in[node] == full) | (entry == down)) & (crosses[node] > 0))
        for place in range(found):
            node = queue[place]
            behind[place] = node if entry == down else parent[node]
            taken[place] = crosses[node]
        walking = found
        while walking:  # back to each source
            left = np.uint64(0)
            for place in range(walking):
                node = behind[place]
                parts = taken[left] = taken[place]
                _stop(rising, stopped, way_in[node], parts, level)
                passing[node] -= parts
                behind[left] = parent[node]
                left += np.uint64(parent[node] > 0)
            walking = left
        done = found if entry == down else np.uint64(0)
        while done < found:  # and out along all the branches
            node = queue[done]
            done += ONE
            for first in range(0, width - 2, GROUP):  # all places are copied, since a branch is hard to predict
                for way in range(GROUP):
                    queue[found + unsigned(first + way)] = children[node, unsigned(first + way)]
            found += child_count[node]
            child_count[node] = 0
        for place in range(found):
            node = queue[place]
            _stop(rising, stopped, unsigned(satellite[node] * width + down), leaving[node], level)
            levels[node] = min(levels[node], level if crosses[node] else 1.0)
            leaving[node] = 0
        for place in range(np.uint64(0) if entry == down else found):
            node = queue[place]
            _stop(rising, stopped, way_in[node], passing[node], level)
            passing[node] = 0

    carried_mbps, all_carried_mbps = np.empty(resources), loads.carried_mbps.reshape(resources)
    for resource in range(resources):
        carried_mbps[resource] = (stopped[resource] + rising[resource]) * part_mbps
        residual_mbps[resource] -= carried_mbps[resource]
        all_carried_mbps[resource] += carried_mbps[resource]
    throughput_mbps = 0.0
    for resource in range(down, resources, width):
        throughput_mbps += carried_mbps[resource]
    return Shares(throughput_mbps, levels, carried_mbps.reshape(satellites, width), filled_at)


@lookup
def _stop(rising: Floats, stopped: Floats, resource: int, parts: float, level: float) -> None:
    rising[resource] -= parts
    stopped[resource] += level * parts


@lookup
def _sink(keys: Floats, heap: Ints, count: int, place: int) -> None:
    """Move an entry down a heap that is ordered by key, and then by number."""
    key = keys[place]
    resource = heap[place]
    while 2 * place + 1 < count:
        left = 2 * place + 1
        right = min(left + 1, count - 1)
        child = left + int((keys[right] < keys[left]) | ((keys[right] == keys[left]) & (heap[right] < heap[left])))
        if key < keys[child] or (key == keys[child] and resource < heap[child]):
            break
        keys[place] = keys[child]
        heap[place] = heap[child]
        place = child
    keys[place] = key
    heap[place] = resource
