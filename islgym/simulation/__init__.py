"""The simulator without Gymnasium, and its episodes."""

from islgym.simulation.checks import link_faults
from islgym.simulation.episode import Episode
from islgym.simulation.simulator import Simulator
from islgym.simulation.snapshot import Snapshot, snapshot, snapshot_of

__all__ = ["Episode", "Simulator", "Snapshot", "link_faults", "snapshot", "snapshot_of"]
