"""Simulators that take scores and give observations. An environment is a batch of one.

An epoch is `offer` (skies → candidates → features) and then `settle` (scores → matching → rates). Each is one
compiled call that holds no lock, so that a batch can be shared out among threads.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from islgym.network import match, select
from islgym.observation import (
    ALWAYS_SHOWN,
    INTERFERERS,
    Layout,
    Observation,
    describe_interference,
    describe_links,
    describe_satellites,
    prune,
)
from islgym.physics import COLUMNS, Radio, best_aims, candidates, deliver
from islgym.scenario import Scenario
from islgym.simulation import Simulator
from islgym.support import Floats, InputError, Ints, kernel, share_out


class Batch:
    """Every array has a first axis with one row a simulator."""

    def __init__(self, scenario: Scenario, size: int, threads: int = 1) -> None:
        self.scenario, self.threads = scenario, threads
        self.simulators = [Simulator(scenario) for _ in range(size)]
        self.radio = self.simulators[0].radio
        self.layout = layout = Layout(self.simulators[0])
        self.skies = np.empty((size, 2 + scenario.lookahead_epochs, layout.satellites, COLUMNS))
        self.before = np.empty((size, layout.satellites, 2), np.int32)
        self.ends = np.zeros((size, layout.capacity, 2), np.int32)
        self.weight_mbps = np.zeros((size, layout.capacity))  # 0 in an empty slot
        self.offered = np.zeros(size, np.int64)
        self.dropped = np.zeros(size, np.int64)

    def offer(self) -> Observation:
        """Find the candidates of each simulator's epoch, and describe them."""
        size, layout, reach = len(self.simulators), self.layout, self.skies.shape[1]
        for row, simulator in enumerate(self.simulators):
            self.skies[row] = simulator.episode.skies(simulator.epoch, reach)
            self.before[row] = simulator.partner
        satellites = np.empty((size, layout.satellites, len(layout.satellite_features)), np.float32)
        links = np.zeros((size, layout.capacity, len(layout.link_features)), np.float32)
        mask = np.empty((size, layout.capacity), np.int8)
        state = self.radio, self.skies, self.before, self.ends, self.weight_mbps, self.offered
        share_out(_offer, size, self.threads, *state, self.dropped, layout.weight_unit_mbps, satellites, links, mask)
        ends = self.ends.copy()
        observation: Observation = {"link_ends": ends, "link_mask": mask, "links": links, "satellites": satellites}
        if self.scenario.interference_features:
            interferers = np.zeros((size, layout.capacity, 2 * INTERFERERS), np.int32)
            share_out(_add_interference, size, self.threads, *state, links, interferers)
            observation = {"interferers": interferers, **observation}
        return observation

    def settle(self, scores: Floats, before: Ints | None = None) -> tuple[Floats, dict[str, Any]]:
        """The rewards and the info that checked scores earn, after other partners if given. Nothing changes."""
        size, before = len(self.simulators), self.before if before is None else before
        partner, rate, sinr = np.empty_like(self.before), np.empty(self.before.shape), np.empty(self.before.shape)
        sums, counts = np.empty((2, size)), np.empty((2, size), np.int64)
        state = self.radio, self.skies, before, self.ends, self.weight_mbps, self.offered
        share_out(_settle, size, self.threads, *state, scores, partner, rate, sinr, sums, counts)
        return sums[0], {
            "partner": partner,
            "rate_mbps": rate,
            "sinr": sinr,
            "interference_free_mbps": sums[1],
            "links_made": counts[0],
            "links_changed": counts[1],
            "candidates_dropped": self.dropped.copy(),
        }

    def step(self, scores: Floats) -> tuple[Floats, dict[str, Any]]:
        """Settle each simulator's epoch and go on to the next, which is yet to be offered."""
        rewards, info = self.settle(scores)
        partner = info["partner"].copy()
        for row, simulator in enumerate(self.simulators):
            simulator.advance(partner[row])
        return rewards, info

    def idle_info(self) -> dict[str, Any]:
        """The info of an epoch without links, which is what a reset returns."""
        return self.settle(np.zeros_like(self.weight_mbps))[1]


class GreedyShadow:
    """Greedy, playing a batch's epochs by itself: it pays set-up time after its own links."""

    def __init__(self, batch: Batch) -> None:
        self._batch, self._partner = batch, np.full_like(batch.before, -1)

    def play(self) -> Floats:
        """Its rewards in the epochs on offer, whose slots hold its links whatever a policy has done."""
        for row, simulator in enumerate(self._batch.simulators):
            if simulator.epoch == 0:
                self._partner[row] = -1
        rewards, info = self._batch.settle(self._batch.weight_mbps, self._partner)
        self._partner = info["partner"]
        return rewards


def checked_scores(action: ArrayLike, shape: tuple[int, ...]) -> Floats:
    try:
        scores = np.array(action, np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"action: must be numbers in [-1, 1], one a slot, in shape {shape}.") from None
    if scores.shape != shape:
        raise InputError(f"action: must have shape {shape}, one score a slot, not {scores.shape}.")
    if not _all_finite(scores.ravel()):
        raise InputError("action: must be finite scores in [-1, 1], but holds NaN or infinity.")
    return scores


@kernel
def _all_finite(values: Floats) -> bool:
    finite = True
    for i in range(len(values)):
        finite &= math.isfinite(values[i])
    return finite


@kernel
def _offer(
    first: int, last: int, radio: Radio, skies: Floats, before: Ints, ends: Ints, weight: Floats, offered: Ints,
    dropped: Ints, unit_mbps: float, satellites: Floats, links: Floats, mask: Ints,
) -> None:  # fmt: skip
    capacity = weight.shape[1]
    for row in range(first, last):
        found = candidates(radio, skies[row, 0], skies[row, 1])
        kept = prune(found, before[row], capacity)
        n = offered[row] = len(kept)
        dropped[row] = len(found.ends) - n
        for slot, link in enumerate(kept):
            ends[row, slot, 0], ends[row, slot, 1] = found.ends[link, 0], found.ends[link, 1]
            weight[row, slot], mask[row, slot] = found.weight_mbps[link], 1
        for slot in range(n, capacity):
            ends[row, slot, 0] = ends[row, slot, 1] = weight[row, slot] = mask[row, slot] = 0
        describe_satellites(skies[row, 0], before[row], satellites[row])
        describe_links(radio, skies[row], ends[row, :n], weight[row, :n], before[row], unit_mbps, links[row])


@kernel
def _add_interference(
    first: int, last: int, radio: Radio, skies: Floats, _before: Ints, ends: Ints, weight: Floats, offered: Ints,
    links: Floats, interferers: Ints,
) -> None:  # fmt: skip
    for row in range(first, last):
        start, end, n = skies[row, 0], skies[row, 1], offered[row]
        columns = links[row, :, ALWAYS_SHOWN + skies.shape[1] - 2 :]
        describe_interference(radio, start, end, ends[row, :n], weight[row, :n], columns, interferers[row])


@kernel
def _settle(
    first: int, last: int, radio: Radio, skies: Floats, before: Ints, ends: Ints, weight: Floats, offered: Ints,
    scores: Floats, partner: Ints, rate: Floats, sinr: Floats, sums: Floats, counts: Ints,
) -> None:  # fmt: skip
    for row in range(first, last):
        start, end, n = skies[row, 0], skies[row, 1], offered[row]
        made = select(ends[row], match(ends[row, :n], weight[row, :n], scores[row, :n], 2 * len(start)))
        outcome = deliver(radio, start, end, made, best_aims(radio, start, end, made), before[row])
        for satellite in range(len(start)):
            for side in range(2):
                at = row, satellite, side
                partner[at], rate[at] = outcome.partner[satellite, side], outcome.rate_mbps[satellite, side]
                sinr[at] = outcome.sinr[satellite, side]
        sums[0, row], sums[1, row] = outcome.sum_mbps, outcome.interference_free_mbps
        counts[0, row], counts[1, row] = outcome.links_made, outcome.links_changed
