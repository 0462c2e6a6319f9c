"""The sites on the ground and the demand between them, as files give them."""

from islgym.sites.reading import Sites, read_demand, read_sites

__all__ = ["Sites", "read_demand", "read_sites"]
