"""Find the polar angle of the Butler beams that suits a constellation.

The sum of rates is a poor guide, since a few short links make up most of it, and an angle that serves them can ruin all
others. The measure here is the geometric mean of the links' rates, in which each link counts alike.
"""

from typing import NamedTuple

import numpy as np

from islgym.episodes import DemandModel, Episode
from islgym.matching import greedy_links
from islgym.orbits import Orbits
from islgym.physics import History, deliver, end_capacities, make_radio, no_partners
from islgym.scenario import Scenario
from islgym.support import Floats, InputError

# A partner at a central angle α is seen at 90° + α/2, and none is in sight much beyond 165°.
_COARSE_DEG = range(90, 170, 4)
_FEWEST_SATELLITES = 66  # a smaller constellation gets no more episodes


class Trial(NamedTuple):
    """What greedy's links deliver at one angle, in the first epoch of validation episodes."""

    polar_angle_deg: int
    geometric_mean_mbps: float
    median_mbps: float
    sum_mbps: float


def try_angles(
    scenario: Scenario, orbits: Orbits, demand_model: DemandModel, satellites: int
) -> tuple[Trial, list[Trial]]:
    """The best whole degree, and the trials round it in order of angle. Each sees about so many `satellites`."""
    if scenario.antenna not in ("butler", "dipole"):
        raise InputError(f"antenna={scenario.antenna!r} has no polar angle; only butler and dipole do.")
    scenario = scenario.replace(split="validation", epochs=1, setup_s=0)
    count = max(satellites // max(len(orbits.plane), _FEWEST_SATELLITES), 1)
    samples = [Episode(scenario, orbits, demand_model, number).ephemeris(0) for number in range(count)]
    trials: dict[int, Trial] = {}
    for angle_deg in _COARSE_DEG:
        trials[angle_deg] = _try_angle(scenario, samples, angle_deg)
        if trials[angle_deg].geometric_mean_mbps < _best(trials).geometric_mean_mbps / 10:
            break  # The main lobe has passed the partners.
    rough_deg = _best(trials).polar_angle_deg
    for angle_deg in set(range(rough_deg - 3, rough_deg + 4)) - trials.keys():
        trials[angle_deg] = _try_angle(scenario, samples, angle_deg)
    return _best(trials), sorted(trials.values())


def _try_angle(scenario: Scenario, samples: list[Floats], angle_deg: int) -> Trial:
    radio = make_radio(scenario.replace(polar_angle_deg=angle_deg))
    nobody = no_partners(0, samples[0].shape[1])
    rates = []
    for start, finish in samples:
        ends = greedy_links(radio, start, finish, end_capacities(0, len(start))).ends
        rate_mbps = deliver(radio, start, finish, ends, None, History(nobody, nobody, 0)).rate_mbps
        rates.append(rate_mbps[rate_mbps > 0])
    if not len(all_mbps := np.concatenate(rates)):
        return Trial(angle_deg, 0.0, 0.0, 0.0)
    geometric_mean_mbps = float(np.exp(np.log(all_mbps).mean()))
    return Trial(angle_deg, geometric_mean_mbps, float(np.median(all_mbps)), float(all_mbps.sum() / len(samples)))


def _best(trials: dict[int, Trial]) -> Trial:
    return max(trials.values(), key=lambda trial: trial.geometric_mean_mbps)
