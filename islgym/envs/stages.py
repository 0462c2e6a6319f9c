"""The two stages of an epoch for some rows of a batch: filling the slots, and evaluating the scores.

There are two forms of each. Small constellations have little work in a row, so one compiled call does all rows, and the
directions that the first stage works out are kept for the second. Large ones, and those with lasers, go
row by row and block by block.
"""

from typing import Any, NamedTuple

import numpy as np

from islgym.matching import decode, merits, select
from islgym.observation import Candidates, Spared, history_of, prune, pruned_candidates
from islgym.physics import (
    VIEW_FLOATS,
    Links,
    Outcome,
    Radio,
    deliver,
    listen,
    look,
    look_into,
    outcome_of,
    pairs_in_sight,
    pairs_that_matter,
    satellites_of,
    senders_of,
    view_in,
    weigh_views,
    worst_sinrs,
)
from islgym.support import Floats, Ints, formula, inlined, kernel, typed_once, unsigned

SMALL = 600  # satellites
MOST_IN_SIGHT = 0.4  # the share of pairs that there is room for, as at 1,800 km. More are looked at twice

# `Outcome` for a batch: partners, rates and SINRs, then the two sums and the two counts. Each has a row a simulator.
Outcomes = tuple[Ints, Floats, Floats, Floats, Floats, Ints, Ints]


class Kept(NamedTuple):
    """What filling the slots has worked out, and evaluating needs again. Each array has a row for each simulator."""

    in_sight: Ints  # the number of pairs
    views: Floats  # their views at the epoch's start and finish, as `look_into` stores them
    aims: Floats  # (rows, slots, 2, 2)


def kept_pairs(radio: Radio, satellites: int) -> int:
    return int(MOST_IN_SIGHT * satellites**2 / 2) if radio.interference and satellites <= SMALL else 0


class SmallStages:
    def __init__(self, candidates: Candidates, favour_long: bool) -> None:
        rows, slots = candidates.weight_mbps.shape
        views = np.zeros((rows, 2, VIEW_FLOATS * kept_pairs(candidates.radio, candidates.before.shape[1])))
        self._favour_long = favour_long
        self._kept = Kept(np.zeros(rows, np.int64), views, np.zeros((rows, slots, 2, 2)))

    def fill_slots(self, first: int, last: int, candidates: Candidates, dropped: Ints) -> None:
        _fill_slots(first, last, candidates, self._favour_long, self._kept, dropped)

    def evaluate(self, first: int, last: int, candidates: Candidates, scores: Floats, out: Outcomes) -> None:
        _evaluate(first, last, candidates, scores, self._kept, out)


class LargeStages(NamedTuple):
    favour_long: bool
    threads: int  # for each row

    def fill_slots(self, first: int, last: int, candidates: Candidates, dropped: Ints) -> None:
        for row in range(first, last):
            start, finish, slots = candidates.ephemeris[row, 0], candidates.ephemeris[row, 1], candidates.ends.shape[1]
            links, total = pruned_candidates(
                candidates.radio,
                start,
                finish,
                candidates.capacity[row],
                _spared(candidates, row),
                slots,
                self.favour_long,
                self.threads,
            )
            n = candidates.filled[row] = len(links.ends)
            candidates.ends[row, :n], candidates.weight_mbps[row, :n] = links
            candidates.ends[row, n:], candidates.weight_mbps[row, n:], dropped[row] = 0, 0, total - n

    def evaluate(self, first: int, last: int, candidates: Candidates, scores: Floats, out: Outcomes) -> None:
        for row in range(first, last):
            start, finish = candidates.ephemeris[row, 0], candidates.ephemeris[row, 1]
            made = candidates.ends[row].take(_decode(candidates, row, scores), axis=0)
            outcome: Any = deliver(
                candidates.radio, start, finish, made, None, history_of(candidates, row), self.threads
            )
            for by_row, value in zip(out, outcome, strict=True):
                by_row[row] = value


@typed_once
def _fill_slots(first: int, last: int, candidates: Candidates, favour_long: bool, kept: Kept, dropped: Ints) -> None:
    radio = candidates.radio
    for row in range(first, last):
        start, finish = candidates.ephemeris[row, 0], candidates.ephemeris[row, 1]
        pairs = pairs_that_matter(radio, start, finish)
        kept.in_sight[row] = n = len(pairs)
        buffer = kept.views[row] if VIEW_FLOATS * n <= kept.views.shape[2] else np.empty((2, VIEW_FLOATS * n))
        before, after = look_into(buffer[0], start, pairs), look_into(buffer[1], finish, pairs)
        weights, azimuth, polar = weigh_views(radio, start, finish, pairs, before, after)
        found, pair_of = _positive(before.antenna, weights)
        ends, weight, aims = candidates.ends[row], candidates.weight_mbps[row], kept.aims[row]
        merit = merits(radio.terminals, found, start, favour_long)
        offered = prune(radio.terminals, found, merit, candidates.capacity[row], _spared(candidates, row), len(weight))
        candidates.filled[row], dropped[row] = len(offered), len(found.ends) - len(offered)
        for slot in range(len(offered)):
            pair = pair_of[unsigned(offered[slot])]
            weight[slot] = weights[pair]
            for end in range(2):
                ends[slot, end] = before.antenna[end, pair]
                aims[slot, end, 0], aims[slot, end, 1] = azimuth[end, pair], polar[end, pair]
        for slot in range(len(offered), len(weight)):
            ends[slot, 0] = ends[slot, 1] = weight[slot] = 0


@kernel
def _positive(antenna: Ints, weights: Floats) -> tuple[Links, Ints]:
    """The links of positive weight, and the pair that each is of."""
    n, found = len(weights) + 1, np.uint64(0)
    ends, weight, pair_of = np.empty((n, 2), np.int32), np.empty(n), np.empty(n, np.uint32)
    for pair in range(len(weights)):
        ends[found, 0], ends[found, 1] = antenna[0, pair], antenna[1, pair]
        weight[found], pair_of[found] = weights[pair], pair
        found += np.uint64(weights[pair] > 0)
    return Links(ends[:found], weight[:found]), pair_of


@typed_once
def _evaluate(first: int, last: int, candidates: Candidates, scores: Floats, kept: Kept, out: Outcomes) -> None:
    radio = candidates.radio
    for row in range(first, last):
        start, finish, slots = (
            candidates.ephemeris[row, 0],
            candidates.ephemeris[row, 1],
            _decode(candidates, row, scores),
        )
        made, aims = select(candidates.ends[row], slots), np.empty((len(slots), 2, 2))
        for link in range(len(slots)):
            for end in range(2):
                for axis in range(2):
                    aims[link, end, axis] = kept.aims[row, slots[link], end, axis]
        senders, heard = senders_of(made, aims, 2 * len(start)), np.zeros((2, 2, 2 * len(start)))
        for instant in range(2):
            if radio.interference and VIEW_FLOATS * kept.in_sight[row] <= kept.views.shape[2]:
                view = view_in(kept.views[row, instant], kept.in_sight[row])
            else:
                pairs = pairs_in_sight(start, finish) if radio.interference else satellites_of(made)
                view = look(candidates.ephemeris[row, instant], pairs)
            listen(radio, view, senders, heard[instant])
        _put(out, row, outcome_of(radio, worst_sinrs(heard, made), made, history_of(candidates, row)))


@formula
def _decode(candidates: Candidates, row: int, scores: Floats) -> Ints:
    """The slots whose links the scores make."""
    n = candidates.filled[row]
    capacity = candidates.capacity[row]
    return decode(candidates.ends[row, :n], candidates.weight_mbps[row, :n], scores[row, :n], capacity)


@formula
def _spared(candidates: Candidates, row: int) -> Spared:
    return Spared(candidates.before[row], candidates.grid[row])


@inlined
def _put(out: Outcomes, row: int, outcome: Outcome) -> None:
    partner, rate, sinr, sum_mbps, interference_free_mbps, made, changed = out
    for satellite in range(len(outcome.partner)):
        for side in range(partner.shape[2]):
            at = row, satellite, side
            partner[at], rate[at] = outcome.partner[satellite, side], outcome.rate_mbps[satellite, side]
            sinr[at] = outcome.sinr[satellite, side]
    sum_mbps[row], interference_free_mbps[row] = outcome.sum_mbps, outcome.interference_free_mbps
    made[row], changed[row] = outcome.links_made, outcome.links_changed
