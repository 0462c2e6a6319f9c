"""Two angles between satellites that stay the same round the orbit, and so tell which pattern a link belongs to."""

import math

import numpy as np

from islgym.physics.geometry import PITCH, PLANE, POSITION, RADIUS, ROLL
from islgym.support import Floats, Ints, fma, formula, kernel, unsigned


@kernel
def offsets_rad(positions: Floats, pairs: Ints) -> Floats:
    """(2, pairs): the angle between the two planes, and how far along its orbit the eastern plane's satellite leads."""
    up = np.empty((len(positions), 3))
    for satellite in range(len(positions)):
        for axis in range(3):
            up[satellite, axis] = positions[satellite, POSITION + axis] / positions[satellite, RADIUS]
    offsets = np.empty((3, len(pairs)))
    for slot in range(len(pairs)):
        u, v = unsigned(pairs[slot, 0]), unsigned(pairs[slot, 1])
        parallel = in_phase = ahead = 0.0
        for axis in range(3):
            parallel += positions[u, PITCH + axis] * positions[v, PITCH + axis]
            in_phase += up[u, axis] * up[v, axis] + positions[u, ROLL + axis] * positions[v, ROLL + axis]
            ahead += positions[u, ROLL + axis] * up[v, axis] - positions[v, ROLL + axis] * up[u, axis]
        eastwards = positions[u, PITCH] * positions[v, PITCH + 1] - positions[u, PITCH + 1] * positions[v, PITCH]
        offsets[0, slot] = min(max(parallel, -1.0), 1.0)
        offsets[1, slot] = ahead * math.copysign(1, ahead if positions[u, PLANE] == positions[v, PLANE] else eastwards)
        offsets[2, slot] = in_phase
    angles = np.empty((2, len(pairs)))
    for slot in range(len(pairs)):
        angles[0, slot] = _angle(math.sqrt(1 - offsets[0, slot] ** 2), offsets[0, slot])
    for slot in range(len(pairs)):
        angles[1, slot] = _angle(offsets[1, slot], offsets[2, slot])
    return angles


@formula
def _angle(y: float, x: float) -> float:
    """`atan2` to single precision and with no call, so that it vectorises."""
    half = abs(y) / max(math.sqrt(x * x + y * y) + abs(x), 1e-300)  # the tangent of half the angle from the x axis
    quarter = half / (1 + math.sqrt(1 + half * half))
    series = 0.0
    for odd in (19, 17, 15, 13, 11, 9, 7, 5, 3, 1):  # arctan t = t − t³/3 + t⁵/5 − ...
        series = fma(series, -quarter * quarter, 4 / odd)
    return math.copysign(math.pi - quarter * series if x < 0 else quarter * series, y)
