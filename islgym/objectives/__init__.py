"""What a matching is worth: the sum of rates, throughput, latency, or a function of your own."""

from islgym.objectives.base import Evaluator, Objective
from islgym.objectives.own import RoutedOutcome
from islgym.objectives.registry import make_objective
from islgym.objectives.sum_of_rates import SumOfRates

__all__ = ["Evaluator", "Objective", "RoutedOutcome", "SumOfRates", "make_objective"]
