"""Finding an epoch's candidates: all of them, or in a large constellation only the best."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from islgym.physics.geometry import BLOCK, TILE, ends_of, look
from islgym.physics.limits import pairs_in_reach
from islgym.physics.links import Links, weigh, weigh_views
from islgym.physics.radio import Radio
from islgym.support import Bools, Floats, Ints, in_order, kernel


def find_candidates(radio: Radio, start: Floats, finish: Floats, threads: int = 1) -> Links:
    """Every link of positive weight in the epoch from `start` to `finish`."""
    size = BLOCK if threads > 1 else len(start)
    return joined(in_order(partial(_block, radio, start, finish, size), range(0, len(start), size), threads))


def best_candidates(
    radio: Radio, start: Floats, finish: Floats, score: Callable[[Links], Floats], most: int, threads: int
) -> tuple[Links, int]:
    """The `most` candidates of the highest positive score, and the number of all. Of equal scores the first are taken.

    They are found block by block, so that the list of all never exists.
    """
    floor = 0.0  # it only rises, so a thread that reads an old value merely hands in more than is needed

    def promising(first: int) -> tuple[Links, Floats, int]:
        links = _block(radio, start, finish, BLOCK, first)
        scores = score(links)
        return *_chosen(links, scores, scores > floor), len(scores)

    pieces, total = [], 0
    scores: Floats = np.empty(0)
    for links, their_scores, count in in_order(promising, range(0, len(start), BLOCK), threads):
        pieces.append(links)
        scores, total = np.concatenate((scores, their_scores)), total + count
        if len(scores) > 2 * most:
            links, scores = _chosen(joined(pieces), scores, _highest(scores, most))
            pieces, floor = [links], scores.min()
    return _chosen(joined(pieces), scores, _highest(scores, most))[0], total


def joined(pieces: Iterable[Links]) -> Links:
    first, *others = pieces
    return Links(*map(np.concatenate, zip(first, *others, strict=True))) if others else first


def _highest(scores: Floats, most: int) -> Bools:
    if len(scores) <= most:
        return np.ones(len(scores), bool)
    least = np.partition(scores, -most)[-most]
    chosen: Bools = scores > least
    chosen[np.flatnonzero(scores == least)[: most - np.count_nonzero(chosen)]] = True
    return chosen


def _chosen(links: Links, scores: Floats, flags: Bools) -> tuple[Links, Floats]:
    indices = np.flatnonzero(flags)
    return Links(links.ends.take(indices, axis=0), links.weight_mbps[indices]), scores[indices]


def _block(radio: Radio, start: Floats, finish: Floats, size: int, first: int) -> Links:
    """The candidates whose lower-numbered satellite is among the `size` from `first` on."""
    if radio.fades:
        return _radio_block(radio, start, finish, size, first)
    ends = ends_of(radio.terminals, start, pairs_in_reach(radio, start, finish, first, first + size))
    return _positive(ends, weigh(radio, start, finish, ends))


@kernel
def _positive(ends: Ints, weight: Floats) -> Links:
    """Moves the links of positive weight to the front, and gives those."""
    found = np.uint64(0)
    for link in range(len(ends)):
        ends[found, 0], ends[found, 1], weight[found] = ends[link, 0], ends[link, 1], weight[link]
        found += np.uint64(weight[link] > 0)
    return Links(ends[:found], weight[:found])


@kernel
def _radio_block(radio: Radio, start: Floats, finish: Floats, size: int, first: int) -> Links:
    pairs = pairs_in_reach(radio, start, finish, first, first + size)
    ends, weight, found = np.empty((len(pairs) + 1, 2), np.int32), np.empty(len(pairs) + 1), np.uint64(0)
    for place in range(0, len(pairs), TILE):
        tile = pairs[place : place + TILE]
        before, after = look(start, tile), look(finish, tile)
        best = weigh_views(radio, start, finish, tile, before, after)[0]
        for pair in range(len(tile)):
            ends[found, 0], ends[found, 1], weight[found] = before.antenna[0, pair], before.antenna[1, pair], best[pair]
            found += np.uint64(best[pair] > 0)
    return Links(ends[:found], weight[:found])
