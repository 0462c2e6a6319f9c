"""A constellation as plain data, for `islgym inspect`."""

from collections.abc import Sequence
from itertools import islice
from statistics import median
from typing import Any

from islgym.orbits.constellation.loading import Constellation
from islgym.orbits.constellation.selection import Satellite


def summarise(constellation: Constellation) -> dict[str, Any]:
    """Counts, shells with their planes, and what was dropped. `objects` is `satellites` plus the dropped."""
    names = iter(constellation.names)
    shells = [
        {
            "kind": shell.kind,
            **_where(shell.satellites),
            "satellites": len(shell.satellites),
            "planes": [
                {
                    "node_deg": round(plane.node_deg, 2),
                    **_where(plane.satellites),
                    "names": list(islice(names, len(plane.satellites))),
                }
                for plane in shell.planes
            ],
        }
        for shell in constellation.shells
    ]
    return {
        "format": constellation.format,
        "epoch": f"{constellation.epoch:%Y-%m-%dT%H:%M:%SZ}",
        "objects": constellation.objects,
        "satellites": len(constellation.satellites),
        "planes": len(constellation.planes),
        "shells": shells,
        "dropped": [dropped._asdict() for dropped in constellation.dropped],
    }


def _where(satellites: Sequence[Satellite]) -> dict[str, float]:
    return {
        "inclination_deg": round(median(one.inclination_deg for one in satellites), 2),
        "altitude_km": round(median(one.altitude_km for one in satellites), 1),
    }
