"""From scores to a valid set of links: the greedy decoder, and the fixed +Grid."""

from islgym.matching.decoder import decode, match, select
from islgym.matching.grid import grid_partners, nearest_planes_on
from islgym.matching.rounds import greedy_links, merits

__all__ = ["decode", "greedy_links", "grid_partners", "match", "merits", "nearest_planes_on", "select"]
