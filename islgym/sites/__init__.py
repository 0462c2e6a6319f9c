"""The sites on the ground and the demand between them, and the reader of their tables, which serves links too."""

from islgym.sites.demand import DEMAND, parse_demand
from islgym.sites.directory import Directory, key_of
from islgym.sites.places import SITES, Sites, parse_sites
from islgym.sites.reading import read_demand, read_file, read_sites
from islgym.sites.tables import Form, Report, read_table

__all__ = [
    "DEMAND",
    "SITES",
    "Directory",
    "Form",
    "Report",
    "Sites",
    "key_of",
    "parse_demand",
    "parse_sites",
    "read_demand",
    "read_file",
    "read_sites",
    "read_table",
]
