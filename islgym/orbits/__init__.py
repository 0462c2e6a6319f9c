"""Where the satellites are: Walker shells, and real fleets from element files."""

from islgym.orbits.source import EARTH_MU_M3_S2, EARTH_RADIUS_M, Orbits, Placement
from islgym.orbits.walker import WalkerOrbits

__all__ = ["EARTH_MU_M3_S2", "EARTH_RADIUS_M", "Orbits", "Placement", "WalkerOrbits"]
