"""What a policy sees: which candidates get a slot, the groups of features, and the spaces."""

from islgym.observation.features import columns_of_kind, keywords_for, mirrored_columns
from islgym.observation.features.base import Observation, Offer
from islgym.observation.layout import Layout
from islgym.observation.pruning import links_on_offer, merits, prune

__all__ = [
    "Layout",
    "Observation",
    "Offer",
    "columns_of_kind",
    "keywords_for",
    "links_on_offer",
    "merits",
    "mirrored_columns",
    "prune",
]
