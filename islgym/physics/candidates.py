"""Finding an epoch's candidates: all of them, or in a large constellation only the best."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from islgym.physics.geometry import BLOCK, HORIZON, TILE, ends_of, look
from islgym.physics.links import Links, weigh, weigh_views
from islgym.physics.radio import Radio
from islgym.physics.reach import Band, Sieve, longest_m, pairs_in_reach
from islgym.support import Bools, Floats, Ints, in_order, kernel


def find_candidates(radio: Radio, start: Floats, finish: Floats, threads: int = 1) -> Links:
    """Every link of positive weight in the epoch from `start` to `finish`."""
    size = BLOCK if threads > 1 else len(start)
    block = partial(_block, radio, start, finish, Band(), None, size)
    return joined(links for links, _ in in_order(block, range(0, len(start), size), threads))


def best_candidates(
    radio: Radio,
    start: Floats,
    finish: Floats,
    score: Callable[[Links], Floats],
    floor: float,
    most: int,
    threads: int,
    among: Band | Sieve,
) -> tuple[Links, Floats, int]:
    """The `most` candidates of the highest scores above the floor, their scores, and the number of all.

    Of equal scores the first are taken. They are found block by block, so that the list of all never exists.
    """
    band, sieve = (among, None) if isinstance(among, Band) else (Band(), among)
    top_m, bottom_m = longest_m(radio, start), 2 * sieve.least_m.mean() if sieve else band.from_m
    share = (min(band.to_m, top_m) ** 2 - bottom_m**2) / top_m**2  # of the pairs in reach
    working = np.mean(start[:, HORIZON] >= 0) or 1.0
    size = int(BLOCK / working / max(share * working, 1 / 16))

    def promising(first: int) -> tuple[Links, Floats, int]:
        links, counted = _block(radio, start, finish, band, sieve, size, first)
        scores = score(links)
        # The floor only rises, so a thread that reads an old value merely hands in more than is needed.
        return *_chosen(links, scores, scores > floor), len(scores) + counted

    pieces, total = [], 0
    scores: Floats = np.empty(0)
    for links, their_scores, count in in_order(promising, range(0, len(start), size), threads):
        pieces.append(links)
        scores, total = np.concatenate((scores, their_scores)), total + count
        if len(scores) > 2 * most:
            links, scores = _highest(joined(pieces), scores, most)
            pieces, floor = [links], scores.min()
    return *_highest(joined(pieces), scores, most), total


def joined(pieces: Iterable[Links]) -> Links:
    first, *others = pieces
    return Links(*map(np.concatenate, zip(first, *others, strict=True))) if others else first


def _highest(links: Links, scores: Floats, most: int) -> tuple[Links, Floats]:
    if len(scores) <= most:
        return links, scores
    least = np.partition(scores, -most)[-most]
    chosen = scores > least
    chosen[np.flatnonzero(scores == least)[: most - np.count_nonzero(chosen)]] = True
    return _chosen(links, scores, chosen)


def _chosen(links: Links, scores: Floats, flags: Bools) -> tuple[Links, Floats]:
    indices = np.flatnonzero(flags)
    return Links(links.ends.take(indices, axis=0), links.weight_mbps[indices]), scores[indices]


def _block(
    radio: Radio, start: Floats, finish: Floats, band: Band, sieve: Sieve | None, size: int, first: int
) -> tuple[Links, int]:
    """`pairs_in_reach` as candidates, for the `size` satellites from `first` on."""
    pairs, counted = pairs_in_reach(radio, start, finish, band, sieve, first, first + size)
    if radio.fades:
        return _radio_links(radio, start, finish, pairs), counted
    ends = pairs.astype(np.int32) if radio.terminals else ends_of(0, start, pairs)
    weight = weigh(radio, start, finish, ends)
    return Links(ends, weight) if weight.all() else _chosen(Links(ends, weight), weight, weight > 0)[0], counted


@kernel
def _radio_links(radio: Radio, start: Floats, finish: Floats, pairs: Ints) -> Links:
    ends, weight, found = np.empty((len(pairs) + 1, 2), np.int32), np.empty(len(pairs) + 1), np.uint64(0)
    for place in range(0, len(pairs), TILE):
        tile = pairs[place : place + TILE]
        before, after = look(start, tile), look(finish, tile)
        best = weigh_views(radio, start, finish, tile, before, after)[0]
        for pair in range(len(tile)):
            ends[found, 0], ends[found, 1], weight[found] = before.antenna[0, pair], before.antenna[1, pair], best[pair]
            found += np.uint64(best[pair] > 0)
    return Links(ends[:found], weight[:found])
