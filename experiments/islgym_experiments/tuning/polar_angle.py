"""The polar angles of a scenario."""

from typing import Any

from islgym import Scenario, Simulator


def try_angles(scenario: Scenario) -> tuple[Any, list[Any]]:
    return Simulator(scenario, polar_angle_deg=100).try_angles()
