"""Find the polar angle of the Butler beams that suits a constellation.

The sum of rates is a poor guide, since a few short links make up most of it, and an angle that serves them can ruin all
others. The measure here is the geometric mean of the links' rates, in which each link counts alike.
"""

from typing import NamedTuple

import numpy as np

from islgym.episodes import DemandModel, Episode
from islgym.matching import greedy_links
from islgym.orbits import Orbits
from islgym.physics import History, deliver, no_partners
from islgym.scenario import Scenario
from islgym.support import InputError

# A partner at a central angle α is seen at 90° + α/2, and none is in sight much beyond 165°.
_COARSE_DEG = range(90, 170, 4)
_SATELLITES_TO_SAMPLE = 20_000
_MOST_EPISODES = 300


class Trial(NamedTuple):
    """What greedy's links deliver at one angle, in the first epoch of validation episodes."""

    polar_angle_deg: int
    geometric_mean_mbps: float
    median_mbps: float
    sum_mbps: float


def try_angles(scenario: Scenario, orbits: Orbits, demand_model: DemandModel) -> tuple[Trial, list[Trial]]:
    """The best whole degree, and the trials round it in order of angle."""
    if scenario.antenna not in ("butler", "dipole"):
        raise InputError(f"antenna={scenario.antenna!r} has no polar angle; only butler and dipole do.")
    trials: dict[int, Trial] = {}
    for angle_deg in _COARSE_DEG:
        trials[angle_deg] = _try_angle(scenario, orbits, demand_model, angle_deg)
        if trials[angle_deg].geometric_mean_mbps < _best(trials).geometric_mean_mbps / 10:
            break  # The main lobe has passed the partners.
    rough_deg = _best(trials).polar_angle_deg
    for angle_deg in set(range(rough_deg - 3, rough_deg + 4)) - trials.keys():
        trials[angle_deg] = _try_angle(scenario, orbits, demand_model, angle_deg)
    return _best(trials), sorted(trials.values())


def _try_angle(scenario: Scenario, orbits: Orbits, demand_model: DemandModel, angle_deg: int) -> Trial:
    scenario = scenario.replace(polar_angle_deg=angle_deg, split="validation", epochs=1, setup_s=0)
    episodes = np.clip(_SATELLITES_TO_SAMPLE // len(orbits.plane), 1, _MOST_EPISODES)
    nobody = no_partners(0, len(orbits.plane))
    rates = []
    for number in range(episodes):
        episode = Episode(scenario, orbits, demand_model, number)
        start, finish = episode.ephemeris(0)
        ends = greedy_links(episode.radio, start, finish, episode.capacity).ends
        rate_mbps = deliver(episode.radio, start, finish, ends, None, History(nobody, nobody, 0)).rate_mbps
        rates.append(rate_mbps[rate_mbps > 0])
    if not len(all_mbps := np.concatenate(rates)):
        return Trial(angle_deg, 0.0, 0.0, 0.0)
    geometric_mean_mbps = float(np.exp(np.log(all_mbps).mean()))
    return Trial(angle_deg, geometric_mean_mbps, float(np.median(all_mbps)), float(all_mbps.sum() / episodes))


def _best(trials: dict[int, Trial]) -> Trial:
    return max(trials.values(), key=lambda trial: trial.geometric_mean_mbps)
