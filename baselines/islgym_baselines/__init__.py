"""Matchers that do not learn, and upper bounds on what any policy can earn."""

from islgym_baselines.bounds.ideal_routing import ideal_throughput
from islgym_baselines.bounds.upper import Bound, upper_bound
from islgym_baselines.matcher import match_by_value
from islgym_baselines.rates.greedy_reweighted import algorithm_1
from islgym_baselines.registry import NAMES, make

__all__ = ["NAMES", "Bound", "algorithm_1", "ideal_throughput", "make", "match_by_value", "upper_bound"]
