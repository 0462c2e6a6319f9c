"""What a matching is worth: the sum of rates, throughput, latency, or a function of your own."""

from islgym.objectives.base import Epochs, Evaluator, Objective, Valuer, row_of
from islgym.objectives.own import RoutedOutcome
from islgym.objectives.registry import make_objective
from islgym.objectives.sum_of_rates import SumOfRates

__all__ = ["Epochs", "Evaluator", "Objective", "RoutedOutcome", "SumOfRates", "Valuer", "make_objective", "row_of"]
