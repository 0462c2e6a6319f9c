"""How much of a routed network's congestion a further link would let the demand avoid."""

import numpy as np

from islgym.support import Floats, Ints, kernel, unsigned
from islgym.support.lanes import LANES, below, least, lowest, most, multiply_add, read, spread_single, table, total
from islgym.traffic.routes import Routes
from islgym.traffic.routing import priced, shortest_paths

HOP = 0.05  # what an arc with room counts, since it too is of use to others
WORST = 2.0  # a path counts as no more congested than this, even if there is none
SITES = 3 * LANES  # only the demand between so many of the heaviest sites is looked at
SINGLE = np.float32


def bypasses(routes: Routes, pairs: Ints) -> Floats:
    """(2, links): over all pairs of sites, demand × how much less congested their best path would be with the link.

    A path's congestion is the sum along it, up to WORST in the first row and up to 1 in the second.
    """
    arcs = routes.network.arcs
    ground = routes.ground
    paths = shortest_paths(arcs, ground, priced(arcs.mbps, ground.in_view, routes.congestion, HOP))
    heaviest = ground.demand.heaviest[:SITES]
    return _bypasses(ground.demand.mbps, paths.to_satellite, paths.to_site, heaviest, pairs)


@kernel
def _bypasses(mbps: Floats, to_satellite: Floats, to_site: Floats, sites: Ints, pairs: Ints) -> Floats:
    """Both directions of a pair of sites are taken to follow one path."""
    count = len(sites)
    reach = table(len(to_satellite), SITES, SINGLE)
    between, both_mbps = table(count, SITES, SINGLE), table(count, SITES, SINGLE)
    reach[:] = between[:] = both_mbps[:] = 0
    for v in range(len(reach)):
        for i in range(count):
            reach[v, i] = min(to_satellite[v, unsigned(sites[i])], WORST)
    for i in range(count):
        for j in range(count):
            between[i, j] = min(to_site[sites[j], sites[i]], WORST)
            both_mbps[i, j] = mbps[sites[i], sites[j]] + mbps[sites[j], sites[i]]
    sums = np.empty((2, len(pairs)))
    zero, one = spread_single(0), spread_single(1)
    for link in range(len(pairs)):
        u, v = unsigned(pairs[link, 0]), unsigned(pairs[link, 1])
        nearer = 0  # a bit for each source that can gain by going from u to v
        for j in range(0, SITES, LANES):
            nearer |= below(read(reach, (u, j)) + spread_single(HOP), read(reach, (v, j))) << j
        whole = up_to_one = zero
        while nearer:
            i, nearer = unsigned(lowest(nearer)), nearer & nearer - 1
            across = spread_single(reach[u, i])
            its_whole = its_up_to_one = zero  # apart, so that no source has to wait for the sums of the one before
            for j in range(0, SITES, LANES):
                old, new = read(between, (i, j)), across + (read(reach, (v, j)) + spread_single(HOP))
                weight = read(both_mbps, (i, j))
                its_whole = multiply_add(weight, most(old - new, zero), its_whole)
                its_up_to_one = multiply_add(weight, most(least(old, one) - new, zero), its_up_to_one)
            whole, up_to_one = whole + its_whole, up_to_one + its_up_to_one
        sums[0, link] = total(whole)
        sums[1, link] = total(up_to_one)
    return sums
