"""An epoch's links for people and for other tools: exports and pictures."""

from islgym.output.czml import czml_packets
from islgym.output.hypatia import HYPATIA_FILES, hypatia_files
from islgym.output.loads import shows_traffic
from islgym.output.tables import COLUMNS, ROUTE_COLUMNS, link_rows, network_graph, route_rows, when

__all__ = [
    "COLUMNS",
    "HYPATIA_FILES",
    "ROUTE_COLUMNS",
    "czml_packets",
    "hypatia_files",
    "link_rows",
    "network_graph",
    "route_rows",
    "shows_traffic",
    "when",
]
