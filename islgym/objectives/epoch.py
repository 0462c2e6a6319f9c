"""One epoch as it stands before its links are chosen, and what any matching would come to in it."""

from collections.abc import Callable
from copy import copy
from functools import cached_property

import numpy as np

from islgym.physics import Outcome, Radio, best_aims, deliver, full_rates_mbps, is_up, links_of
from islgym.scenario import Scenario
from islgym.support import Bools, Floats, Ints
from islgym.traffic import Arcs, Ground, Routes, ring_arcs, ring_pairs, with_links

MEASURES = ("throughput_mbps", "delivered_share", "latency_ms", "stretch", "hops", "no_path_share")


class Epoch:
    """What concerns traffic is worked out only when it is asked for, and is taken at the epoch's start.

    Attributes:
        start, finish: The two skies.
        before: (satellites, 2), the partners in the epoch before.
    """

    def __init__(
        self, scenario: Scenario, radio: Radio, skies: Floats, before: Ints, ground: Callable[[Floats], Ground]
    ) -> None:
        self.scenario, self.radio, self.before, self._ground = scenario, radio, before, ground
        self.start, self.finish = skies[0], skies[1]

    def after(self, before: Ints) -> "Epoch":
        """The same epoch, had other links been up."""
        other = copy(self)
        other.before = before
        return other

    def are_up(self, ends: Ints) -> Bools:
        """Which of these links were made in the epoch before."""
        return np.asarray(is_up(self.before, ends[:, 0], ends[:, 1]))

    def outcome(self, ends: Ints) -> Outcome:
        """What a valid matching delivers with its best beams."""
        aims = best_aims(self.radio, self.start, self.finish, ends)
        return deliver(self.radio, self.start, self.finish, ends, aims, self.before)

    @cached_property
    def rings(self) -> Ints:
        return ring_pairs(self.radio, self.start)

    @cached_property
    def ground(self) -> Ground:
        return self._ground(self.start)

    def route(self, ends: Ints, mbps: Floats, part: Routes | None = None) -> Routes:
        """The network of the rings and these links, with the (links, 2) rates that their ends send."""
        return Routes(self.ground, with_links(self._ring_arcs, self.start, ends, mbps), ends, self.rings, part)

    def network(self, outcome: Outcome) -> Routes:
        """The network once all of a matching's links are up."""
        ends = links_of(outcome.partner)
        return self.route(ends, full_rates_mbps(self.radio, outcome.sinr, ends))

    def phases(self, outcome: Outcome) -> list[tuple[float, Routes]]:
        """The network while new links are set up and the one after that, each with its share of the epoch."""
        ends, share = links_of(outcome.partner), self.radio.new_link_share
        mbps = full_rates_mbps(self.radio, outcome.sinr, ends)
        if share == 1 or not outcome.links_changed:
            return [(1.0, self.route(ends, mbps))]
        kept = self.are_up(ends)
        first = self.route(ends[kept], mbps[kept])
        return [(1 - share, first), (share, self.route(ends, mbps, first))] if share else [(1.0, first)]

    def traffic(self, outcome: Outcome) -> dict[str, float]:
        """The epoch's MEASURES."""
        return mean_measures(self.phases(outcome))

    @cached_property
    def _ring_arcs(self) -> Arcs:
        return ring_arcs(self.radio, self.start, self.rings, self.scenario.ring_mbps or 0.0, self.scenario.packet_bytes)


def mean_measures(phases: list[tuple[float, Routes]]) -> dict[str, float]:
    """Means over time. Those that are about paths count each phase by the demand that has one."""
    found = [(share, routes.measures()) for share, routes in phases]
    routed = [share * (1 - measures["no_path_share"]) for share, measures in found]
    means = {}
    for key in MEASURES:
        weights = routed if key in ("latency_ms", "stretch", "hops") else [share for share, _ in found]
        total = sum(weight * measures[key] for weight, (_, measures) in zip(weights, found, strict=True))
        means[key] = total / (sum(weights) or 1)
    return means
