"""The registered environments: each id's keywords, where they differ from the defaults of `Scenario`.

A change to what an id computes needs a new version in its name.
"""

from typing import Any


def _shell(planes: int, slots: int, altitude_km: float, inclination_deg: float, **more: Any) -> dict[str, Any]:
    size = {"planes": planes, "sats_per_plane": slots}
    return {**size, "altitude_km": altitude_km, "inclination_deg": inclination_deg, **more}


_TRAFFIC: dict[str, Any] = {
    **{"antenna": "laser", "max_range_km": 5000.0, "clearance_km": 80.0, "setup_s": 12.0},
    **{"objective": "throughput", "load_mbps": 600_000.0, "traffic_features": True},
}

PRESETS: dict[str, dict[str, Any]] = {
    "islgym/Paper-v0": {},
    "islgym/Small-v0": {"planes": 4, "sats_per_plane": 10, "array_size": 4, "epochs": 20},
    "islgym/Contested-v0": {"frequency_ghz": 2.0, "bandwidth_mhz": 20.0, "interference_features": True},
    "islgym/Handover-v0": {"setup_s": 20.0, "lookahead_epochs": 4},
    # Real shells: docs/constellations.md has the sources. Each polar angle gives greedy its highest sum of rates.
    "islgym/Iridium-v0": _shell(6, 11, 780.0, 86.4, separation_km=0.1, polar_angle_deg=95.0),
    "islgym/Telesat-v0": _shell(27, 13, 1015.0, 98.98, pattern="delta", separation_km=0.1, polar_angle_deg=93.0),
    "islgym/OneWeb-v0": _shell(12, 49, 1175.0, 87.9, separation_km=4.0, polar_angle_deg=92.0),
    "islgym/Kuiper-v0": _shell(34, 34, 630.0, 51.9, pattern="delta", separation_km=0.1, polar_angle_deg=92.0),
    "islgym/Starlink-v0": _shell(72, 22, 550.0, 53.0, pattern="delta", separation_km=0.1, polar_angle_deg=92.0),
}
PRESETS["islgym/Traffic-v0"] = _TRAFFIC
PRESETS["islgym/StarlinkTraffic-v0"] = {
    **PRESETS["islgym/Starlink-v0"], **_TRAFFIC, "laser_mbps": 100_000.0, "min_elevation_deg": 25.0, "load_mbps": 3e7,
}  # fmt: skip
PRESETS["islgym/Mesh-v0"] = {
    **_shell(12, 16, 1200.0, 53.0, pattern="delta", phasing=7, separation_km=0.0),
    **{"antenna": "laser", "terminals": 4, "max_range_km": 5400.0, "clearance_km": 80.0},
    **{"setup_s": 30.0, "warm_start": True, "epochs": 60, "traffic_features": True},
    **{"objective": "throughput", "paths": 4, "load_mbps": 3e6, "demand_memory_s": 3600.0},
    **{"ground_mbps": 60_000.0, "min_elevation_deg": 20.0},
}
# In three real shells the first angle starves ordinary links. The second is the best by the geometric mean of rates.
for _name, _angle_deg in {"Iridium": 101.0, "Telesat": 96.0, "OneWeb": 95.0}.items():
    PRESETS[f"islgym/{_name}-v1"] = PRESETS[f"islgym/{_name}-v0"] | {"polar_angle_deg": _angle_deg}
