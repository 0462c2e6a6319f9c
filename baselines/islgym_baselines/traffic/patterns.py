"""Repeating patterns of links, in the manner of Bhattacherjee and Singla (CoNEXT 2019).

An *offset* (k, j) links every satellite of a shell to one k planes on: the one that stays nearest to it, or j slots
ahead of that. Each offset takes two terminals of every satellite, or both its sides. A *motif* is a few offsets, in the
order in which they get the terminals, for each band of latitude. A pattern has a motif for each shell.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from islgym.episodes import Episode, Epoch
from islgym.matching import decode, nearest_planes_on
from islgym.physics import POSITION, RADIUS, ends_of, weigh
from islgym.support import Ints
from islgym_baselines.traffic.grid import with_idle_spent

Offset = tuple[int, int]
Bands = tuple[tuple[Offset, ...], ...]  # from the equator on

_nearest: "WeakKeyDictionary[Episode, dict[tuple[int, int], tuple[Ints, Ints, Ints]]]" = WeakKeyDictionary()


class Pattern(NamedTuple):
    shells: tuple[Bands, ...]
    keeps_links: bool = False  # whether, of an offset's links that want one terminal, one that is up gets it
    spends_idle: bool = False  # whether it uses the terminals that are left, as the grid does


def links_in(epoch: Epoch, pattern: Pattern) -> Ints:
    """The ends of the links that a pattern makes in an epoch."""
    ends = offset_ends(epoch, pattern)
    return with_idle_spent(epoch, ends) if pattern.spends_idle else ends


def offset_ends(epoch: Epoch, pattern: Pattern) -> Ints:
    """Those of its offsets alone. A link belongs to the band of its end that is nearer to the equator."""
    positions = epoch.start
    latitude = np.arcsin(np.abs(positions[:, POSITION + 2] / positions[:, RADIUS]))
    pairs = []
    scores = []
    for shell, bands in enumerate(pattern.shells):
        highest = 1.0001 * latitude[epoch.episode.orbits.shell == shell].max() or 1
        band = (latitude / highest * len(bands)).astype(int)
        for number, offsets in enumerate(bands):
            for rank, offset in enumerate(offsets):
                linked = offset_pairs(epoch.episode, shell, offset)
                pairs.append(linked[np.minimum(band[linked[:, 0]], band[linked[:, 1]]) == number])
                scores.append(np.full(len(pairs[-1]), 1 / (1 + rank)))
    every = np.concatenate(pairs)
    first = np.unique(every @ [len(positions), 1], return_index=True)[1]
    ends = ends_of(epoch.radio.terminals, positions, every[first])
    possible = weigh(epoch.radio, positions, epoch.finish, ends) > 0
    tie_break = 1.0 + pattern.keeps_links * epoch.are_up(ends)
    return ends[decode(ends, tie_break, np.concatenate(scores)[first] * possible, epoch.episode.capacity)]


def offset_pairs(episode: Episode, shell: int, offset: Offset) -> Ints:
    """The (n, 2) satellites that an offset links in a shell, each pair in rising order."""
    planes_on, slots_on = offset
    members = np.flatnonzero(episode.orbits.shell == shell).astype(np.int32)
    known = _nearest.setdefault(episode, {})
    if (shell, planes_on) not in known:
        known[shell, planes_on] = nearest_planes_on(episode.ephemeris_at(np.zeros(1))[0, members], planes_on)
    nearest, first, count = known[shell, planes_on]
    others = members.take(np.asarray(first + (nearest - first + slots_on) % count, int))
    pairs: Ints = np.column_stack([np.minimum(members, others), np.maximum(members, others)])[members != others]
    return pairs
