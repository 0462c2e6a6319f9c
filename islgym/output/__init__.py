"""An epoch's links for people and for other tools: exports and pictures."""

from islgym.output.czml import czml_packets
from islgym.output.hypatia import HYPATIA_FILES, hypatia_files
from islgym.output.loads import shows_traffic
from islgym.output.tables import COLUMNS, link_rows, network_graph, when

__all__ = [
    "COLUMNS",
    "HYPATIA_FILES",
    "czml_packets",
    "hypatia_files",
    "link_rows",
    "network_graph",
    "shows_traffic",
    "when",
]
