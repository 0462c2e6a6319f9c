"""What the links add up to: the matching, each plane's ring, and the traffic between sites on the ground."""

from islgym.network.arcs import AHEAD, BEHIND
from islgym.network.epoch import MEASURES, Epoch, mean_measures
from islgym.network.grid import grid_neighbours
from islgym.network.ground import EARTH_TURN_RAD_S, Demand, Ground, gravity_mbps, make_demand, make_ground
from islgym.network.matching import greedy_links, match, select
from islgym.network.prospects import Prospects, prospects
from islgym.network.routes import Routes
from islgym.network.sites import Sites, read_demand, read_sites

__all__ = [
    "AHEAD",
    "BEHIND",
    "EARTH_TURN_RAD_S",
    "MEASURES",
    "Demand",
    "Epoch",
    "Ground",
    "Prospects",
    "Routes",
    "Sites",
    "gravity_mbps",
    "greedy_links",
    "grid_neighbours",
    "make_demand",
    "make_ground",
    "match",
    "mean_measures",
    "prospects",
    "read_demand",
    "read_sites",
    "select",
]
