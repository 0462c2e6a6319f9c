"""An epoch's links for people and for other tools: exports and pictures."""

from islgym.output.tables import COLUMNS, link_rows, to_networkx, when

__all__ = ["COLUMNS", "link_rows", "to_networkx", "when"]
