"""The keywords whose default depends on the constellation."""

from islgym.episodes import DemandModel
from islgym.orbits import Orbits
from islgym.physics import aimed_mbps, make_radio
from islgym.scenario import Scenario
from islgym.simulation.polar_angle import try_angles

PAPER_LOAD_MBPS = 100.0  # suits the paper's radio
TYPICAL_LINK_M = 2000e3
FILLS_AT = 0.1  # the +Grid delivers about half of a load that is this share of all terminals' rates, for each path


def completed(scenario: Scenario, orbits: Orbits, demand_model: DemandModel) -> Scenario:
    if scenario.polar_angle_deg is None and scenario.antenna in ("butler", "dipole"):
        best, _ = try_angles(scenario, orbits, demand_model, satellites=1000)
        scenario = scenario.replace(polar_angle_deg=best.polar_angle_deg)
    if scenario.load_mbps is None and scenario.demand is None:
        scenario = scenario.replace(load_mbps=_telling_load_mbps(scenario, len(orbits.plane)))
    return scenario


def _telling_load_mbps(scenario: Scenario, satellites: int) -> float:
    """Under a load that any network carries, all policies would have the same throughput."""
    terminals_mbps = satellites * (scenario.terminals or 4) * aimed_mbps(make_radio(scenario), TYPICAL_LINK_M)
    load_mbps = min(float(f"{FILLS_AT * min(scenario.paths, 4) * terminals_mbps:.1e}"), 1e15)
    return load_mbps if load_mbps > 5 * PAPER_LOAD_MBPS else PAPER_LOAD_MBPS
