"""An array fed by a Butler matrix: K fixed beams in azimuth, all at the polar angle θ."""

import numpy as np

from islgym.physics.antennas.array import array_gain, array_settings, times_factor
from islgym.physics.antennas.base import Antenna
from islgym.physics.geometry import View
from islgym.physics.radio import Radio
from islgym.support import Floats, Ints, formula, inlined, kernel, unsigned


@formula
def beam_azimuth(radio: Radio, beam: float) -> float:
    """β_az = (2k − 1) / K for beam k = 1 … K. Beams k and k + K are the same."""
    return (2 * beam - 1) * (1 / radio.array_size)


@formula
def beam_polar(radio: Radio) -> float:
    """β_pol = 2d · cos θ."""
    return radio.phase_step * radio.cos_tilt


@kernel
def aims_of_beams(radio: Radio, beams: Floats) -> Floats:
    """The (n, 2, 2) aims of (n, 2) beam numbers."""
    aims = np.empty((len(beams), 2, 2))
    for link in range(len(beams)):
        for end in range(2):
            aims[link, end, 0], aims[link, end, 1] = beam_azimuth(radio, beams[link, end]), beam_polar(radio)
    return aims


def beams_of_aims(radio: Radio, aims: Floats) -> Ints:
    """The beam numbers, 1 … K, of aims."""
    return np.rint((aims[..., 0] * radio.array_size - 1) / 2).astype(np.int64) % radio.array_size + 1


@kernel
def _switch_beams(radio: Radio, start: View, finish: View) -> tuple[Floats, Floats, Floats]:
    """For each pair, the two beams that make the lower of its two transfers highest."""
    n, size = len(start.spreading), radio.array_size
    # At one instant the nearest beam is the best. So unless a satellite passes a whole beam within the
    # epoch, only two are worth a try: the nearest at the start, and the nearest at the finish.
    nearest, polar, ones = np.empty((2, 2, n)), np.empty((2, n)), np.empty(max(n, 4 * size))  # [instant, end, pair]
    for end in range(2):
        for pair in range(n):
            nearest[0, end, pair] = _nearest_beam(radio, start.sin_azimuth[end, pair])
            nearest[1, end, pair] = _nearest_beam(radio, finish.sin_azimuth[end, pair])
            polar[end, pair] = beam_polar(radio)
    ones[:] = 1.0
    shared_start, a0, a1, b0, b1 = _options(radio, start, nearest, polar[0], ones[:n])
    shared_finish, c0, c1, d0, d1 = _options(radio, finish, nearest, polar[0], ones[:n])
    best, aim = np.empty(n), np.empty((2, n))
    for pair in range(n):
        both_early, late_1 = (
            min(a0[pair] * b0[pair], c0[pair] * d0[pair]),
            min(a0[pair] * b1[pair], c0[pair] * d1[pair]),
        )
        late_0, both_late = min(a1[pair] * b0[pair], c1[pair] * d0[pair]), min(a1[pair] * b1[pair], c1[pair] * d1[pair])
        switch_0 = max(late_0, both_late) > max(both_early, late_1)
        switch_1 = both_late > late_0 if switch_0 else late_1 > both_early
        first, second = (nearest[0, 0, pair], nearest[1, 0, pair]), (nearest[0, 1, pair], nearest[1, 1, pair])
        aim[0, pair], aim[1, pair] = first[1] if switch_0 else first[0], second[1] if switch_1 else second[0]
        best[pair] = max(max(both_early, late_1), max(late_0, both_late))
    beams, towards = np.empty(4 * size), np.empty(4 * size)  # [instant, end, beam], flat
    for k in range(4 * size):
        beams[k] = beam_azimuth(radio, (k & (size - 1)) + 1.0)
    for pair in range(n):
        moved = max(abs(nearest[0, 0, pair] - nearest[1, 0, pair]), abs(nearest[0, 1, pair] - nearest[1, 1, pair]))
        if moved * size > 3 and shared_start[pair] * shared_finish[pair] > 0:  # neighbouring beams are 2 / K apart
            for k in range(size):
                towards[k], towards[size + k] = start.sin_azimuth[0, pair], start.sin_azimuth[1, pair]
                towards[2 * size + k], towards[3 * size + k] = finish.sin_azimuth[0, pair], finish.sin_azimuth[1, pair]
            gains = times_factor(radio, towards, beams, ones[: 4 * size])
            best[pair], one, other = _try_all(gains, size, shared_start[pair], shared_finish[pair])
            aim[0, pair], aim[1, pair] = beams[one], beams[other]
    return best, aim, polar


@formula
def _nearest_beam(radio: Radio, sin_azimuth: float) -> float:
    return beam_azimuth(radio, np.rint((radio.phase_step * sin_azimuth * radio.array_size + 1) / 2))


@inlined
def _options(radio: Radio, view: View, nearest: Floats, polar: Floats, ones: Floats) -> tuple[Floats, ...]:
    """What no choice of beam changes; that times the factors of end 0's two beams; and those of end 1's two."""
    shared = times_factor(radio, view.cos_polar[0], polar, view.spreading)
    shared = times_factor(radio, view.cos_polar[1], polar, shared)
    return (
        shared,
        times_factor(radio, view.sin_azimuth[0], nearest[0, 0], shared),
        times_factor(radio, view.sin_azimuth[0], nearest[1, 0], shared),
        times_factor(radio, view.sin_azimuth[1], nearest[0, 1], ones),
        times_factor(radio, view.sin_azimuth[1], nearest[1, 1], ones),
    )


@formula
def _try_all(gains: Floats, size: int, shared_start: float, shared_finish: float) -> tuple[float, int, int]:
    """The best of all K × K pairs of beams, from the flat gains[instant, end, beam]."""
    best, one, other = -1.0, 0, 0
    for i in range(size):
        before, after = shared_start * gains[i], shared_finish * gains[2 * size + i]
        for j in range(size):
            worst = min(before * gains[unsigned(size + j)], after * gains[unsigned(3 * size + j)])
            if worst > best:
                best, one, other = worst, i, j
    return best, one, other


ANTENNA = Antenna(
    lambda scenario: array_settings(scenario) | {"fixed_beams": scenario.array_size}, array_gain, _switch_beams
)
