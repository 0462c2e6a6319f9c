"""Which pairs of satellites are within range and clearance, and which of those are worth weighing.

A large constellation has millions of pairs in reach, but only the shortest or the longest of its links are wanted.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from islgym.orbits import EARTH_RADIUS_M
from islgym.physics.geometry import BARRED_PLANE, HORIZON, NO_TERMINAL, PLANE, POSITION, RADIUS
from islgym.physics.lasers import laser_weight_mbps
from islgym.physics.limits import reaches_m
from islgym.physics.radio import Radio, aimed_mbps
from islgym.support import Floats, Ints, formula, kernel, lookup
from islgym.support.lanes import LANES, below, least, lowest, most, multiply_add, ones, read, spread_single

SLACK = 4e-6  # of a radius, more than single precision errs by. Pairs so near a limit are listed, and weighing decides
WIDENING = 3.0

# The rows of the table that `pairs_in_reach` makes. The first two begin with a position, and end with a reach.
_START, _FINISH, _REACH = 0, 4, 3
_LEAST, _PLANE = 8, 9


class Band(NamedTuple):
    """The pairs that are looked at, by their distance at the epoch's start."""

    from_m: float = 0.0
    to_m: float = math.inf


class Sieve(NamedTuple):
    """Pairs that are nearer than the sum of their two `least_m` are only counted, unless they are `partners`."""

    least_m: Floats  # for each satellite
    partners: Ints


def longest_m(radio: Radio, positions: Floats) -> float:
    """No link is longer."""
    limb_m2 = positions[:, RADIUS].max() ** 2 - (EARTH_RADIUS_M + radio.clearance_m) ** 2
    return min(radio.max_range_m, 2 * math.sqrt(max(limb_m2, 1.0)))


def widening_bands(radio: Radio, start: Floats, favour_long: bool, pairs: int) -> Iterator[tuple[Band, float]]:
    """Each with a merit that no link outside it exceeds. The first has about so many `pairs`, and the last has all."""
    width_m = EARTH_RADIUS_M * math.sqrt((16 if favour_long else 8) * pairs) / len(start)  # many long ones do not last
    best_m = min(longest_m(radio, start), radio.full_rate_m if favour_long else math.inf)
    while width_m < best_m and not (favour_long and radio.fades):
        if favour_long:
            from_m = math.sqrt(best_m**2 - width_m**2)
            yield Band(from_m, radio.full_rate_m**2 / from_m), heaviest_mbps(radio, 0.0) * from_m
        else:
            yield Band(0.0, width_m), heaviest_mbps(radio, width_m)
        width_m *= WIDENING
    yield Band(), 0.0


def heaviest_mbps(radio: Radio, length_m: float) -> float:
    """More than the weight of any link that is at least so long at the epoch's start."""
    if radio.fades:
        return 2 * aimed_mbps(radio, length_m) * (1 + 1e-6)
    return laser_weight_mbps(radio, aimed_mbps(radio, 1.0), length_m, length_m) * (1 + 1e-14)


def reach_is_enough(radio: Radio) -> bool:
    """Whether every pair in reach is a candidate."""
    return bool(radio.terminals) and radio.max_range_rate_m_s == math.inf and not radio.min_rate_mbps


@kernel
def pairs_in_reach(
    radio: Radio, start: Floats, finish: Floats, band: Band, sieve: Sieve | None, first: int, last: int
) -> tuple[Ints, int]:
    """The band's (n, 2) pairs u < v in rising order, for u from `first` to `last`, and how many were only counted.

    They are in reach at both instants, and of planes that may link. Each u is held against *runs* of 16 satellites,
    and a mask has a bit for each of those, or for each of 16 runs.
    """
    count, last = len(start), min(last, len(start))
    at = np.empty((_PLANE + 1, count + -count % (LANES * LANES)), np.float32)
    for row in range(len(at)):
        for v in range(at.shape[1]):
            at[row, v] = np.nan  # which is below nothing
    to_m, slack_m, working = 0.0, 0.0, 0
    for row, positions in ((_START, start), (_FINISH, finish)):
        reach_m = reaches_m(radio, positions)
        for v in range(first, count):
            if positions[v, HORIZON] >= 0 and positions[v, BARRED_PLANE] > NO_TERMINAL and reach_m[v] >= 0:
                for axis in range(3):
                    at[row + axis, v] = positions[v, POSITION + axis]
                at[row + _REACH, v], at[_PLANE, v] = reach_m[v], positions[v, PLANE]
                if sieve is not None:
                    at[_LEAST, v] = sieve.least_m[v]
                to_m, slack_m = max(to_m, 2 * reach_m[v]), max(slack_m, SLACK * positions[v, RADIUS])
                working += row == _START
    to_m = min(to_m, band.to_m, radio.max_range_m) + 2 * slack_m
    hubs = np.empty((_REACH + 1, at.shape[1] // LANES), np.float32)
    _put_hubs(hubs, at, to_m)

    pairs = np.empty(min(last - first, working) * working + 1, np.uint32)  # pages that stay untouched cost nothing
    found, counted = np.uint64(0), 0
    from_m2, to_m2 = spread_single((band.from_m - slack_m) * abs(band.from_m - slack_m)), spread_single(to_m**2)
    range_m = spread_single(radio.max_range_m)
    for u in range(first, last):
        if not at[_START + _REACH, u] >= 0:
            continue
        if sieve is not None:
            _spare(at, sieve, u, True)
        before, after = _place(at, _START, u), _place(at, _FINISH, u)
        barred, own = spread_single(start[u, BARRED_PLANE]), spread_single(-1 if radio.terminals else start[u, PLANE])
        for hub in range(u // (LANES * LANES) * LANES, hubs.shape[1], LANES):
            runs = below(_apart_m2(hubs, _START, hub, before), read(hubs, (_REACH, hub))) & _from(u // LANES - hub)
            while runs:
                run, runs = LANES * (hub + lowest(runs)), runs & runs - 1
                before_m2 = _apart_m2(at, _START, run, before)
                near = below(from_m2, before_m2) & below(before_m2, to_m2)
                if not near:
                    continue
                after_m2, plane = _apart_m2(at, _FINISH, run, after), read(at, (_PLANE, run))
                before_m = least(read(at, (_START + _REACH, run)) + before[_REACH], range_m)
                after_m = least(read(at, (_FINISH + _REACH, run)) + after[_REACH], range_m)
                near &= _within(before_m2, before_m, slack_m) & _within(after_m2, after_m, slack_m)
                near &= below(own, plane) & (below(plane, barred) | below(barred, plane)) & _from(u + 1 - run)
                if sieve is not None:
                    inner_m = least(before_m, read(at, (_LEAST, run)) + spread_single(sieve.least_m[u]))
                    short = near & _within(before_m2, inner_m, -slack_m) & _within(after_m2, after_m, -slack_m)
                    near ^= short
                    counted += ones(short)
                if near:
                    for lane in range(LANES):
                        pairs[found] = u + ((run + lane) << 16)  # both numbers in one store
                        found += np.uint64(near >> lane & 1)
        if sieve is not None:
            _spare(at, sieve, u, False)
    return pairs[:found].view(np.uint16).reshape(-1, 2), counted


@lookup
def _spare(at: Floats, sieve: Sieve, u: int, spared: bool) -> None:
    """Let the partners of u through however near they are, or undo that."""
    for column in range(sieve.partners.shape[1]):
        v = sieve.partners[u, column]
        if v >= 0:
            at[_LEAST, v] = -np.inf if spared else sieve.least_m[v]


@lookup
def _put_hubs(hubs: Floats, at: Floats, to_m: float) -> None:
    """The middle of each run, and the squared distance from it beyond which none of the run is within `to_m`."""
    for hub in range(hubs.shape[1]):
        middle, radius_m2 = LANES * hub + LANES // 2, 0.0
        for axis in range(3):
            hubs[axis, hub] = at[axis, middle] if at[_REACH, middle] >= 0 else 0.0
        for v in range(LANES * hub, LANES * hub + LANES):
            apart_m2 = (at[0, v] - hubs[0, hub]) ** 2 + (at[1, v] - hubs[1, hub]) ** 2 + (at[2, v] - hubs[2, hub]) ** 2
            radius_m2 = apart_m2 if apart_m2 > radius_m2 else radius_m2
        hubs[_REACH, hub] = (math.sqrt(radius_m2) + to_m) ** 2


@lookup
def _place(at: Floats, row: int, u: int) -> tuple[Any, Any, Any, Any]:
    x, y, z = spread_single(at[row, u]), spread_single(at[row + 1, u]), spread_single(at[row + 2, u])
    return x, y, z, spread_single(at[row + _REACH, u])


@lookup
def _apart_m2(at: Floats, row: int, run: int, place: tuple[Any, Any, Any, Any]) -> Any:
    x, y, z = read(at, (row, run)) - place[0], read(at, (row + 1, run)) - place[1], read(at, (row + 2, run)) - place[2]
    return multiply_add(x, x, multiply_add(y, y, z * z))


@lookup
def _within(apart_m2: Any, limit_m: Any, slack_m: float) -> int:
    slack_limit_m = most(limit_m + spread_single(slack_m), spread_single(0))
    return int(below(apart_m2, slack_limit_m * slack_limit_m))


@formula
def _from(lane: int) -> int:
    return -(1 << max(lane, 0))
