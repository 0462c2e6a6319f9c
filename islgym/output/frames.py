"""The simulator's clock as a date, and its inertial frame as the one that turns with the Earth."""

from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike

from islgym.episodes import Episode
from islgym.support import Floats
from islgym.traffic import EARTH_TURN_RAD_S

_NOMINAL_START = datetime(2000, 1, 1, tzinfo=UTC)


def instant(episode: Episode, time_s: float) -> datetime:
    """The date of a time since the episode's start. A Walker shell has none, so its episodes all start in 2000."""
    if episode.orbits.epoch is None:
        return _NOMINAL_START + timedelta(seconds=time_s)
    return episode.orbits.epoch + timedelta(seconds=episode.placement.start_s + time_s)


def earth_angle_rad(episode: Episode, time_s: float) -> float:
    """The inertial longitude of Greenwich."""
    return (episode.earth_angle_rad + EARTH_TURN_RAD_S * time_s) % (2 * np.pi)


def turned(vectors: Floats, angle_rad: ArrayLike) -> Floats:
    """(..., 3) vectors, turned east about the polar axis. Minus the Earth's angle makes inertial ones Earth-fixed."""
    across = (vectors[..., 0] + 1j * vectors[..., 1]) * np.exp(1j * np.asarray(angle_rad))
    return np.stack([across.real, across.imag, vectors[..., 2]], axis=-1)


def directions(latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> Floats:
    """(..., 3) unit vectors."""
    north, east = np.broadcast_arrays(np.radians(latitude_deg), np.radians(longitude_deg))
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def latitude_longitude_deg(vectors: Floats) -> tuple[Floats, Floats]:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
