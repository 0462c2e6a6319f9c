"""A user's objective: any function of the epoch's outcome."""

import math
from functools import cached_property
from typing import Any, NoReturn

from islgym.episodes import Epoch
from islgym.matching import greedy_links
from islgym.objectives.base import Objective
from islgym.physics import Outcome
from islgym.scenario import OwnFunction
from islgym.support import InputError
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
        # It gets copies, so that a function that works in place cannot change `info` or the links that are up.
        given = RoutedOutcome(outcome.partner.copy(), outcome.rate_mbps.copy(), outcome.sinr.copy(), *outcome[3:])
        given._epoch = epoch
        value: Any = self._function(given)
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


class _AskedForTrafficError(BaseException):  # which the user's own `except Exception` lets through
    pass


class _Probe(Epoch):
    @cached_property
    def ground(self) -> NoReturn:
        raise _AskedForTrafficError
