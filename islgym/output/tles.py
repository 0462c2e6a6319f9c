"""Two-line element sets that pass through given positions with given velocities."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from islgym.support import Floats, InputError

_MU_M3_S2 = 3.986008e14  # of WGS 72, which SGP4 uses
_SGP4_DAY_ZERO = datetime(1949, 12, 31, tzinfo=UTC)
_ROUNDS = 5  # each leaves about a thousandth of the error
_TOLERANCE = 1e-5  # of the orbit's radius, so 70 m in a low orbit. The format's rounding takes up to a third of it.


def fit_tles(position_m: Floats, velocity_m_s: Floats, instant: datetime) -> list[tuple[str, str]]:
    """For (satellites, 3) states in the TEME frame. `instant` becomes the epoch of every set, and there is no drag.

    SGP4 adds the Earth's flattening to the ellipse that it is given, which moves a satellite by about 10 km.
    So the ellipse is corrected by what SGP4 misses, until it misses nothing.
    """
    from sgp4.api import WGS72, Satrec
    from sgp4.exporter import export_tle

    epoch_days = (instant - _SGP4_DAY_ZERO) / timedelta(days=1)
    wanted = np.stack([position_m, velocity_m_s], axis=1)
    aimed_at = wanted.copy()
    records = [Satrec() for _ in wanted]
    for _ in range(_ROUNDS):
        with np.errstate(invalid="ignore"):  # a fit that has diverged is refused below
            ellipses = _ellipses(aimed_at)
        for number, (record, elements) in enumerate(zip(records, ellipses.tolist(), strict=True)):
            record.sgp4init(WGS72, "i", number + 1, epoch_days, 0.0, 0.0, 0.0, *elements)
        aimed_at += np.nan_to_num(wanted - 1e3 * np.array([record.sgp4_tsince(0.0)[1:] for record in records]))
    if not any(record.error or math.isnan(record.no_kozai) for record in records):
        tles = [export_tle(record) for record in records]
        reached_m = 1e3 * np.array([Satrec.twoline2rv(*tle).sgp4_tsince(0.0)[1] for tle in tles])
        if (np.linalg.norm(reached_m - position_m, axis=1) <= _TOLERANCE * np.linalg.norm(position_m, axis=1)).all():
            return tles
    raise InputError(
        "No two-line element sets follow these orbits. SGP4 is singular at inclinations just under 180°: "
        "use 180° itself, or at most 179.9°."
    )


def _ellipses(states: Floats) -> Floats:
    """Kepler's elements of (satellites, 2, 3) states, in the order and the units of `sgp4init`."""
    position = states[:, 0]
    velocity = states[:, 1]
    radius = np.linalg.norm(position, axis=1)
    momentum = np.cross(position, velocity)
    normal = momentum / np.linalg.norm(momentum, axis=1, keepdims=True)
    node = np.arctan2(normal[:, 0], -normal[:, 1])
    to_node = np.column_stack([np.cos(node), np.sin(node), np.zeros_like(node)])
    in_plane = to_node + 1j * np.cross(normal, to_node)  # takes a vector to a complex number, with the node at 0°
    to_perigee = (in_plane * (np.cross(velocity, momentum) / _MU_M3_S2 - position / radius[:, None])).sum(axis=1)
    eccentricity = np.abs(to_perigee)
    perigee = np.angle(to_perigee)
    true = np.angle((in_plane * position).sum(axis=1)) - perigee
    eccentric = np.arctan2(np.sqrt(1 - eccentricity**2) * np.sin(true), eccentricity + np.cos(true))
    mean = eccentric - eccentricity * np.sin(eccentric)
    rad_per_minute = 60 * np.sqrt(_MU_M3_S2 * (2 / radius - (velocity**2).sum(axis=1) / _MU_M3_S2) ** 3)
    inclination = np.arctan2(np.hypot(normal[:, 0], normal[:, 1]), normal[:, 2])
    perigee, mean, node = np.mod([perigee, mean, node], math.tau)
    return np.column_stack([eccentricity, perigee, inclination, mean, rad_per_minute, node])
