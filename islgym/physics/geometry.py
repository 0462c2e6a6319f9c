"""Who sees whom, and in which direction.

*Positions* are the constellation at one instant: a row for each satellite, with the columns below. An *ephemeris* is
positions at several instants. A satellite's
body frame has z to the zenith, x (pitch) along r × v, and y (roll) ahead. An antenna looks towards
x < 0 (side 0) or x > 0 (side 1).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from islgym.orbits import EARTH_RADIUS_M
from islgym.physics.numbering import antenna_of, satellite_of
from islgym.physics.terminals import satellite_at
from islgym.support import ONE, Floats, Ints, fma, formula, inlined, kernel, lookup, unsigned
from islgym.support.lanes import LANES, below, lowest, most, multiply_add, read, spread_single

POSITION, PITCH, ROLL = 0, 3, 6  # three columns each
RADIUS = 9
HORIZON = 10  # distance to the Earth's limb, or OUT
PLANE = 11
BARRED_PLANE = 12  # the plane that this satellite may not link to, or -1, or NO_TERMINAL
VELOCITY = 13  # three columns
COLUMNS = 16

NO_TERMINAL = -2  # all its terminals have failed, but it still serves the ground
OUT = -1e30  # the horizon of a satellite that does not work: it sees nobody
EDGE_ON_M = 1e-3
TILE = 736  # long lists of pairs are worked in pieces that stay in the processor's cache
BLOCK = 256  # and their pairs are listed for so many satellites at a time, so that memory grows with the satellites
VIEW_FLOATS = 6  # the room that one pair takes in a view

Vector = tuple[float, float, float]


class View(NamedTuple):
    """How the two satellites of each of n pairs see each other. Row 0 is the first one's view."""

    antenna: Ints  # (2, n), the one that faces the other satellite
    sin_azimuth: Floats  # (2, n), sin φ = y / √(x² + y²)
    cos_polar: Floats  # (2, n), cos Θ = z / l
    spreading: Floats  # (n,), 1 / l² in 1/m², or 0 behind the Earth and edge-on


@formula
def _vector(row: Floats, column: int) -> Vector:
    return row[column], row[column + 1], row[column + 2]


@formula
def _dot(a: Vector, b: Vector) -> float:
    return fma(a[0], b[0], fma(a[1], b[1], a[2] * b[2]))


@formula
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@lookup
def squared_distance_m2(positions: Floats, u: int, v: int) -> float:
    squared = 0.0
    for axis in range(3):
        squared += (positions[u, POSITION + axis] - positions[v, POSITION + axis]) ** 2
    return squared


@lookup
def distance_m(positions: Floats, u: int, v: int) -> float:
    return math.sqrt(squared_distance_m2(positions, unsigned(u), unsigned(v)))


@formula
def sideways_m(positions: Floats, u: int, v: int) -> float:
    """The x of satellite v in the body frame of u."""
    pitch = positions[u, PITCH], positions[u, PITCH + 1], positions[u, PITCH + 2]
    return _dot(pitch, (positions[v, POSITION], positions[v, POSITION + 1], positions[v, POSITION + 2]))


@kernel
def ends_of(terminals: int, positions: Floats, pairs: Ints) -> Ints:
    """The ends of links between (n, 2) satellites: the antennas that face each other, unless terminals are free."""
    ends = np.empty((len(pairs), 2), np.int32)
    for link in range(len(pairs)):
        for end in range(2):
            u, v = unsigned(pairs[link, end]), unsigned(pairs[link, 1 - end])
            ends[link, end] = u if terminals else antenna_of(u, sideways_m(positions, u, v) > 0)
    return ends


@kernel
def lengths_m(positions: Floats, ends: Ints, terminals: int) -> Floats:
    """The lengths of links."""
    length_m = np.empty(len(ends))
    for link in range(len(ends)):
        length_m[link] = distance_m(
            positions, satellite_at(terminals, ends[link, 0]), satellite_at(terminals, ends[link, 1])
        )
    return length_m


@kernel
def make_ephemeris(position_m: Floats, velocity_m_s: Floats, plane: Ints, barred_plane: Ints) -> Floats:
    """Turn (times, satellites, 3) states into an ephemeris, (times, satellites, COLUMNS). NaN states are OUT."""
    ephemeris = np.empty((len(position_m), len(plane), COLUMNS))
    for instant in range(len(ephemeris)):
        for satellite in range(len(plane)):
            r, v = _vector(position_m[instant, satellite], 0), _vector(velocity_m_s[instant, satellite], 0)
            working = _dot(r, r) > EARTH_RADIUS_M**2 and _dot(v, v) > 0  # false for NaN
            if not working:
                r, v = (EARTH_RADIUS_M, 0.0, 0.0), (0.0, 1.0, 0.0)
            normal = _cross(r, v)
            ahead = _cross(normal, r)
            radius, per_normal = math.sqrt(_dot(r, r)), 1 / math.sqrt(_dot(normal, normal))
            row = ephemeris[instant, satellite]
            for axis in range(3):
                row[POSITION + axis] = r[axis]
                row[VELOCITY + axis] = v[axis]
                row[PITCH + axis] = normal[axis] * per_normal
                row[ROLL + axis] = ahead[axis] * (per_normal / radius)
            row[RADIUS] = radius
            row[HORIZON] = math.sqrt(radius**2 - EARTH_RADIUS_M**2) if working else OUT
            row[PLANE], row[BARRED_PLANE] = plane[satellite], barred_plane[satellite]
    return ephemeris


@kernel
def screen(start: Floats, finish: Floats, first: int, last: int, lowest_m: float) -> Ints:
    """The (n, 2) pairs u < v of different planes that see each other at either instant, for u from `first` to `last`.

    They do so over a sphere of radius ρ = `lowest_m`. With h the distance to its limb, that is l ≤ h_u + h_v, which is
    the same as r_u · r_v + h_u · h_v ≥ ρ².
    The test is in single precision and errs on the generous side: `look` has the last word.
    """
    count, last = len(start), min(last, len(start))
    padded = count + -count % LANES
    points = np.zeros((9, padded), np.float32)  # r and h over ρ at both instants, and the plane
    for row, positions in ((0, start), (4, finish)):
        for u in range(first, count):
            scale = (positions[u, HORIZON] >= 0) * (1 / lowest_m)
            for axis in range(3):
                points[row + axis, u] = positions[u, POSITION + axis] * scale
            points[row + 3, u] = math.sqrt(np.float32(max((positions[u, RADIUS] * scale) ** 2 - 1, 0.0)))
            points[8, u] = positions[u, PLANE]
    most_pairs = (last - first) * (2 * count - first - last - 1) // 2
    pairs, found = np.empty(most_pairs + 1, np.uint32), np.uint64(0)  # pages that stay untouched cost nothing
    for u in range(first, last):
        for word in range(u - u % LANES, padded, 3 * LANES):
            seen = 0  # a bit for each v
            for v in range(word, min(word + 3 * LANES, padded), LANES):
                margin = most(_products(points, 0, u, v), _products(points, 4, u, v))
                later = below(spread_single(points[8, u]), read(points, (8, v)))
                seen |= (below(spread_single(1 - 1e-4), margin) & later) << v - word
            while seen:
                pairs[found] = u + ((word + lowest(seen)) << 16)  # both numbers in one store
                found, seen = found + ONE, seen & seen - 1
    return pairs[:found].view(np.uint16).reshape(-1, 2)


@lookup
def _products(points: Floats, first: int, u: int, v: int) -> Any:
    """Over four rows, of column u with each of the columns from v on."""
    total = spread_single(0)
    for row in range(first, first + 4):
        total = multiply_add(spread_single(points[unsigned(row), unsigned(u)]), read(points, (row, v)), total)
    return total


@inlined
def pairs_in_sight(start: Floats, finish: Floats) -> Ints:
    """All pairs of different planes that may see each other at either instant."""
    return screen(start, finish, np.int64(0), len(start), EARTH_RADIUS_M)  # type: ignore[arg-type]


@inlined
def block_in_sight(start: Floats, finish: Floats, first: int) -> Ints:
    """Those of them whose lower-numbered satellite is in the block from `first` on."""
    return screen(start, finish, first, first + BLOCK, EARTH_RADIUS_M)


@kernel
def satellites_of(ends: Ints) -> Ints:
    """The (n, 2) satellites of (n, 2) antennas."""
    pairs = np.empty((len(ends), 2), np.uint16)
    for link in range(len(ends)):
        pairs[link, 0], pairs[link, 1] = satellite_of(ends[link, 0]), satellite_of(ends[link, 1])
    return pairs


@formula
def view_in(buffer: Floats, n: int) -> View:
    """The view of n pairs that is stored in a flat array."""
    antenna, spreading = buffer[:n].view(np.uint32).reshape(2, n), buffer[5 * n : 6 * n]
    return View(antenna, buffer[n : 3 * n].reshape(2, n), buffer[3 * n : 5 * n].reshape(2, n), spreading)


@inlined
def look(positions: Floats, pairs: Ints) -> View:
    """Each pair's directions and distance, from (n, 2) satellite numbers of different planes."""
    return look_into(np.empty(VIEW_FLOATS * len(pairs)), positions, pairs)


@kernel
def look_into(buffer: Floats, positions: Floats, pairs: Ints) -> View:
    """`look`, stored in a flat array of the caller's."""
    n = len(pairs)
    (antenna, y, z, spreading), x = view_in(buffer, n), np.empty((2, n))
    for pair in range(n):  # gathers, so it cannot vectorise, and does as little as it can
        u, v = positions[unsigned(pairs[pair, 0])], positions[unsigned(pairs[pair, 1])]
        at_u, at_v = _vector(u, POSITION), _vector(v, POSITION)
        x[0, pair], y[0, pair] = _dot(_vector(u, PITCH), at_v), _dot(_vector(u, ROLL), at_v)
        x[1, pair], y[1, pair] = _dot(_vector(v, PITCH), at_u), _dot(_vector(v, ROLL), at_u)
        along = _dot(at_u, at_v)
        z[0, pair], z[1, pair] = along / u[RADIUS] - u[RADIUS], along / v[RADIUS] - v[RADIUS]
        spreading[pair] = u[HORIZON] + v[HORIZON]
    for i in range(n):
        distance = max(math.sqrt(x[0, i] ** 2 + y[0, i] ** 2 + z[0, i] ** 2), 1.0)
        visible = (distance <= spreading[i]) & (min(abs(x[0, i]), abs(x[1, i])) >= EDGE_ON_M)
        nearness = 1 / distance
        z[0, i] *= nearness
        z[1, i] *= nearness
        spreading[i] = nearness**2 * visible
    for i in range(n):
        antenna[0, i] = antenna_of(pairs[i, 0], x[0, i] > 0)
        antenna[1, i] = antenna_of(pairs[i, 1], x[1, i] > 0)
    for end in range(2):
        for i in range(n):
            y[end, i] /= max(math.sqrt(x[end, i] ** 2 + y[end, i] ** 2), 1e-9)
    return View(antenna, y, z, spreading)
