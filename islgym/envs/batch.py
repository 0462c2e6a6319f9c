"""Simulators that take scores and give observations. An environment is a batch of one.

An epoch is `observe` (positions → candidates → features), then `evaluate` (scores → matching → rates → reward).
The work is in compiled calls that hold no lock, so that a batch can be shared out among threads.
"""

from collections.abc import Container
from functools import partial
from threading import Event
from typing import Any

import numpy as np

from islgym.envs.actions import WithUnlisted
from islgym.envs.stages import SMALL, LargeStages, SmallStages
from islgym.envs.warm_up import routing
from islgym.episodes import Epoch
from islgym.matching import decode
from islgym.objectives import Epochs, row_of
from islgym.observation import Candidates, Layout, Observation, history_of
from islgym.physics import COLUMNS, Outcome, aged, links_of, slots_of
from islgym.scenario import Scenario
from islgym.simulation import Simulator
from islgym.support import Floats, InputError, Ints, at_once, check_memory, compile_aside, share_out

COPIES = 7  # of an observation: the one before, the new one, and the bounds and flags of its spaces


class Batch:
    """Every array has a first axis with one row a simulator."""

    def __init__(self, scenario: Scenario, size: int, threads: int = 1) -> None:
        self.scenario = scenario
        self.threads = threads
        if scenario.traffic_features or scenario.terminals:
            compile_aside(routing)
        first = Simulator(scenario)
        self.radio = first.radio
        self.objective = first.objective
        if scenario.link_values and not first.has_link_values:
            raise InputError(
                f"link_values: the objective {self.objective.name} has none. The sum of rates and throughput do, "
                "and so does a function of your own that has an attribute link_values."
            )
        self.layout = layout = Layout(first)
        instants = 2 + max(group.epochs_ahead for group in layout.groups)
        _check_memory(first, layout, instants, size)
        self.simulators = [first, *(first.twin() for _ in range(size - 1))]
        self.ephemeris = np.zeros((size, instants, layout.satellites, COLUMNS))
        self.before = np.zeros((size, *first.partner.shape), np.int32)
        self.ends = np.zeros((size, layout.capacity, 2), np.int32)
        self.weight_mbps = np.zeros((size, layout.capacity))  # 0 in an empty slot
        self.offered = np.zeros(size, np.int64)
        self.dropped = np.zeros(size, np.int64)
        self.decided = np.zeros(size, np.int64)  # epochs, in all episodes
        self.latest_rewards: Floats = np.zeros(size)
        self._episodes: list[object] = [None] * size  # those that were observed last
        self.observation: Observation = {}  # the latest
        self._blanks = [(key, (size, *(box.shape or ())), box.dtype) for key, box in layout.observation_space().items()]
        favour_long = first.keeps_long_links
        unused = np.zeros((size, 0, self.before.shape[2]), np.int32)
        self._candidates = Candidates(
            radio=self.radio,
            weight_unit_mbps=layout.weight_unit_mbps,
            ephemeris=self.ephemeris,
            before=self.before,
            age=np.zeros_like(self.before),
            epoch=np.zeros(size, np.int64),
            grid=np.zeros_like(self.before) if favour_long or layout.terminals else unused,
            capacity=np.zeros((size, len(first.episode.capacity)), np.uint8),
            ends=self.ends,
            weight_mbps=self.weight_mbps,
            filled=self.offered,
        )
        self._overlaps = size == 1 and threads > 1 and first.about_traffic and self.objective.thread_safe
        self._stages = (
            SmallStages(self._candidates, favour_long)
            if layout.satellites <= SMALL and self.radio.fades
            else LargeStages(favour_long, threads - self._overlaps if size == 1 else 1)
        )

    def observe(self, prepared: Event | None = None) -> Observation:
        """Find the candidates of each simulator's epoch, and describe them."""
        candidates = self._candidates
        for row, simulator in enumerate(self.simulators):
            candidates.ephemeris[row] = simulator.episode.ephemeris(simulator.epoch, self.ephemeris.shape[1])
            candidates.before[row], candidates.age[row], candidates.epoch[row] = simulator.history
            if simulator.episode is not self._episodes[row]:
                candidates.capacity[row] = simulator.episode.capacity
                if candidates.grid.size:
                    candidates.grid[row] = simulator.episode.grid
                self._episodes[row] = simulator.episode
        self.observation = {key: np.zeros(shape, dtype) for key, shape, dtype in self._blanks}
        share_out(self._observe_rows, len(self.simulators), self.threads, prepared)
        return dict(self.observation)

    def evaluate(
        self, scores: Floats, after: Candidates | None = None, idle: Container[int] = ()
    ) -> tuple[Floats, dict[str, Any]]:
        """The rewards and the info that checked scores earn, after another history if given. Nothing changes.

        The objective is not asked about `idle` rows, which only begin an episode, and earn 0.
        """

        def epoch_of(row: int) -> Epoch | None:
            if row in idle:
                return None
            epoch = self.simulators[row].current()
            return epoch.after(history_of(after, row)) if after else epoch

        outcomes = self._outcomes(scores, after or self._candidates)
        return self._earned(epoch_of, outcomes, None if after else self._candidates, self.dropped.copy())

    def step(self, scores: Floats, idle: Container[int] = ()) -> tuple[Floats, dict[str, Any]]:
        """Evaluate each simulator's epoch and go on to the next, which is yet to be observed."""
        rewards, info = self.evaluate(scores, idle=idle)
        self._advance(info["partner"], idle)
        self.latest_rewards = rewards.copy()
        return rewards, info

    def step_and_observe(self, scores: Floats) -> tuple[Floats, dict[str, Any], Observation]:
        """With threads to spare, one simulator's traffic is routed while its next epoch is observed."""
        if not self._overlaps:
            rewards, info = self.step(scores)
            return rewards, info, self.observe()
        outcomes = self._outcomes(scores, self._candidates)
        epoch = self.simulators[0].current()
        _ = epoch.ground  # now, so that only one thread uses the episode's caches of demand
        slots = self._candidates._replace(ends=self.ends.copy(), filled=self.offered.copy())
        earn = partial(self._earned, lambda _: epoch, outcomes, slots, self.dropped.copy())
        self._advance(outcomes.partner, ())
        following, prepared = self.simulators[0].current(), Event()
        _ = following.ground

        def route() -> tuple[Floats, dict[str, Any]]:
            try:
                for prepare in (group.prepare for group in self.layout.groups if group.prepare):
                    prepare(following)
            finally:
                prepared.set()
            return earn()

        (rewards, info), observation = at_once(route, partial(self.observe, prepared))
        self.latest_rewards = rewards.copy()
        return rewards, info, observation

    def idle_info(self) -> dict[str, Any]:
        """The info of an epoch without links, which is what a reset returns."""
        return self.evaluate(np.zeros_like(self.weight_mbps), idle=range(len(self.simulators)))[1]

    def state(self) -> Candidates:
        return self._candidates

    def _outcomes(self, scores: Floats, candidates: Candidates) -> Outcome:
        """With a row for each simulator in every field."""
        size = len(self.simulators)
        shape = self.before.shape
        sums = np.empty(size), np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64)
        out: Any = (np.empty(shape, np.int32), np.empty(shape), np.empty(shape), *sums)
        share_out(self._stages.evaluate, size, self.threads, candidates, np.ascontiguousarray(scores, float), out)
        if isinstance(scores, WithUnlisted) and len(scores.unlisted):
            self._add_unlisted(scores.unlisted, scores, out)
        return Outcome(*out)

    def _earned(
        self, epochs: Epochs, outcomes: Outcome, slots: Candidates | None, dropped: Ints
    ) -> tuple[Floats, dict[str, Any]]:
        """The rewards and the info. Link values are given only if there are `slots` to give them in."""
        rewards, more = self.objective.evaluate_batch(epochs, outcomes, self.threads)
        if self.scenario.link_values and slots:
            more["link_value"] = np.zeros(self.weight_mbps.shape)
            threads = self.threads if self.objective.thread_safe else 1
            share_out(self._value_rows, len(rewards), threads, epochs, outcomes, slots, more["link_value"])
        return rewards, dict(zip(Outcome._fields, outcomes, strict=True), candidates_dropped=dropped, **more)

    def _value_rows(
        self, first: int, last: int, epochs: Epochs, outcomes: Outcome, listed: Candidates, values: Floats
    ) -> None:
        for row in range(first, last):
            if epoch := epochs(row):
                outcome = row_of(outcomes, row)
                ends = links_of(outcome.partner, self.radio.terminals)
                slots = slots_of(self.radio.terminals, outcome.partner, listed.ends[row, : listed.filled[row]], ends)
                values[row, slots[slots >= 0]] = self.simulators[0].link_values(epoch, outcome, ends)[slots >= 0]

    def _advance(self, partner: Ints, idle: Container[int]) -> None:
        for row, simulator in enumerate(self.simulators):
            simulator.advance(partner[row].copy())
            self.decided[row] += row not in idle

    def _add_unlisted(self, unlisted: Any, scores: Floats, out: Any) -> None:
        """Evaluate a batch of one anew, with links that have no slot before all others."""
        simulator, n = self.simulators[0], self.offered[0]
        ends = np.vstack([unlisted, self.ends[0, :n]], dtype=np.int32)
        weight_mbps = np.concatenate([simulator.weights(unlisted), self.weight_mbps[0, :n]])
        order = np.concatenate([np.full(len(unlisted), np.inf), scores[0, :n]])
        made = decode(ends, weight_mbps, np.where(weight_mbps > 0, order, 0.0), simulator.episode.capacity)
        for by_row, value in zip(out, simulator.rates(ends[made]), strict=True):
            by_row[0] = value

    def _observe_rows(self, first: int, last: int, prepared: Event | None) -> None:
        self._stages.fill_slots(first, last, self._candidates, self.dropped)
        for group in self.layout.groups:
            if prepared and group.prepare:
                prepared.wait()
            group.fill(first, last, self._candidates, self.simulators, self.observation)


class GreedyShadow:
    """Greedy, playing a batch's epochs by itself: it pays set-up time after its own links."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._partner = np.full_like(batch.before, -1)
        self._played: list[tuple[object, int]] = [(None, 0)] * len(batch.simulators)
        self._before = self._partner.copy()
        self._age = np.zeros_like(self._before)

    def is_current(self) -> bool:
        """Whether it has played the epochs that are observed."""
        return self._played == [(simulator.episode, simulator.epoch) for simulator in self._batch.simulators]

    def play(self) -> tuple[Floats, dict[str, Any]]:
        """Its rewards and info in the epochs that are observed. Their slots always hold its links."""
        for row, simulator in enumerate(self._batch.simulators):
            if self._played[row] != (now := (simulator.episode, simulator.epoch)):  # a row may stand still
                self._played[row] = now
                self._age[row] = aged(simulator.radio.terminals, self._before[row], self._age[row], self._partner[row])
                self._before[row] = self._partner[row] if simulator.epoch else -1
        own = self._batch.state()._replace(before=self._before, age=self._age)
        rewards, info = self._batch.evaluate(self._batch.weight_mbps, own)
        self._partner = info["partner"].copy()
        return rewards, info


def _check_memory(simulator: Simulator, layout: Layout, instants: int, size: int) -> None:
    scenario, sites = simulator.scenario, len(simulator.sites.names)
    columns = (
        len(layout.link_features)
        + 3
        + sum(box.shape[1] for group in layout.groups for box in group.further_spaces(1).values())
    )
    row_bytes = 4 * COPIES * columns * layout.capacity + 3 * 8 * COLUMNS * instants * layout.satellites + 1e6
    traffic_bytes = 8 * sites * (16 * layout.satellites + 12 * sites) * (1 + scenario.paths) / 2
    what = f"{size:,} × {layout.capacity:,} slots with {len(layout.link_features)} features and {sites:,} sites"
    advice = "Lower the number of environments, max_candidates or lookahead_epochs, or turn optional features off."
    try:
        check_memory(size * (row_bytes + traffic_bytes), what, advice)
    except InputError:
        check_memory(size * row_bytes, what, advice)
        if scenario.traffic_features or simulator.about_traffic:
            raise
