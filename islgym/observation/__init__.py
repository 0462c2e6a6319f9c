"""What a policy sees: which candidates get a slot, the groups of features, and the spaces."""

from islgym.observation.features import ALWAYS_SHOWN, describe_links, describe_satellites
from islgym.observation.interferers import INTERFERERS, describe_interference
from islgym.observation.layout import Layout, Observation
from islgym.observation.pruning import prune

__all__ = [
    "ALWAYS_SHOWN",
    "INTERFERERS",
    "Layout",
    "Observation",
    "describe_interference",
    "describe_links",
    "describe_satellites",
    "prune",
]
