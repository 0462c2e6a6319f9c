"""The "+Grid" as an operator would fly it: the fixed pattern, in one piece, with no free terminal left idle."""

import math
from itertools import product

import numpy as np

from islgym.envs import Action
from islgym.episodes import Epoch
from islgym.matching import decode
from islgym.observation import Observation
from islgym.physics import HORIZON, OUT, are_partners, find_candidates, lengths_m, links_of, satellite_at, weigh
from islgym.support import Bools, Ints
from islgym_baselines.matcher import Matcher, as_action, lifetimes

LASTING_S = 600.0  # a link that carries traffic for so long is as good as any that lasts longer
MOST_EPOCHS = 32  # that are looked ahead
AT_ONCE = 2000  # candidates that are sifted together, before those that could join two pieces are tried in turn


class Grid(Matcher):
    """Links each satellite to the same neighbours all episode, whenever that is possible."""

    name = "grid"
    reads_simulator = True

    def score(self, observation: Observation) -> Action:
        epoch = self.simulator.current()
        if not self.layout.terminals:
            ends, weight_mbps = self.offered()
            return as_action(observation, weight_mbps * are_partners(epoch.episode.grid, satellite_at(0, ends)))
        return self.action_for(observation, with_idle_spent(epoch, _possible(epoch, epoch.episode.grid)))


def with_idle_spent(epoch: Epoch, pattern: Ints) -> Ints:
    """A pattern's links, and more for the free terminals that it leaves idle.

    Those keep their links while these last. The rest join the network's pieces, and then take short links that last.
    """
    others = _without(_possible(epoch, epoch.before), pattern)
    made = _joined(epoch, _filled(epoch, pattern, others), others)
    made = _filled(epoch, made, others)  # a link that has given way frees a terminal
    idle = _capacity_left(epoch, made) > 0
    if np.count_nonzero(idle) > 1:
        made = _filled(epoch, made, _short_and_lasting(epoch, _candidates_among(epoch, idle)))
    return made


def _without(ends: Ints, others: Ints) -> Ints:
    return ends[np.isin(ends @ [2**32, 1], others @ [2**32, 1], invert=True)]


def _possible(epoch: Epoch, partner: Ints) -> Ints:
    """The links in a table of partners that can be made in this epoch."""
    ends = links_of(partner, epoch.radio.terminals)
    return ends[weigh(epoch.radio, epoch.start, epoch.finish, ends) > 0]


def _capacity_left(epoch: Epoch, made: Ints) -> Ints:
    held = np.bincount(made.ravel(), minlength=len(epoch.start))
    return np.where(epoch.start[:, HORIZON] >= 0, epoch.episode.capacity - held, 0).astype(np.uint8)


def _filled(epoch: Epoch, made: Ints, wanted: Ints) -> Ints:
    """`made`, and in their order as many of the `wanted` links as the terminals that are left can hold."""
    wanted = _without(wanted, made)
    order = np.arange(len(wanted), 0.0, -1)
    return np.vstack([made, wanted[np.sort(decode(wanted, order, order, _capacity_left(epoch, made)))]])


def _candidates_among(epoch: Epoch, satellites: Bools) -> Ints:
    """All of them, since pruning for traffic gives the slots to long links."""
    start = epoch.start.copy()
    start[~satellites, HORIZON] = OUT
    return find_candidates(epoch.radio, start, epoch.finish).ends


def _short_and_lasting(epoch: Epoch, ends: Ints) -> Ints:
    """These candidates, with those that last longest first, and among those the shortest."""
    epochs = min(math.ceil(epoch.radio.setup_epochs + LASTING_S / epoch.scenario.period_s), MOST_EPOCHS)
    length_km = np.rint(lengths_m(epoch.start, ends, epoch.radio.terminals) / 1e3)  # so that rounding settles no tie
    return ends[np.lexsort((length_km, -lifetimes(epoch, ends, epochs)))]


def _pieces(satellites: int, made: Ints) -> Ints:
    """The number of each satellite's piece of the network."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    graph = coo_array((np.ones(len(made)), made.T), (satellites, satellites))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])


def _joined(epoch: Epoch, made: Ints, up: Ints) -> Ints:
    """`made` in as few pieces as the candidates allow. Links that are `up` go on joining what they have joined."""
    working = _capacity_left(epoch, made[:0]) > 0
    for anew in (False, True):
        piece = _pieces(len(working), made)
        if len(np.unique(piece[working])) <= 1:
            break
        ends = _candidates_among(epoch, working) if anew else up
        ends = _short_and_lasting(epoch, ends[piece[ends[:, 0]] != piece[ends[:, 1]]])
        if len(ends):
            made = _join(epoch, made, piece, ends)
    return made


def _join(epoch: Epoch, made: Ints, piece: Ints, ends: Ints) -> Ints:
    """Add the first of `ends` between any two pieces. Where idle terminals do not suffice, other links give way."""
    import networkx as nx  # slow to import

    graph = nx.empty_graph(len(piece))
    # The first to give way are links that are not up, then the last that were chosen.
    rank = np.arange(len(made)) + len(made) * ~epoch.are_up(made)
    graph.add_weighted_edges_from(np.column_stack([made, rank]).tolist(), "rank")
    left = _capacity_left(epoch, made)
    needed: set[frozenset[int]] = set()

    def spare_link(u: int) -> tuple[int, int] | None:
        """A link of this satellite without which its piece stays whole."""
        for v in sorted(graph[u], key=lambda v: -graph[u][v]["rank"]):
            if frozenset((u, v)) not in needed and nx.has_path(nx.restricted_view(graph, [], [(u, v)]), u, v):
                return u, v
            needed.add(frozenset((u, v)))
        return None

    for most_dropped, first in product(range(3), range(0, len(ends), AT_ONCE)):
        some = ends[first : first + AT_ONCE]
        some = some[(piece[some[:, 0]] != piece[some[:, 1]]) & ((left[some] == 0).sum(axis=1) <= most_dropped)]
        for u, v in some.tolist():
            full = [end for end in (u, v) if not left[end]]
            if piece[u] != piece[v] and len(full) <= most_dropped and all(dropped := [*map(spare_link, full)]):
                graph.remove_edges_from(dropped)
                graph.add_edge(u, v, rank=-1)
                np.add.at(left, np.array(dropped, int), 1)
                left[[u, v]] -= 1
                piece = np.where(piece == piece[v], piece[u], piece)
    return np.sort(np.array(graph.edges, np.int32).reshape(-1, 2), axis=1)
