"""What a network of links delivers between the sites: rings, routing and the sharing of links."""

from islgym.traffic.arcs import AHEAD, BEHIND, Arcs, ring_arcs, with_links
from islgym.traffic.attraction import Prospects, prospects
from islgym.traffic.ground import EARTH_TURN_RAD_S, Demand, Ground, gravity_mbps, make_demand, make_ground
from islgym.traffic.rings import ring_pairs
from islgym.traffic.routes import Routes

__all__ = [
    "AHEAD",
    "BEHIND",
    "EARTH_TURN_RAD_S",
    "Arcs",
    "Demand",
    "Ground",
    "Prospects",
    "Routes",
    "gravity_mbps",
    "make_demand",
    "make_ground",
    "prospects",
    "ring_arcs",
    "ring_pairs",
    "with_links",
]
