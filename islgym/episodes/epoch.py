"""One epoch as it stands before its links are chosen, and what any matching would come to in it."""

import math
from copy import copy
from functools import cached_property

import numpy as np

from islgym.episodes.episode import Episode
from islgym.physics import (
    History,
    Outcome,
    ages,
    deliver,
    full_rates_mbps,
    links_of,
    partners_of,
    rate_shares,
    satellite_at,
    side_of,
    waits_epochs,
)
from islgym.support import Bools, Floats, Ints
from islgym.traffic import (
    AHEAD,
    BEHIND,
    Attraction,
    Ground,
    Network,
    Routes,
    attraction,
    make_arcs,
    ports_in_turn,
    ring_pairs,
    ring_rates_mbps,
)

MEASURES = ("throughput_mbps", "delivered_share", "latency_ms", "stretch", "hops", "no_path_share")
LONG_AGO = 2**30  # an age at which any link is set up


class Epoch:
    """What concerns traffic is worked out only when it is asked for, and is taken at the epoch's start.

    Attributes:
        start, finish: The positions at those two instants.
        history: The links of the epoch before.
        ahead: How many epochs before its own time it is foreseen, with the outages and the demand known then.
    """

    def __init__(self, episode: Episode, history: History, ahead: int = 0) -> None:
        self.episode = episode
        self.scenario = episode.scenario
        self.radio = episode.radio
        self.start, self.finish = episode.ephemeris(history.epoch, ahead + 2)[-2:]
        self.history = history
        self.ahead = ahead
        self._ground: Ground | None = None  # Python 3.11's cached_property would hold other threads up
        self._standing: tuple[object, Routes] | None = None

    @property
    def before(self) -> Ints:
        """The partners in the epoch before."""
        return self.history.partner

    def after(self, history: History) -> "Epoch":
        """The same epoch, after other links."""
        other = copy(self)
        other.history = history
        return other

    def with_up(self, ends: Ints) -> "Epoch":
        """The same epoch, had just these links been up and ready."""
        partner = partners_of(self.radio.terminals, len(self.start), ends)
        return self.after(History(partner, np.full_like(partner, LONG_AGO), self.history.epoch))

    def are_up(self, ends: Ints) -> Bools:
        """Which of these links were made in the epoch before."""
        return ages(self.radio.terminals, self.history, ends) > 0

    def ready_shares(self, ends: Ints) -> Floats:
        """The share of the epoch for which each link would carry traffic. Only one value lies between 0 and 1."""
        return np.maximum(1 - waits_epochs(self.radio, self.history, ends), 0)

    @property
    def lost_share(self) -> float:
        """The share of this epoch that a new link loses to set-up."""
        return 0.0 if self.radio.warm_start and not self.history.epoch else 1 - self.radio.new_link_share

    def outcome(self, ends: Ints) -> Outcome:
        """What a valid matching delivers with its best beams."""
        return deliver(self.radio, self.start, self.finish, ends, None, self.history)

    def full_rates_mbps(self, outcome: Outcome, ends: Ints) -> Floats:
        """(links, 2): what the ends of an outcome's links send once they are set up."""
        return full_rates_mbps(self.radio, outcome.partner, outcome.sinr, ends)

    @cached_property
    def rings(self) -> Ints:
        return np.empty((0, 2), np.int32) if self.radio.terminals else ring_pairs(self.radio, self.start)

    @property
    def ground(self) -> Ground:
        self._ground = self._ground or self.episode.ground(self.history.epoch, self.start, self.ahead)
        return self._ground

    def network_of(self, ends: Ints, mbps: Floats, matching: bool = True) -> Network:
        """The rings and these links, with the (links, 2) rates that their ends send. They need not be a `matching`."""
        pairs = satellite_at(self.radio.terminals, ends)
        if not self.radio.terminals:
            pairs = np.concatenate((pairs, self.rings))
            mbps = np.concatenate((mbps, self._ring_mbps))
        if self.radio.terminals or not matching:
            ports = ports_in_turn(pairs, len(self.start))
        else:
            ports = np.concatenate((side_of(ends), self._ring_ports))
        arcs = make_arcs(self.start, pairs, ports, mbps, 8e-6 * self.scenario.packet_bytes, self.episode.tie_break_s)
        return Network(ends, pairs, ports, arcs, self.scenario.ground_mbps or math.inf)

    def route(self, ends: Ints, mbps: Floats, fewer: Routes | None = None) -> Routes:
        """The traffic of a matching's network. `fewer` is that of only some of its links."""
        return Routes(self.ground, self.network_of(ends, mbps), self.scenario.paths, fewer)

    def standing(self, ends: Ints, weight_mbps: Floats) -> Routes:
        """The traffic of these links at the rates of their weights. The latest is kept."""
        key = ends.tobytes(), weight_mbps.tobytes()
        if not self._standing or self._standing[0] != key:
            self._standing = key, self.route(ends, (weight_mbps / 2).repeat(2).reshape(-1, 2))
        return self._standing[1]

    def network(self, outcome: Outcome) -> Routes:
        """The traffic once all of a matching's links are up."""
        ends = links_of(outcome.partner, self.radio.terminals)
        return self.route(ends, self.full_rates_mbps(outcome, ends))

    def phases(self, outcome: Outcome) -> list[tuple[float, Routes]]:
        """The network while links are set up and the one after that, each with its share of the epoch."""
        ends = links_of(outcome.partner, self.radio.terminals)
        mbps = self.full_rates_mbps(outcome, ends)
        shares = self.ready_shares(ends)
        if not self.episode.keeps_phases:
            return self._phases(ends, mbps, shares)
        key = self.history.epoch, self.ahead, ends.tobytes(), mbps.tobytes(), shares.tobytes()
        latest = self.episode.latest_phases
        if latest[0] != key:
            latest = self.episode.latest_phases = key, self._phases(ends, mbps, shares)
            for _, routes in latest[1]:
                routes.parts()
        return list(latest[1])

    def _phases(self, ends: Ints, mbps: Floats, shares: Floats) -> list[tuple[float, Routes]]:
        ready = shares == 1
        first = self.route(ends.compress(ready, axis=0), mbps.compress(ready, axis=0))
        if not (share := float((shares - ready).max(initial=0))):
            return [(1.0, first)]
        later = shares > 0
        return [(1 - share, first), (share, self.route(ends.compress(later, 0), mbps.compress(later, 0), first))]

    def traffic(self, outcome: Outcome) -> dict[str, float]:
        """The epoch's MEASURES."""
        return mean_measures(self.phases(outcome))

    def attraction(self, made: Ints, made_mbps: Floats, ends: Ints, mbps: Floats) -> tuple[Routes, Attraction]:
        """The links `made` with all demand on single paths, and what others of these one-way rates would draw there."""
        routes = Routes(self.ground, self.network_of(made, made_mbps))
        pairs = satellite_at(self.radio.terminals, ends)
        return routes, attraction(routes, self.start, pairs, 8e-6 * self.scenario.packet_bytes / mbps)

    @cached_property
    def _ring_mbps(self) -> Floats:
        mbps = ring_rates_mbps(self.radio, self.start, self.rings, self.scenario.ring_mbps or 0.0)
        if self.scenario.full_rate_km and not self.scenario.ring_mbps:
            mbps *= rate_shares(self.radio, self.start, self.finish, self.rings)[:, None]
        return mbps

    @cached_property
    def _ring_ports(self) -> Ints:
        return np.full(self.rings.shape, (AHEAD, BEHIND), np.int32)


def mean_measures(phases: list[tuple[float, Routes]]) -> dict[str, float]:
    """Means over time. Those that are about paths count each phase by the demand that has one."""
    if len(phases) == 1:
        return phases[0][1].measures()
    found = [(share, routes.measures()) for share, routes in phases]
    routed = [share * (1 - measures["no_path_share"]) for share, measures in found]
    means = {}
    for key in MEASURES:
        weights = routed if key in ("latency_ms", "stretch", "hops") else [share for share, _ in found]
        total = sum(weight * measures[key] for weight, (_, measures) in zip(weights, found, strict=True))
        means[key] = total / (sum(weights) or 1)
    return means
