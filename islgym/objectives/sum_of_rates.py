"""The paper's objective."""

from functools import partial
from typing import Any

import numpy as np

from islgym.episodes import Epoch
from islgym.objectives.base import Epochs, Evaluator, Objective, Valuer
from islgym.physics import WEAKEST_INR, Links, Outcome, at_ends, running_rates, sums_of_rates
from islgym.support import Floats, Ints


class SumOfRates(Objective):
    """Both directions of every link, with interference and net of set-up time."""

    name, label, unit = "sum-rate", "Sum of rates", "Mbit/s"
    bounded = True

    def evaluate(self, epoch: Epoch, outcome: Outcome) -> tuple[float, dict[str, float]]:
        return outcome.sum_mbps, {}

    def evaluate_batch(self, epochs: Epochs, outcomes: Outcome, threads: int) -> tuple[Floats, dict[str, Any]]:
        return np.array(outcomes.sum_mbps), {}

    def valuer(self, sample: Epoch) -> Valuer:
        return _rates_of_links

    def evaluator(self, epoch: Epoch, links: Links) -> Evaluator:
        if epoch.radio.terminals:  # lasers disturb nobody, so links add up
            net_mbps = links.weight_mbps * epoch.ready_shares(links.ends)
            return lambda matchings: matchings @ net_mbps
        rates = running_rates(epoch.radio, epoch.start, epoch.finish, epoch.history, links.ends, WEAKEST_INR)
        return partial(sums_of_rates, rates)

    def carry_overs(self, epoch: Epoch, ends: Ints) -> Floats:
        if (lost := epoch.lost_share) == 0:
            return np.zeros(len(ends))
        return np.asarray(lost * epoch.full_rates_mbps(epoch.outcome(ends), ends).sum(axis=1))

    def reward_per_mbps(self, epoch: Epoch, links: Links) -> float:
        return 1.0


def _rates_of_links(epoch: Epoch, outcome: Outcome, ends: Ints) -> Floats:
    return np.asarray(at_ends(epoch.radio.terminals, outcome.partner, outcome.rate_mbps, ends).sum(axis=1))
