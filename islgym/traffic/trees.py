"""Sums along each source's tree of paths: demand towards its root, and delay away from it.

A *node* is a satellite in the tree of one source, and is numbered satellite · sources + source.
"""

from typing import NamedTuple

import numpy as np

from islgym.support import Floats, Ints, kernel, unsigned
from islgym.support.lanes import LANES, if_equal, read, spread, spread_whole, table, total, write
from islgym.traffic.arcs import Arcs
from islgym.traffic.ground import Ground
from islgym.traffic.routing import Paths


class Trees(NamedTuple):
    """The nodes that are on the path of some pair."""

    nodes: Ints  # each comes before its parent
    parents: Ints  # of each of those. A root's is in the last row, which is nobody's.


@kernel
def trees_of(sender: Ints, paths: Paths) -> Trees:
    """Kahn's topological sort. All trees share one queue, so that no step has to wait for the one before."""
    satellites, ports = sender.shape
    port, last = paths.port, paths.last
    sources = port.shape[1]
    offset = table(satellites, sources, np.int32)
    for v in range(satellites):
        for s in range(0, sources, LANES):
            comes, to_parent = read(port, (v, s)), spread_whole((satellites - v) * sources)
            for entry in range(ports):
                by_entry = spread_whole((np.int64(sender[v, entry]) - v) * sources)
                to_parent = if_equal(comes, spread_whole(entry), by_entry, to_parent)
            write(offset, (v, s), to_parent)
    offsets = offset.ravel()
    nobody = unsigned(len(offsets))

    # A node's count is 2 for each child, and 1 more if a path ends there.
    count = np.zeros(port.size, np.uint16)
    count[nobody:] = 1
    nodes = np.empty(len(offsets) + 1, np.uint32)
    found = np.uint64(0)
    for target in range(len(last)):
        for s in range(unsigned(sources)):
            node = unsigned(min(unsigned(last[target, s]), unsigned(satellites)) * sources + s)
            nodes[found] = node
            found += np.uint64(count[node] == 0)
            count[node] = 1
    path_ends = found
    done = np.uint64(0)
    while done < found:
        node = nodes[done]
        done += np.uint64(1)
        parent = nodes[found] = unsigned(node + offsets[node])
        found += np.uint64(count[parent] == 0)
        count[parent] += 2

    parents = np.empty(found, np.uint32)
    found = np.uint64(0)
    for place in range(path_ends):
        node = nodes[found] = nodes[place]
        found += np.uint64(count[node] == 1)
    for place in range(len(parents)):
        node = nodes[place]
        parent = parents[place] = nodes[found] = unsigned(node + offsets[node])
        left = count[parent] = count[parent] - 2
        found += np.uint64((left < 2) & (parent < nobody))
    return Trees(nodes[: len(parents)], parents)


@kernel
def branches(ground: Ground, paths: Paths, trees: Trees, ports: int) -> tuple[Floats, Floats, Floats]:
    """In parts: each source's demand that goes down from each satellite, all that passes it, and the sums by port."""
    port, last = paths.port, paths.last
    parts, bounds, in_view = ground.demand.parts, ground.bounds, ground.in_view
    satellites, sources = len(port) - 1, port.shape[1]
    leaving = table(satellites + 1, sources, np.float64)
    branch = table(satellites + 1, sources, np.float64)
    zero = spread(0)
    for v in range(satellites + 1):
        for s in range(0, sources, LANES):
            write(leaving, (v, s), zero)
            write(branch, (v, s), zero)
    for target in range(len(last)):
        for s in range(0, sources, LANES):
            sends_down, asked = read(last, (target, s)), read(parts, (target, s))
            for place in range(bounds[target], bounds[target + 1]):
                v = in_view[unsigned(place)]
                before = read(leaving, (v, s))
                after = if_equal(sends_down, spread_whole(v), before + asked, before)
                write(leaving, (v, s), after)
                write(branch, (v, s), after)

    by_node, (nodes, parents) = branch.ravel(), trees
    for place in range(len(nodes)):
        by_node[parents[place]] += by_node[nodes[place]]
    branch[satellites] = 0

    sums = np.empty((satellites, ports + 2))
    for v in range(satellites):
        for entry in range(ports + 1):
            by_port = zero
            for s in range(0, sources, LANES):
                by_port = if_equal(read(port, (v, s)), spread_whole(entry), by_port + read(branch, (v, s)), by_port)
            sums[v, entry] = total(by_port)
        down = zero
        for s in range(0, sources, LANES):
            down = down + read(leaving, (v, s))
        sums[v, ports + 1] = total(down)
    return leaving, branch, sums


@kernel
def latencies_s(arcs: Arcs, ground: Ground, paths: Paths, trees: Trees) -> Floats:
    """(targets, sources): the delay along paths that were chosen by other costs."""
    port, last, delay_s = paths.port, paths.last, arcs.delay_s
    uplink_s, bounds, in_view = ground.uplink_s, ground.bounds, ground.in_view
    satellites, ports = delay_s.shape
    sources = port.shape[1]
    time_s = table(satellites + 1, sources, np.float64)
    time_s[satellites] = 0
    for v in range(satellites):
        for s in range(0, sources, LANES):
            comes, hop_s = read(port, (v, s)), read(uplink_s, (v, s))
            for entry in range(ports):
                hop_s = if_equal(comes, spread_whole(entry), spread(delay_s[v, entry]), hop_s)
            write(time_s, (v, s), hop_s)

    by_node, (nodes, parents) = time_s.ravel(), trees
    for place in range(len(nodes) - 1, -1, -1):
        by_node[nodes[unsigned(place)]] += by_node[parents[unsigned(place)]]

    latency_s = np.empty(last.shape)
    for target in range(len(last)):
        for s in range(0, sources, LANES):
            sends_down, path_s = read(last, (target, s)), spread(np.inf)
            for place in range(bounds[target], bounds[target + 1]):
                v = in_view[unsigned(place)]
                by_v = read(time_s, (v, s)) + spread(uplink_s[v, target])
                path_s = if_equal(sends_down, spread_whole(v), by_v, path_s)
            write(latency_s, (target, s), path_s)
    return latency_s
