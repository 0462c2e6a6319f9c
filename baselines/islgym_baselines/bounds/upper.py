"""Upper bounds on what any policy earns in an episode. All are over every pair, and leave out interference."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from islgym.objectives import SumOfRates
from islgym.physics import Links
from islgym.scenario import Source
from islgym.simulation import Simulator
from islgym.support import InputError
from islgym.traffic import Flows
from islgym_baselines.rates.max_weight import heaviest_matching
from islgym_baselines.solvers.multicommodity import most_held_mbps, on_candidates
from islgym_baselines.solvers.relaxation import relax

LARGE_SHELL = 400  # satellites; more get the cheap bound
LP_ITERATIONS, CHEAP_ITERATIONS = 1000, 200
PRICE_GAP, PRICE_ITERATIONS = 0.01, 200
WINDOW_CELLS = 2_000_000  # links × epochs in one programme, which bounds the memory
LOOSE_LOSS = 0.01  # the share of greedy's rate that interference must take for a bound to be called loose
ROUNDING = 1e-9  # far more than floating point, and whole weights for the exact matching, can lose


class Bound(NamedTuple):
    """No policy's mean reward in the episode exceeds `mbps`.

    Attributes:
        mbps: The bound.
        kind: How it was found: "exact matching", "LP", "cheap" or "prices", and then ", loose" if interference matters.
            It is the same in every episode of a scenario.
    """

    mbps: float
    kind: str


def upper_bound(scenario: Source, seed: int) -> Bound:
    """What no policy exceeds in one episode, for the sum of rates or for throughput.

    Args:
        scenario: An id, a scenario file or a `Scenario`.
        seed: The number of the episode, in the scenario's split.

    Returns:
        The bound on the mean reward of an epoch, in Mbit/s, and how it was found.
    """
    simulator = Simulator(scenario)
    if not simulator.objective.bounded:
        raise InputError(
            f"The upper bounds are on the sum of rates and throughput, and do not apply to {simulator.objective.name}."
        )
    remark = ", loose" if simulator.radio.interference and _interference_matters(simulator) else ""
    simulator.reset(seed)
    if not isinstance(simulator.objective, SumOfRates):
        kind = "prices"
        total_mbps = _throughput_total(simulator)
    elif simulator.radio.terminals:
        kind = "cheap"
        total_mbps = _terminals_total(simulator)
    elif len(simulator.plane) > LARGE_SHELL:
        kind = "cheap"
        total_mbps = _relaxed_total(simulator, CHEAP_ITERATIONS)
    elif simulator.scenario.setup_s:
        kind = "LP"
        total_mbps = _relaxed_total(simulator, LP_ITERATIONS)
    else:
        kind = "exact matching"
        total_mbps = sum(weight[heaviest_matching(ends, weight)].sum() for ends, weight in _epochs(simulator))
    return Bound(float(total_mbps) / simulator.scenario.epochs * (1 + ROUNDING), kind + remark)


def _epochs(simulator: Simulator) -> Iterator[Links]:
    """Each epoch's candidates as they turn out, outages included."""
    for _ in range(simulator.scenario.epochs):
        ends, weight = simulator.links()
        yield Links(ends.copy(), weight.copy())  # views would keep every pair in sight in memory
        simulator.advance(simulator.partner)


def _throughput_total(simulator: Simulator) -> float:
    """Each epoch by itself, with ideal routing and without set-up time."""
    total_mbps = 0.0
    for links in _epochs(simulator):
        epoch = simulator.current()
        flows = Flows(on_candidates(epoch, links), epoch.ground.demand.mbps)
        flows.upper_mbps = epoch.ground.demand.total_mbps  # tighter under a light load
        total_mbps += flows.close_gap(PRICE_GAP, PRICE_ITERATIONS)[1]
    return total_mbps


def _terminals_total(simulator: Simulator) -> float:
    """The sum of rates if each satellite had its own heaviest links, of each of which it counts half."""
    return sum(most_held_mbps(links, simulator.episode.capacity).sum() / 2 for links in _epochs(simulator))


def _relaxed_total(simulator: Simulator, iterations: int) -> float:
    """The linear programme's bound. A long episode is cut into windows; later ones begin with all links up."""
    scenario = simulator.scenario
    total_mbps = 0.0
    cells = 0
    window: list[Links] = []
    for epoch, links in enumerate(_epochs(simulator)):
        window.append(links)
        cells += len(links.ends)
        if cells >= WINDOW_CELLS or epoch == scenario.epochs - 1 or not scenario.setup_s:
            up = np.full(len(window[0].ends), scenario.warm_start or len(window) <= epoch)
            total_mbps += relax(window, up, 1 - simulator.radio.new_link_share, iterations).bound_mbps
            window = []
            cells = 0
    return total_mbps


def _interference_matters(simulator: Simulator) -> bool:
    """Judged by greedy in the first epoch of a few fixed episodes, so that all episodes get one label."""
    delivered_mbps = undisturbed_mbps = 0.0
    for seed in range(5):
        simulator.reset(seed)
        ends = simulator.greedy()
        simulator.partner = simulator.rates(ends).partner  # as if they were up, so that set-up time hides nothing
        outcome = simulator.rates(ends)
        delivered_mbps += outcome.sum_mbps
        undisturbed_mbps += outcome.interference_free_mbps
    return delivered_mbps < (1 - LOOSE_LOSS) * undisturbed_mbps
