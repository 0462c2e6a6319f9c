"""An epoch's links for people and for other tools: exports and pictures."""

from islgym.output.czml import czml_packets
from islgym.output.hypatia import HYPATIA_FILES, hypatia_files
from islgym.output.loads import has_traffic
from islgym.output.tables import COLUMNS, link_rows, network_graph, to_networkx, when

__all__ = [
    "COLUMNS",
    "HYPATIA_FILES",
    "czml_packets",
    "has_traffic",
    "hypatia_files",
    "link_rows",
    "network_graph",
    "to_networkx",
    "when",
]
