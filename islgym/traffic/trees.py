"""Sums along each source's tree of paths: demand towards its root, and delay away from it.

A *node* is a satellite in the tree of one source. Only those on the path of some pair are numbered, which is a third
of them or less, so that their tables stay in the processor's cache. Node 0 is nobody, and the parent of the roots.

The loops go breadth first through all trees at once, so that no step has to wait for the one before.
"""

from typing import NamedTuple

import numpy as np

from islgym.support import ONE, Floats, Ints, kernel, lookup, typed_once, unsigned

UNSEEN = 2**31  # more than any node


class Trees(NamedTuple):
    node_at: Ints  # (satellites + 1, sources), or UNSEEN plus the port by which the path comes in
    last: Ints  # (targets, sources): the node that sends down, or nobody
    satellite: Ints  # of each node
    way_in: Ints  # of each node: its arc or uplink, as a place in the flattened table of all that can fill
    parent: Ints
    order: Ints  # of all nodes but nobody: each comes before its parent


class Branches(NamedTuple):
    """The demand in the trees, in parts. Sharing takes each pair out of these as it stops."""

    leaving: Floats  # at each node, what goes down
    passing: Floats  # and that together with all that goes on
    children: Ints  # (nodes, ports)
    child_count: Ints
    crossing: Floats  # for all that can fill, flattened, and then dummies for nobody


@kernel
def trees_of(sender: Ints, port: Ints, last_satellite: Ints, parts: Floats) -> tuple[Trees, Branches]:
    """From `Paths.port` and `Paths.last`, and `Demand.parts`."""
    satellites, ports = sender.shape
    sites, sources = last_satellite.shape
    width = unsigned(ports + 2)
    comes_from = np.empty(satellites * width, np.uint32)
    for v in range(satellites):
        for entry in range(ports):
            comes_from[v * width + entry] = sender[v, entry]
        comes_from[v * width + ports] = satellites
    node_at = np.empty((satellites + 1, sources), np.uint32)
    for v in range(satellites + 1):
        for s in range(sources):
            node_at[v, s] = (UNSEEN + unsigned(port[v, s])) * (v < satellites)
    most = satellites * sites + 2  # pages that stay untouched cost nothing
    satellite = np.empty(most, np.uint32)
    source = np.empty(most, np.uint32)
    way_in = np.empty(most, np.uint32)
    parent = np.empty(most, np.uint32)
    leaving = np.empty(most)
    child_count = np.zeros(most, np.uint8)
    leaving[: sites * sites + 1] = 0
    last = np.zeros((sites, sources), np.uint32)

    count = ONE
    for target in range(sites):
        for s in range(unsigned(sites)):
            v = min(unsigned(last_satellite[target, s]), unsigned(satellites))
            node, is_new = _number(node_at, satellite, source, way_in, count, v, s)
            last[target, s] = node
            leaving[node] += parts[target, s]
            count += is_new
    path_ends = count
    child = ONE
    while child < count:
        way = way_in[child] = unsigned(satellite[child] * width + way_in[child] - UNSEEN)
        node, is_new = _number(node_at, satellite, source, way_in, count, comes_from[way], source[child])
        parent[child] = node
        child_count[node] += 1
        count += is_new
        child += ONE
    nodes = np.int64(count)
    leaving[path_ends:nodes] = leaving[0] = satellite[0] = parent[0] = 0
    way_in[0] = len(comes_from)
    child_count[0] = 1

    # Kahn's topological sort: a node's turn comes when it waits for no more children.
    passing = np.empty(nodes)
    waiting = np.empty(nodes, np.uint8)
    for child in range(count):
        passing[child] = leaving[child]
        waiting[child] = child_count[child]
    children = np.empty((nodes, ports), np.uint32)
    crossing = np.zeros(len(comes_from) + width)
    order = np.empty(nodes, np.uint32)
    found = np.uint64(0)
    for child in range(ONE, path_ends):
        order[found] = child
        found += np.uint64(waiting[child] == 0)
    for place in range(nodes - 1):
        at = order[place]
        demand = passing[at]
        above = order[found] = parent[at]
        passing[above] += demand
        crossing[way_in[at]] += demand
        left = waiting[above] = unsigned(waiting[above] - (above > 0))
        children[above, left] = at
        found += np.uint64(left == 0)
    for v in range(unsigned(satellites)):  # what comes in and does not go on goes down
        for way in range(v * width, (v + ONE) * width - ONE):
            crossing[(v + ONE) * width - ONE] += crossing[way]
            crossing[(comes_from[way] + ONE) * width - ONE] -= crossing[way]
    trees = Trees(node_at, last, satellite[:nodes], way_in[:nodes], parent[:nodes], order[: nodes - 1])
    return trees, Branches(leaving, passing, children, child_count, crossing)


@lookup
def _number(node_at: Ints, satellite: Ints, source: Ints, way_in: Ints, unused: int, v: int, s: int) -> tuple[int, int]:
    """The node of satellite v in the tree of s, and 1 if there was none yet, so that it got the number `unused`."""
    satellite[unused] = v
    source[unused] = s
    old = way_in[unused] = node_at[v, s]
    node = node_at[v, s] = min(old, unused)
    return node, unsigned(old // UNSEEN)


@typed_once
def latencies_s(trees: Trees, arc_s: Floats, bounds: Ints, in_view: Ints, ground_s: Floats) -> Floats:
    """(targets, sources): the delay along paths that were chosen by other costs. The last three are a `Ground`'s."""
    node_at, last, satellite, way_in, parent, order = trees
    satellites, ports = arc_s.shape
    hop_s = np.zeros(satellites * (ports + 2))
    for v in range(satellites):
        for entry in range(ports):
            hop_s[v * (ports + 2) + entry] = arc_s[v, entry]
    time_s = np.empty(len(parent))  # a root's is that of its uplink, and it takes no hop
    for source in range(len(last)):
        for place in range(bounds[source], bounds[source + 1]):
            node = node_at[in_view[place], source]
            time_s[node if node < UNSEEN else 0] = ground_s[place]
    for place in range(len(order) - 1, -1, -1):
        at = order[unsigned(place)]
        time_s[at] = hop_s[way_in[at]] + time_s[parent[at] or at]
    time_s[0] = np.inf

    latency_s = np.empty(last.shape)
    down_s = np.zeros(satellites)
    for target in range(len(last)):
        for place in range(bounds[target], bounds[target + 1]):
            down_s[in_view[place]] = ground_s[place]
        for source in range(last.shape[1]):
            node = last[target, source]
            latency_s[target, source] = time_s[node] + down_s[satellite[node]]
    return latency_s
