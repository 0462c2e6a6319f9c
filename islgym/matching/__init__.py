"""From scores to a valid set of links: the greedy decoder, and the fixed +Grid."""

from islgym.matching.decoder import decode, greedy_links, match, select
from islgym.matching.grid import grid_partners, nearest_planes_on

__all__ = ["decode", "greedy_links", "grid_partners", "match", "nearest_planes_on", "select"]
