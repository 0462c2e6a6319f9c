"""How much candidate links would disturb each other, were both made."""

from typing import NamedTuple

import numpy as np

from islgym.physics.antennas import gains
from islgym.physics.geometry import look
from islgym.physics.numbering import end_of, link_of, other_half
from islgym.physics.radio import Radio
from islgym.support import Floats, Ints, kernel, unsigned

WEAKEST_INR = 0.005  # features and quick estimates leave out weaker couplings; exact rates leave out none
PAIRS_AT_ONCE = 10_000  # bounds the working memory in a large constellation


class Couplings(NamedTuple):
    """Pairs of half-links that hear each other. The power is the same both ways, so each pair stands once."""

    between: Ints  # (n, 2)
    inr: Floats  # (n, 2): interference over noise at the epoch's start and at its finish


@kernel
def halves_by_antenna(ends: Ints, antennas: int) -> tuple[Ints, Ints]:
    """`bounds` and `members`, such that members[bounds[a] : bounds[a + 1]] are the half-links on antenna a."""
    bounds = np.zeros(antennas + 2, np.int64)
    for antenna in ends.ravel():
        bounds[antenna + 2] += 1
    for place in range(2, len(bounds)):
        bounds[place] += bounds[place - 1]
    members = np.empty(ends.size, np.int32)
    for half, antenna in enumerate(ends.ravel()):
        members[bounds[antenna + 1]] = half
        bounds[antenna + 1] += 1
    return bounds[:-1], members


@kernel
def couplings(
    radio: Radio, start: Floats, finish: Floats, pairs: Ints, ends: Ints, aims: Floats, floor: float
) -> Couplings:
    """The couplings above an INR of `floor` that pass between the given pairs of satellites.

    Links that share an antenna are never both made, and are left out.
    """
    pieces = []
    for first in range(0, len(pairs), PAIRS_AT_ONCE):
        piece = piece_of_couplings(radio, start, finish, pairs[first : first + PAIRS_AT_ONCE], ends, aims, floor)
        pieces.append(Couplings(piece.between.copy(), piece.inr.copy()))  # which frees the room that was not used
    count = sum([len(piece.inr) for piece in pieces])
    between, inr, row = np.empty((count, 2), np.int32), np.empty((count, 2)), 0
    for piece in pieces:
        for coupling in range(len(piece.inr)):
            for column in range(2):
                between[row, column], inr[row, column] = piece.between[coupling, column], piece.inr[coupling, column]
            row += 1
    return Couplings(between, inr)


@kernel
def piece_of_couplings(
    radio: Radio, start: Floats, finish: Floats, pairs: Ints, ends: Ints, aims: Floats, floor: float
) -> Couplings:
    """`couplings` for at most PAIRS_AT_ONCE pairs, as views of larger arrays."""
    bounds, members = halves_by_antenna(ends, 2 * len(start))
    before, after = look(start, pairs), look(finish, pairs)
    # A meeting is two antennas that face each other. A pair that changes sides has two, of one instant each.
    meetings, count = np.empty((2 * len(pairs), 3), np.int64), 0
    unit_inr = np.empty((2 * len(pairs), 2))
    rays, most = 0, 0
    for pair in range(len(pairs)):
        steady = before.antenna[0, pair] == after.antenna[0, pair] and before.antenna[1, pair] == after.antenna[1, pair]
        for instant in range(1 if steady else 2):
            facing = after.antenna if instant else before.antenna
            a, b = facing[0, pair], facing[1, pair]
            meetings[count, 0], meetings[count, 1], meetings[count, 2] = a, b, pair
            unit_inr[count, 0] = radio.snr_at_1_m * before.spreading[pair] * (instant == 0)
            unit_inr[count, 1] = radio.snr_at_1_m * after.spreading[pair] * (steady or instant == 1)
            count += 1
            rays += bounds[a + 1] - bounds[a] + bounds[b + 1] - bounds[b]
            most += (bounds[a + 1] - bounds[a]) * (bounds[b + 1] - bounds[b])
    # A ray is one half-link's beam towards the other satellite of a meeting.
    sin_azimuth, cos_polar, aim, ray = np.empty((2, rays)), np.empty((2, rays)), np.empty((2, rays)), 0
    for meeting in range(count):
        pair = meetings[meeting, 2]
        for row in range(2):
            for place in range(bounds[meetings[meeting, row]], bounds[meetings[meeting, row] + 1]):
                link, end = link_of(members[place]), end_of(members[place])
                sin_azimuth[0, ray], sin_azimuth[1, ray] = before.sin_azimuth[row, pair], after.sin_azimuth[row, pair]
                cos_polar[0, ray], cos_polar[1, ray] = before.cos_polar[row, pair], after.cos_polar[row, pair]
                aim[0, ray], aim[1, ray] = aims[link, end, 0], aims[link, end, 1]
                ray += 1
    gain_start = gains(radio, sin_azimuth[0], cos_polar[0], aim[0], aim[1])
    gain_finish = gains(radio, sin_azimuth[1], cos_polar[1], aim[0], aim[1])
    between, inr = np.empty((most + 1, 2), np.int32), np.empty((most + 1, 2))
    antenna, found, ray = ends.ravel(), np.uint64(0), 0
    for meeting in range(count):
        a, b = meetings[meeting, 0], meetings[meeting, 1]
        here, there = bounds[a + 1] - bounds[a], bounds[b + 1] - bounds[b]
        for i in range(here):
            one = members[bounds[a] + i]
            far = antenna[other_half(one)]
            sent_start, sent_finish = (
                unit_inr[meeting, 0] * gain_start[ray + i],
                unit_inr[meeting, 1] * gain_finish[ray + i],
            )
            for j in range(there * (far != b)):
                other, its_ray = members[np.uint64(bounds[b] + j)], np.uint64(ray + here + j)
                other_far = antenna[unsigned(other_half(other))]
                between[found, 0], between[found, 1] = one, other
                inr[found, 0], inr[found, 1] = sent_start * gain_start[its_ray], sent_finish * gain_finish[its_ray]
                found += np.uint64((max(inr[found, 0], inr[found, 1]) > floor) & (other_far != a) & (other_far != far))
        ray += here + there
    return Couplings(between[:found], inr[:found])
