"""What a policy sees: which candidates get a slot, the groups of features, and the spaces."""

from islgym.observation.features import columns_of_kind, keywords_for, mirrored_columns
from islgym.observation.features.base import Observation, Offer, history_of
from islgym.observation.layout import Layout, terminals_in
from islgym.observation.pruning import Spared, links_on_offer, merits, prune

__all__ = [
    "Layout",
    "Observation",
    "Offer",
    "Spared",
    "columns_of_kind",
    "history_of",
    "keywords_for",
    "links_on_offer",
    "merits",
    "mirrored_columns",
    "prune",
    "terminals_in",
]
