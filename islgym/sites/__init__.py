"""The sites on the ground and the demand between them, as files give them."""

from islgym.sites.places import Sites
from islgym.sites.reading import read_demand, read_sites, summarise_demand, summarise_sites
from islgym.sites.tables import Report, Role, choose, find_table, read_columns

__all__ = [
    "Report",
    "Role",
    "Sites",
    "choose",
    "find_table",
    "read_columns",
    "read_demand",
    "read_sites",
    "summarise_demand",
    "summarise_sites",
]
