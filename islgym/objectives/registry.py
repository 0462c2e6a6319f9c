"""The objective that a scenario names."""

from islgym.objectives.base import Objective
from islgym.objectives.own import FunctionObjective
from islgym.objectives.sum_of_rates import SumOfRates
from islgym.objectives.traffic import Latency, Throughput
from islgym.scenario import OwnFunction, Scenario

OBJECTIVES = {objective.name: objective for objective in (SumOfRates(), Throughput(), Latency())}


def make_objective(scenario: Scenario) -> Objective:
    chosen = scenario.objective
    return FunctionObjective(chosen) if isinstance(chosen, OwnFunction) else OBJECTIVES[chosen]
