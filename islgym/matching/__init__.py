"""From scores to a valid set of links: the greedy decoder, and the fixed +Grid."""

from islgym.matching.decoder import greedy_links, match, select
from islgym.matching.grid import grid_neighbours

__all__ = ["greedy_links", "grid_neighbours", "match", "select"]
