"""An episode's positions and demand, and one of its epochs as it stands before the links are chosen."""

from islgym.episodes.demand import DemandModel
from islgym.episodes.episode import Episode
from islgym.episodes.epoch import MEASURES, Epoch, mean_measures

__all__ = ["MEASURES", "DemandModel", "Episode", "Epoch", "mean_measures"]
