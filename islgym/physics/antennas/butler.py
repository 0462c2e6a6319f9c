"""An array fed by a Butler matrix: K fixed beams in azimuth, all at the polar angle θ."""

import numpy as np

from islgym.physics.antennas.array import array_gains, array_settings, to_array_factors
from islgym.physics.antennas.base import Antenna
from islgym.physics.geometry import View
from islgym.physics.radio import Radio
from islgym.support import Floats, Ints, formula, kernel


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
    n, size, step = len(start.spreading), radio.array_size, radio.phase_step
    # At one instant the nearest beam is the best. So unless a satellite passes a whole beam within the
    # epoch, only two are worth a try: the nearest at the start, and the nearest at the finish.
    nearest = np.empty((2, 2, n))  # [option, satellite, pair]
    factors = np.empty((2, 3, 2, n))  # [instant, either option or the polar factor, satellite, pair]
    for option, view in enumerate((start, finish)):
        for row in range(2):
            for pair in range(n):
                beam = np.rint((step * view.sin_azimuth[row, pair] * size + 1) / 2)
                nearest[option, row, pair] = beam_azimuth(radio, beam)
    for instant, view in enumerate((start, finish)):
        for row in range(2):
            for option in range(2):
                for pair in range(n):
                    factors[instant, option, row, pair] = (
                        step * view.sin_azimuth[row, pair] - nearest[option, row, pair]
                    )
            for pair in range(n):
                factors[instant, 2, row, pair] = step * view.cos_polar[row, pair] - beam_polar(radio)
    to_array_factors(size, factors.ravel())
    shared = np.empty((2, n))  # what no choice of beam changes
    for instant, view in enumerate((start, finish)):
        for pair in range(n):
            shared[instant, pair] = view.spreading[pair] * factors[instant, 2, 0, pair] * factors[instant, 2, 1, pair]
    best, choice = np.full(n, -1.0), np.zeros(n)
    for i in range(2):
        for j in range(2):
            for pair in range(n):
                before = shared[0, pair] * factors[0, i, 0, pair] * factors[0, j, 1, pair]
                worst = min(before, shared[1, pair] * factors[1, i, 0, pair] * factors[1, j, 1, pair])
                choice[pair] = max(choice[pair], (2 * i + j) * (worst > best[pair]))
                best[pair] = max(worst, best[pair])
    aim = np.empty((2, n))
    for pair in range(n):
        first, second = (nearest[0, 0, pair], nearest[1, 0, pair]), (nearest[0, 1, pair], nearest[1, 1, pair])
        aim[0, pair] = first[1] if choice[pair] >= 2 else first[0]
        aim[1, pair] = second[1] if choice[pair] == 1 or choice[pair] == 3 else second[0]
    gains = np.empty((2, 2, size))  # [instant, satellite, beam]
    for pair in range(n):
        moved = max(abs(nearest[0, 0, pair] - nearest[1, 0, pair]), abs(nearest[0, 1, pair] - nearest[1, 1, pair]))
        if moved * size > 3 and shared[0, pair] * shared[1, pair] > 0:  # neighbouring beams are 2 / K apart
            for row in range(2):
                for k in range(size):
                    gains[0, row, k] = step * start.sin_azimuth[row, pair] - beam_azimuth(radio, k + 1.0)
                    gains[1, row, k] = step * finish.sin_azimuth[row, pair] - beam_azimuth(radio, k + 1.0)
            to_array_factors(size, gains.ravel())
            best[pair], one, other = _try_all(gains, shared[0, pair], shared[1, pair])
            aim[0, pair], aim[1, pair] = beam_azimuth(radio, one), beam_azimuth(radio, other)
    return best, aim, np.full((2, n), beam_polar(radio))


@formula
def _try_all(gains: Floats, shared_start: float, shared_finish: float) -> tuple[float, float, float]:
    """The best of all K × K pairs of beams, from gains[instant, satellite, beam]."""
    best = (-1.0, 1.0, 1.0)
    for i in range(gains.shape[2]):
        before, after = shared_start * gains[0, 0, i], shared_finish * gains[1, 0, i]
        for j in range(gains.shape[2]):
            worst = min(before * gains[0, 1, j], after * gains[1, 1, j])
            if worst > best[0]:
                best = (worst, i + 1.0, j + 1.0)
    return best


ANTENNA = Antenna(
    lambda scenario: array_settings(scenario) | {"fixed_beams": scenario.array_size}, array_gains, _switch_beams
)
