"""Planes that the user gives, by a column of the file or by a pattern of the names."""

import re

import numpy as np

from islgym.orbits.constellation.fleets import SHELL_GAPS
from islgym.orbits.constellation.loose import normals
from islgym.orbits.constellation.mean_orbits import MeanOrbits
from islgym.orbits.constellation.planes import WIDEST_PLANE_DEG
from islgym.orbits.constellation.shells import Grouping
from islgym.orbits.elements.element_set import ElementSet
from islgym.support import InputError

PLACEHOLDER = "{plane}"
_WILDCARDS = {PLACEHOLDER: "(.+?)", "*": ".*?", "?": "."}
_LONGEST_NAME = 60  # With few wildcards, this bounds the time that a match can take.


def column_of(planes_from: str | None) -> str:
    return "" if planes_from is None or PLACEHOLDER in planes_from else planes_from


def named_planes(sets: list[ElementSet], orbits: MeanOrbits, planes_from: str) -> Grouping:
    """Objects with one label form a plane, and like planes a shell. An object without a label is a spare."""
    members: dict[str, list[int]] = {}
    for index, label in enumerate(_labels(sets, planes_from)):
        members.setdefault(label.casefold(), []).append(index)
    spares = np.array(members.pop("", []), dtype=int)
    if sets and not members:
        raise InputError(
            f"planes_from={planes_from!r:.80} gives no object a plane. It must be a column of the file, or a pattern "
            f"such as 'P{PLACEHOLDER}-*' that matches whole names. The first name is {sets[0].name[:40]!r}"
        )
    planes = [np.array(plane) for plane in members.values()]
    across = normals(orbits)
    for plane in planes:  # a pattern may have picked out the slot in place of the plane
        if (apart_deg := np.degrees(np.arccos(min((across[plane] @ across[plane[0]]).min(), 1)))) > WIDEST_PLANE_DEG:
            raise InputError(
                f"planes_from={planes_from!r} puts {sets[plane[0]].name} in one plane with satellites whose orbits "
                f"are up to {apart_deg:.0f}° from its own. Each plane needs a value of its own"
            )
    shells = orbits.middles(planes).crowds(np.arange(len(planes)), *SHELL_GAPS)
    return Grouping([[planes[plane] for plane in shell] for shell in shells], spares, spares[:0])


def _labels(sets: list[ElementSet], planes_from: str) -> list[str]:
    if column_of(planes_from):
        return [one.plane for one in sets]
    parts = re.split(r"(\{plane\}|[*?])", planes_from)
    pattern = re.compile("".join(_WILDCARDS.get(part, re.escape(part)) for part in parts), re.IGNORECASE)
    return [found[1] if (found := pattern.fullmatch(one.name[:_LONGEST_NAME])) else "" for one in sets]
