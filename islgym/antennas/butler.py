"""An array fed by a Butler matrix: K fixed beams in azimuth, all at the polar angle θ."""

import numpy as np

from islgym.antennas.array import array_factor
from islgym.geometry import View
from islgym.jit import Floats, Ints, formula, kernel
from islgym.radio import Radio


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


@formula
def _nearest_beam(radio: Radio, sin_azimuth: float) -> float:
    return float(np.rint((radio.phase_step * sin_azimuth * radio.array_size + 1) / 2))


@formula
def _azimuth_gain(radio: Radio, sin_azimuth: float, beam: float) -> float:
    return array_factor(radio.array_size, radio.phase_step * sin_azimuth - beam_azimuth(radio, beam))


@kernel
def switch_beams(radio: Radio, start: View, end: View) -> tuple[Floats, Floats]:
    """For each pair, the two beams that make the lower of its two SNRs highest.

    Returns that gain × spreading, (n,), and the beams' β_az, (2, n).
    """
    n = len(start.spreading)
    shared = _beam_independent(radio, start), _beam_independent(radio, end)
    # At one instant the nearest beam is the best. So unless a satellite passes a whole beam within the
    # epoch, only two are worth a try: the nearest at the start and the nearest at the end.
    beam, at_start, at_end = np.empty((2, 2, n)), np.empty((2, 2, n)), np.empty((2, 2, n))
    for option, view in enumerate((start, end)):
        for row in range(2):
            for pair in range(n):
                nearest = _nearest_beam(radio, view.sin_azimuth[row, pair])
                beam[option, row, pair] = nearest
                at_start[option, row, pair] = _azimuth_gain(radio, start.sin_azimuth[row, pair], nearest)
                at_end[option, row, pair] = _azimuth_gain(radio, end.sin_azimuth[row, pair], nearest)
    best, aim = np.full(n, -1.0), np.zeros((2, n))
    for i in range(2):
        for j in range(2):
            for pair in range(n):
                worst = min(
                    shared[0][pair] * at_start[i, 0, pair] * at_start[j, 1, pair],
                    shared[1][pair] * at_end[i, 0, pair] * at_end[j, 1, pair],
                )
                better = worst > best[pair]
                best[pair] = max(worst, best[pair])
                aim[0, pair] = beam_azimuth(radio, beam[i, 0, pair]) if better else aim[0, pair]
                aim[1, pair] = beam_azimuth(radio, beam[j, 1, pair]) if better else aim[1, pair]
    gains = np.empty((2, 2, radio.array_size))
    for pair in range(n):
        passed = max(abs(beam[0, 0, pair] - beam[1, 0, pair]), abs(beam[0, 1, pair] - beam[1, 1, pair]))
        if passed > 1 and best[pair] > 0:
            for row in range(2):
                before, after = start.sin_azimuth[row, pair], end.sin_azimuth[row, pair]
                for k in range(radio.array_size):
                    gains[0, row, k] = _azimuth_gain(radio, before, k + 1.0)
                    gains[1, row, k] = _azimuth_gain(radio, after, k + 1.0)
            best[pair], first, second = _try_all(gains, shared[0][pair], shared[1][pair])
            aim[0, pair], aim[1, pair] = beam_azimuth(radio, first), beam_azimuth(radio, second)
    return best, aim


@kernel
def _beam_independent(radio: Radio, view: View) -> Floats:
    product = np.empty(len(view.spreading))
    for pair in range(len(product)):
        first = array_factor(radio.array_size, radio.phase_step * view.cos_polar[0, pair] - beam_polar(radio))
        second = array_factor(radio.array_size, radio.phase_step * view.cos_polar[1, pair] - beam_polar(radio))
        product[pair] = view.spreading[pair] * first * second
    return product


@formula
def _try_all(gains: Floats, shared_start: float, shared_end: float) -> tuple[float, float, float]:
    """The best of all K × K pairs of beams, from gains[instant, satellite, beam]."""
    best = (-1.0, 1.0, 1.0)
    for i in range(gains.shape[2]):
        before, after = shared_start * gains[0, 0, i], shared_end * gains[1, 0, i]
        for j in range(gains.shape[2]):
            worst = min(before * gains[0, 1, j], after * gains[1, 1, j])
            if worst > best[0]:
                best = (worst, i + 1.0, j + 1.0)
    return best
