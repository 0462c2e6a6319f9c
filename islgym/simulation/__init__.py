"""The simulator without Gymnasium."""

from islgym.simulation.checks import link_faults
from islgym.simulation.simulator import Simulator
from islgym.simulation.snapshot import Snapshot, snapshot, snapshot_of

__all__ = ["Simulator", "Snapshot", "link_faults", "snapshot", "snapshot_of"]
