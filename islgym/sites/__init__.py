"""The sites on the ground and the demand between them, as files give them."""

from islgym.sites.places import Sites
from islgym.sites.reading import read_demand, read_sites, summarise_demand, summarise_sites

__all__ = ["Sites", "read_demand", "read_sites", "summarise_demand", "summarise_sites"]
