"""A user's objective: any function of the epoch's outcome."""

import math
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np

from islgym.episodes import Epoch
from islgym.matching import greedy_links
from islgym.objectives.base import Objective, Valuer
from islgym.objectives.sum_of_rates import SumOfRates
from islgym.objectives.traffic import Throughput
from islgym.physics import Outcome, at_ends
from islgym.scenario import OwnFunction
from islgym.support import Floats, InputError, Ints
from islgym.traffic import Routes


class RoutedOutcome(Outcome):
    """An outcome that works out its traffic if it is asked for it."""

    _epoch: Epoch

    @cached_property
    def traffic(self) -> dict[str, float]:
        """What `info` gains under a traffic objective, such as `throughput_mbps` and `latency_ms`."""
        return self._epoch.traffic(self)

    @cached_property
    def routes(self) -> Routes:
        """The network once all links are up."""
        return self._epoch.network(self)


class FunctionObjective(Objective):
    label = "Reward"
    thread_safe = False

    def __init__(self, own: OwnFunction) -> None:
        self.name = own.name
        self._function = own.code("objective")

    def evaluate(self, epoch: Epoch, outcome: Outcome) -> tuple[float, dict[str, float]]:
        value: Any = self._function(_routed(epoch, outcome))
        try:
            reward = math.nan if isinstance(value, str) else float(value)
        except (TypeError, ValueError):
            reward = math.nan
        if not math.isfinite(reward):
            raise InputError(
                f"The objective {self.name} must return one finite number for every matching, "
                f"but gave {value!r:.80} for one of {outcome.links_made} links."
            )
        return reward, {}

    def reads_traffic(self, epoch: Epoch) -> bool:
        """Only a trial can tell. It ends where the function asks for the sites, before that takes time and memory."""
        trial = _Probe(epoch.episode, epoch.history)
        try:
            self.reward(trial, greedy_links(epoch.radio, epoch.start, epoch.finish, epoch.episode.capacity).ends)
        except _AskedForTrafficError:
            return True
        return False

    def valuer(self, sample: Epoch) -> Valuer | None:
        """The function's own `link_values`, or else those of the built-in objective that it is a multiple of."""
        if hasattr(self._function, "link_values"):
            return self._own_values
        ends = greedy_links(sample.radio, sample.start, sample.finish, sample.episode.capacity).ends
        # One trial has new links, which a penalty on changes would show in.
        trials = [(sample.with_up(ends), ends), (sample.with_up(ends[::2]), ends), (sample.with_up(ends), ends[::3])]
        built_in = Throughput() if self.reads_traffic(sample) else SumOfRates()
        own, theirs = (np.array([each.reward(*trial) for trial in trials]) for each in (self, built_in))
        if np.ptp(theirs) > 0 and own[0] * theirs[0] > 0 and np.allclose(own / own[0], theirs / theirs[0], 1e-9, 0):
            return partial(_scaled, built_in.valuer(sample), own[0] / theirs[0])
        return None

    def _own_values(self, epoch: Epoch, outcome: Outcome, ends: Ints) -> Floats:
        table = np.asarray(self._function.link_values(_routed(epoch, outcome)))  # type: ignore[attr-defined]
        if table.shape != outcome.partner.shape or table.dtype.kind not in "fiub" or not np.isfinite(table).all():
            raise InputError(
                f"The link_values of {self.name} must return a finite number for each entry of outcome.partner, "
                f"shape {outcome.partner.shape}, but gave {table!r:.80}."
            )
        by_end = at_ends(epoch.radio.terminals, outcome.partner, table.astype(float), ends)
        return np.asarray(by_end.sum(axis=1) * (epoch.ready_shares(ends) > 0))


def _scaled(valuer: Valuer, factor: float, epoch: Epoch, outcome: Outcome, ends: Ints) -> Floats:
    return factor * valuer(epoch, outcome, ends)


def _routed(epoch: Epoch, outcome: Outcome) -> RoutedOutcome:
    """With copies, so that a function that works in place cannot change `info` or the links that are up."""
    routed = RoutedOutcome(outcome.partner.copy(), outcome.rate_mbps.copy(), outcome.sinr.copy(), *outcome[3:])
    routed._epoch = epoch
    return routed


class _AskedForTrafficError(BaseException):  # which the user's own `except Exception` lets through
    pass


class _Probe(Epoch):
    @cached_property
    def ground(self) -> NoReturn:
        raise _AskedForTrafficError
