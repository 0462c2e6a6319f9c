"""The registered environments: each id's keywords, where they differ from the defaults of `Scenario`.

A change to what an id computes needs a new version in its name.
"""

from typing import Any


def _shell(planes: int, slots: int, altitude_km: float, inclination_deg: float, **more: Any) -> dict[str, Any]:
    size = {"planes": planes, "sats_per_plane": slots}
    return {**size, "altitude_km": altitude_km, "inclination_deg": inclination_deg, **more}


_STARLINK = _shell(72, 22, 550.0, 53.0, pattern="delta", separation_km=0.1, polar_angle_deg=92.0)
_TRAFFIC = {
    "antenna": "laser",
    "max_range_km": 5000.0,
    "clearance_km": 80.0,
    "setup_s": 12.0,
    "objective": "throughput",
    "load_mbps": 600_000.0,
    "traffic_features": True,
}
_MESH = {
    **_TRAFFIC,
    **_shell(12, 16, 1200.0, 53.0, pattern="delta", phasing=7, separation_km=0.0),
    "terminals": 4,
    "max_range_km": 5400.0,
    "setup_s": 30.0,
    "warm_start": True,
    "epochs": 60,
    "paths": 4,
    "load_mbps": 3e6,
    "demand_memory_s": 3600.0,
    "ground_mbps": 60_000.0,
    "min_elevation_deg": 20.0,
}
_TELESAT_SHELLS = [
    _shell(6, 13, 1015.0, 98.98, pattern="star", phasing=2),
    _shell(20, 11, 1325.0, 50.88, pattern="delta", phasing=7),
]

PRESETS: dict[str, dict[str, Any]] = {
    "islgym/Paper-v0": {},
    "islgym/Small-v0": {"planes": 4, "sats_per_plane": 10, "array_size": 4, "epochs": 20},
    "islgym/Contested-v0": {"frequency_ghz": 2.0, "bandwidth_mhz": 20.0, "interference_features": True},
    "islgym/Handover-v0": {"setup_s": 20.0, "lookahead_epochs": 4},
    # Real shells: the manual has their sources, and says how the polar angles were chosen.
    "islgym/Iridium-v1": _shell(6, 11, 780.0, 86.4, separation_km=0.1, polar_angle_deg=101.0),
    "islgym/Telesat-v1": _shell(27, 13, 1015.0, 98.98, pattern="delta", separation_km=0.1, polar_angle_deg=96.0),
    "islgym/OneWeb-v1": _shell(12, 49, 1175.0, 87.9, separation_km=4.0, polar_angle_deg=95.0),
    "islgym/Kuiper-v0": _shell(34, 34, 630.0, 51.9, pattern="delta", separation_km=0.1, polar_angle_deg=92.0),
    "islgym/Starlink-v0": _STARLINK,
    "islgym/Traffic-v0": _TRAFFIC,
    "islgym/StarlinkTraffic-v0": {
        **_STARLINK,
        **_TRAFFIC,
        "laser_mbps": 100_000.0,
        "min_elevation_deg": 25.0,
        "load_mbps": 3e7,
    },
    "islgym/Mesh-v0": _MESH,
    "islgym/MeshSmall-v0": {
        **_MESH,
        **_shell(9, 8, 1800.0, 53.0, phasing=4),
        "max_range_km": 8000.0,
        "min_elevation_deg": 10.0,
        "heaviest_sites": 24,
        "load_mbps": 1.2e6,
    },
    "islgym/MeshWorn-v0": {**_MESH, "terminals": 3, "failed_terminals": 0.05, "outage_probability": 0.05},
    "islgym/MeshShells-v0": {**_MESH, "shells": _TELESAT_SHELLS, "full_rate_km": 4000.0, "load_mbps": 4.5e6},
    "islgym/MeshGateways-v0": {**_MESH, "internet_share": 0.5, "daily_swing": 0.5, "load_mbps": 4e6},
    "islgym/MeshStarlink-v0": {
        **_MESH,
        **_shell(72, 22, 550.0, 53.0, phasing=17),
        "terminals": 3,
        "min_elevation_deg": 25.0,
        "load_mbps": 8e6,
    },
}

SUITE = tuple(f"islgym/Mesh{name}-v0" for name in ("", "Worn", "Shells", "Gateways", "Starlink"))
