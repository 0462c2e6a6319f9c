"""What a network of links delivers between the sites: rings, routing and the sharing of capacity."""

from islgym.traffic.arcs import AHEAD, BEHIND, Arcs, make_arcs, ports_in_turn, tie_break_s
from islgym.traffic.attraction import Attraction, attraction
from islgym.traffic.congestion import bypasses
from islgym.traffic.flows import Flows, Problem, on_links
from islgym.traffic.ground import (
    EARTH_TURN_RAD_S,
    Demand,
    Ground,
    gravity_mbps,
    make_demand,
    make_ground,
    times_over_ground_s,
)
from islgym.traffic.link_values import link_values_mbps
from islgym.traffic.losses import losses
from islgym.traffic.rings import ring_pairs, ring_rates_mbps
from islgym.traffic.routes import Network, Routes
from islgym.traffic.routing import Costs, Paths, priced, shortest_paths
from islgym.traffic.sharing import DOWN, UP

__all__ = [
    "AHEAD",
    "BEHIND",
    "DOWN",
    "EARTH_TURN_RAD_S",
    "UP",
    "Arcs",
    "Attraction",
    "Costs",
    "Demand",
    "Flows",
    "Ground",
    "Network",
    "Paths",
    "Problem",
    "Routes",
    "attraction",
    "bypasses",
    "gravity_mbps",
    "link_values_mbps",
    "losses",
    "make_arcs",
    "make_demand",
    "make_ground",
    "on_links",
    "ports_in_turn",
    "priced",
    "ring_pairs",
    "ring_rates_mbps",
    "shortest_paths",
    "tie_break_s",
    "times_over_ground_s",
]
