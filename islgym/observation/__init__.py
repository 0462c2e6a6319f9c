"""What a policy sees: which candidates get a slot, the groups of features, and the spaces."""

from islgym.observation.features import columns_of_kind, keywords_for, mirrored_columns
from islgym.observation.features.base import Candidates, Observation, history_of
from islgym.observation.layout import Layout, capacities_in, terminals_in
from islgym.observation.pruning import Spared, prune, pruned_candidates

__all__ = [
    "Candidates",
    "Layout",
    "Observation",
    "Spared",
    "capacities_in",
    "columns_of_kind",
    "history_of",
    "keywords_for",
    "mirrored_columns",
    "prune",
    "pruned_candidates",
    "terminals_in",
]
