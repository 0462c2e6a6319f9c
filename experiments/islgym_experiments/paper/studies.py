"""Measurements, each over the first epochs of a case's test episodes.

Consecutive epochs are much alike, so one epoch each of many placements says more than the paper's hundred epochs
each of ten. Every array has a first axis with one row a placement.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from islgym import Simulator
from islgym.physics import best_aims, look, pairs_in_sight, satellites_of, signal_and_noise
from islgym.support import Floats, Ints
from islgym_baselines import algorithm_1
from islgym_experiments.paper.cases import Case

INSTANTS = 29  # inside an epoch, evenly spaced: one a second at 30 s


class Rates(NamedTuple):
    sum_mbps: Floats
    interference_free_mbps: Floats
    rate_mbps: Floats  # (placements, antennas), 0 without a link
    near_polar_angle: Floats  # the ends of links that see their partner within 10° of θ


class Dips(NamedTuple):
    """Each antenna's received SINR, as (placements, antennas); NaN without a link."""

    set_sinr: Floats  # what the rate was set for
    lowest_sinr: Floats  # at any instant inside the epoch
    share_below: Floats  # of those instants


def rates(case: Case, placements: int) -> Rates:
    """What Algorithm 1, without step 13, delivers."""
    rows = []
    for simulator, ends in _greedy_matchings(case, placements):
        outcome = simulator.rates(ends)
        polar_deg = np.degrees(np.arccos(look(simulator.ephemeris()[0], satellites_of(ends)).cos_polar))
        near = np.count_nonzero(abs(polar_deg - simulator.scenario.polar_angle_deg) <= 10)
        rows.append((outcome.sum_mbps, outcome.interference_free_mbps, outcome.rate_mbps.ravel(), near))
    return Rates(*map(np.array, zip(*rows, strict=True)))


def step_13(case: Case, placements: int) -> Floats:
    """The sums of rates with step 13 and without it, as (placements, 2)."""
    return np.array(
        [
            (simulator.rates(*algorithm_1(simulator)).sum_mbps, simulator.rates(ends).sum_mbps)
            for simulator, ends in _greedy_matchings(case, placements)
        ]
    )


def dips(case: Case, placements: int) -> Dips:
    """How the true SINR runs between the two instants that the paper sets a rate by."""
    rows = []
    for simulator, ends in _greedy_matchings(case, placements):
        sinr = sinr_over_epoch(simulator, ends)
        set_sinr = np.minimum(sinr[0], sinr[-1])
        inside = sinr[1:-1]
        rows.append((set_sinr, inside.min(axis=0), np.where(set_sinr > 0, (inside < set_sinr).mean(axis=0), np.nan)))
    return Dips(*map(np.array, zip(*rows, strict=True)))


def sinr_over_epoch(simulator: Simulator, ends: Ints) -> Floats:
    """The (INSTANTS + 2, antennas) SINR from the epoch's start to its end, with beams held; NaN without a link."""
    aims = best_aims(simulator.radio, *simulator.ephemeris(), ends)
    times_s = (simulator.epoch + np.linspace(0, 1, INSTANTS + 2)) * simulator.scenario.period_s
    sinr = np.full((len(times_s), simulator.partner.size), np.nan)
    for instant, positions in enumerate(simulator.episode.ephemeris_at(times_s)):
        signal, noise = signal_and_noise(simulator.radio, positions, pairs_in_sight(positions, positions), ends, aims)
        sinr[instant, ends] = (signal / noise)[ends]
    return sinr


def _greedy_matchings(case: Case, placements: int) -> Iterator[tuple[Simulator, Ints]]:
    simulator = case.simulator()
    for seed in range(placements):
        simulator.reset(seed)
        yield simulator, simulator.greedy()
