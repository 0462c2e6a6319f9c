"""The paper's Algorithm 1 with its step 13: each link that is made lowers the weights of those that it disturbs."""

import heapq
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from islgym.envs import Action
from islgym.matching import match
from islgym.observation import Observation
from islgym.physics import (
    Links,
    Radio,
    beam_azimuth,
    beams_of_aims,
    best_aims,
    gains,
    halves_by_antenna,
    link_of,
    look,
    other_half,
    pairs_in_sight,
    rate_mbps,
)
from islgym.simulation import Simulator
from islgym.support import Bools, Floats, InputError, Ints, kernel
from islgym_baselines.matcher import RATES, Matcher, as_action

MOST_SATELLITES = 5_000  # every line of sight is held in memory


class GreedyReweighted(Matcher):
    """Step 13 within the action space: among the links in the slots, each with the beams that are best in silence."""

    name = "greedy-reweighted"
    needs_sides = True
    seeks = RATES
    reads_simulator = True

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        _check_size(self.simulator)

    def score(self, observation: Observation) -> Action:
        return as_action(observation, _match(self.simulator, self.offered(), switch_beams=False)[0])


def algorithm_1(simulator: Simulator) -> tuple[Ints, Ints | Floats]:
    """The whole of the paper's Algorithm 1: it weighs all pairs, and step 13 chooses Butler beams anew.

    Args:
        simulator: With sided antennas, at the epoch that is to be decided.

    Returns:
        The `ends`, (links, 2), and the `beams`, for `simulator.rates`: (links, 2) beam numbers for a Butler matrix, and
        otherwise (links, 2, 2) phase steps that keep pointing at the partner.
    """
    _check_size(simulator)
    if simulator.radio.terminals:
        raise InputError("algorithm_1 chooses the beams of sided antennas. With terminals, use simulator.greedy().")
    links, butler = simulator.links(), simulator.radio.fixed_beams > 0
    made, aims = _match(simulator, links, switch_beams=butler)
    return links.ends[made], beams_of_aims(simulator.radio, aims[made]) if butler else aims[made]


def _check_size(simulator: Simulator) -> None:
    if (satellites := len(simulator.plane)) > MOST_SATELLITES:
        raise InputError(f"greedy-reweighted takes at most {MOST_SATELLITES:,} satellites, not {satellites:,}.")


class Rays(NamedTuple):
    """The lines of sight out of each antenna, at the start and at the finish of the epoch."""

    bounds: Ints  # antenna a has rays bounds[a] … bounds[a + 1] − 1
    towards: Ints  # the antenna at the far end
    back: Ints  # the ray that comes the other way
    instant: Ints  # 0 for the start, 1 for the finish
    sin_azimuth: Floats
    cos_polar: Floats
    unit_snr: Floats  # with gains of 1


def _match(simulator: Simulator, links: Links, switch_beams: bool) -> tuple[Bools, Floats]:
    """Which of the links are made, and the aims of all."""
    radio, ephemeris = simulator.radio, simulator.ephemeris()
    aims = best_aims(radio, *ephemeris, links.ends)
    if not radio.fades:  # lasers disturb nobody, and their rates are not those of the rays
        return np.isin(np.arange(len(aims)), match(*links, links.weight_mbps, simulator.partner.size)), aims
    beams = radio.fixed_beams if switch_beams else 1
    return _take_in_order(radio, _rays(radio, *ephemeris), links.ends, links.weight_mbps, aims, beams), aims


def _rays(radio: Radio, start: Floats, finish: Floats) -> Rays:
    pairs = pairs_in_sight(start, finish)
    views = look(start, pairs), look(finish, pairs)
    joined: list[Any] = [np.concatenate(both, axis=-1).T for both in zip(*views, strict=True)]
    antenna, sin_azimuth, cos_polar, spreading = joined  # a row for each pair at the start, then at the finish
    bounds, order = halves_by_antenna(np.ascontiguousarray(antenna, np.int32), 2 * len(start))
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return Rays(
        bounds,
        towards=antenna.ravel()[other_half(order)],
        back=place[other_half(order)],
        instant=(link_of(order) >= len(pairs)).astype(np.uint8),
        sin_azimuth=sin_azimuth.ravel()[order],
        cos_polar=cos_polar.ravel()[order],
        unit_snr=radio.snr_at_1_m * spreading[link_of(order)],
    )


@kernel
def _take_in_order(radio: Radio, rays: Rays, ends: Ints, weight: Floats, aims: Floats, beams: int) -> Bools:
    """Steps 4 to 15. The aims of the links that are made are changed in place.

    Weights only fall. So it is enough to weigh anew the link at the head of the queue, and see if it stays there.
    """
    made, busy = np.zeros(len(ends), np.bool_), np.zeros(len(rays.bounds), np.bool_)
    arriving = np.zeros(len(rays.towards))  # the INR along each ray, before the gain of the antenna that it reaches
    queue = [(-weight[link], link) for link in range(len(ends))]
    heapq.heapify(queue)
    while queue:
        link = heapq.heappop(queue)[1]
        if busy[ends[link, 0]] or busy[ends[link, 1]]:
            continue
        entry = -_reweigh(radio, rays, arriving, ends[link], aims[link], beams), link
        if queue and queue[0] < entry:
            heapq.heappush(queue, entry)
            continue
        made[link] = True
        for end, antenna in enumerate(ends[link]):
            busy[antenna] = True
            gain = _gains(radio, rays, antenna, aims[link, end, 0], aims[link, end, 1])
            for place, ray in enumerate(range(rays.bounds[antenna], rays.bounds[antenna + 1])):
                arriving[rays.back[ray]] = rays.unit_snr[ray] * gain[place] * radio.interference
    return made


@kernel
def _reweigh(radio: Radio, rays: Rays, arriving: Floats, ends: Ints, aims: Floats, beams: int) -> float:
    """One link's weight in the interference so far. With several beams to try, the best are written to `aims`."""
    azimuth, unit_snr = np.empty((2, beams)), np.zeros(2)
    wanted, noise = np.zeros((2, beams, 2)), np.ones((2, beams, 2))  # by end, beam and instant
    for end, antenna in enumerate(ends):
        for beam in range(beams):
            azimuth[end, beam] = beam_azimuth(radio, beam + 1.0) if beams > 1 else aims[end, 0]
            gain = _gains(radio, rays, antenna, azimuth[end, beam], aims[end, 1])
            for place, ray in enumerate(range(rays.bounds[antenna], rays.bounds[antenna + 1])):
                noise[end, beam, rays.instant[ray]] += arriving[ray] * gain[place]
                if rays.towards[ray] == ends[1 - end]:
                    wanted[end, beam, rays.instant[ray]], unit_snr[rays.instant[ray]] = gain[place], rays.unit_snr[ray]
    best = -1.0
    for i in range(beams):
        for j in range(beams):
            before = unit_snr[0] * wanted[0, i, 0] * wanted[1, j, 0]
            after = unit_snr[1] * wanted[0, i, 1] * wanted[1, j, 1]
            weight = rate_mbps(radio, min(before / noise[0, i, 0], after / noise[0, i, 1]))
            weight += rate_mbps(radio, min(before / noise[1, j, 0], after / noise[1, j, 1]))
            if weight > best:
                best, aims[0, 0], aims[1, 0] = weight, azimuth[0, i], azimuth[1, j]
    return best


@kernel
def _gains(radio: Radio, rays: Rays, antenna: int, aim_azimuth: float, aim_polar: float) -> Floats:
    """An antenna's gain along each of its rays."""
    first, last = rays.bounds[antenna], rays.bounds[antenna + 1]
    azimuth, polar = np.full(last - first, aim_azimuth), np.full(last - first, aim_polar)
    return gains(radio, rays.sin_azimuth[first:last], rays.cos_polar[first:last], azimuth, polar)
