"""The column `made_for`, which ties the links that islgym writes to their episode's split and orbits."""

import re

import numpy as np

from islgym.episodes import Episode
from islgym.support import InputError

FORMAT = 2  # files of format 1 have no such column


def made_for(episode: Episode) -> str:
    """Such as "format=2 split=test orbits=-5123.45"."""
    return f"format={FORMAT} split={episode.scenario.split} orbits={_checksum_km(episode):.2f}"


def check_made_for(file: str, mark: str, episode: Episode) -> None:
    """Refuse links that were made for another episode than this."""
    anywhere = "To play them here all the same, keep only the columns of the satellites' names or numbers."
    if not (said := re.fullmatch(rf"format={FORMAT} split=(\w+) orbits=(-?\d+\.\d+)", mark)):
        raise InputError(f"{file}: made_for is {mark!r:.80}, which is damaged or of a later format. Upgrade islgym.")
    if said[1] != episode.scenario.split:
        raise InputError(
            f"{file}: its links were made for the {said[1]} split, and this is the {episode.scenario.split} split. "
            f"Give split={said[1]}. {anywhere}"
        )
    if abs(float(said[2]) - _checksum_km(episode)) > 0.1:
        raise InputError(
            f"{file}: its links were made for other orbits than those of episode {episode.number} here. Give the "
            f"constellation, start_time and period_s with which they were made. {anywhere}"
        )


def _checksum_km(episode: Episode) -> float:
    """A weighted sum of the first epoch's positions. Unlike a hash, it survives another machine's rounding."""
    position_m, _ = episode.orbits.states(episode.placement, np.array([0.0, episode.scenario.period_s]))
    return float(np.nansum(np.cos(np.arange(position_m.size)) * position_m.ravel())) / 1e3
