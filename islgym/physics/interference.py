"""How much candidate links would disturb each other, were both made."""

from typing import NamedTuple

import numpy as np

from islgym.physics.antennas import times_gain
from islgym.physics.geometry import look
from islgym.physics.numbering import end_of, link_of, other_half
from islgym.physics.radio import Radio
from islgym.support import Floats, Ints, kernel, unsigned

WEAKEST_INR = 0.005  # features and quick estimates leave out weaker couplings; exact rates leave out none
PAIRS_AT_ONCE = 128  # so that their couplings stay in the processor's cache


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
    pieces, halves = [], halves_by_antenna(ends, 2 * len(start))
    for first in range(0, len(pairs), PAIRS_AT_ONCE):
        piece = piece_of_couplings(
            radio, start, finish, pairs[first : first + PAIRS_AT_ONCE], ends, halves, aims, floor
        )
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
    radio: Radio, start: Floats, finish: Floats, pairs: Ints, ends: Ints, halves: tuple[Ints, Ints], aims: Floats,
    floor: float,
) -> Couplings:  # fmt: skip
    """`couplings` for at most PAIRS_AT_ONCE pairs, as views of larger arrays. `halves` is `halves_by_antenna`."""
    bounds, members = halves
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
    sin_azimuth, cos_polar, aim, power = (
        np.empty((2, rays)),
        np.empty((2, rays)),
        np.empty((2, rays)),
        np.empty((2, rays)),
    )
    half, far, antenna, ray = np.empty(rays, np.int32), np.empty(rays, np.int32), ends.ravel(), np.uint64(0)
    for meeting in range(count):
        pair = unsigned(meetings[meeting, 2])
        for row in range(2):
            sines = before.sin_azimuth[row, pair], after.sin_azimuth[row, pair]
            cosines = before.cos_polar[row, pair], after.cos_polar[row, pair]
            sent = (1.0, 1.0) if row else (unit_inr[meeting, 0], unit_inr[meeting, 1])
            for place in range(bounds[meetings[meeting, row]], bounds[meetings[meeting, row] + 1]):
                member = unsigned(members[np.uint64(place)])
                link, end = unsigned(link_of(member)), unsigned(end_of(member))
                half[ray], far[ray] = member, antenna[unsigned(other_half(member))]
                for column in range(2):
                    sin_azimuth[column, ray], cos_polar[column, ray] = sines[column], cosines[column]
                    aim[column, ray], power[column, ray] = aims[link, end, column], sent[column]
                ray += np.uint64(1)
    at_start = times_gain(radio, sin_azimuth[0], cos_polar[0], aim[0], aim[1], power[0])
    at_finish = times_gain(radio, sin_azimuth[1], cos_polar[1], aim[0], aim[1], power[1])
    between, inr = np.empty((most + 1, 2), np.int32), np.empty((most + 1, 2))
    found, last = np.uint64(0), np.uint64(0)
    for meeting in range(count):
        a, b = meetings[meeting, 0], meetings[meeting, 1]
        first, middle = last, last + np.uint64(bounds[a + 1] - bounds[a])
        last = middle + np.uint64(bounds[b + 1] - bounds[b])
        for i in range(first, middle):
            one, its_far, sent_start, sent_finish = half[i], far[i], at_start[i], at_finish[i]
            if its_far != b:
                for j in range(middle, last):
                    early, late, other, other_far = (
                        sent_start * at_start[j],
                        sent_finish * at_finish[j],
                        half[j],
                        far[j],
                    )
                    between[found, 0], between[found, 1], inr[found, 0], inr[found, 1] = one, other, early, late
                    found += np.uint64(((early > floor) | (late > floor)) & (other_far != a) & (other_far != its_far))
    return Couplings(between[:found], inr[:found])
