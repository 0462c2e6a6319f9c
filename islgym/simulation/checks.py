"""Checks of what a user hands to the simulator, each of which says why it refuses."""

import numpy as np
from numpy.typing import ArrayLike

from islgym.physics import (
    BARRED_PLANE,
    HORIZON,
    NO_TERMINAL,
    PLANE,
    Radio,
    aims_of_beams,
    has_limits,
    lengths_m,
    look,
    satellite_at,
    satellite_of,
    satellites_of,
    weigh,
)
from islgym.support import Bools, Floats, InputError, Ints


def checked_ends(ends: ArrayLike, satellites: int, terminals: int, name: str = "ends") -> Ints:
    """Any list of pairs of ends, as an (n, 2) int32 array."""
    array = _numbers(ends, name)
    kind, count = ("satellite", satellites) if terminals else ("antenna", 2 * satellites)
    if array.size == 0:
        return np.empty((0, 2), np.int32)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"{name}: must be pairs of {kind} numbers, shape (links, 2), not {array.shape}.")
    wrong = (array != np.rint(array)) | (array < 0) | (array >= count)
    if wrong.any():
        raise InputError(f"{name}: there is no {kind} {array[wrong][0]:g}. They run from 0 to {count - 1}.")
    return np.ascontiguousarray(array, np.int32)


def check_matching(radio: Radio, start: Floats, finish: Floats, ends: Ints, capacity: Ints) -> None:
    """Refuse links that overfill an end, or that cannot be held from start to finish."""
    hint = "" if radio.terminals else " If your numbers are satellites, `Simulator.ends` finds their antennas."
    uses = np.bincount(ends.ravel(), minlength=len(capacity))
    if (uses > capacity).any():
        end = (uses > capacity).argmax()
        kind, most = ("satellite", f"{capacity[end]} at most") if radio.terminals else ("antenna", "one link")
        raise InputError(f"Invalid matching: {kind} {end} is used {uses[end]} times, and holds {most}.{hint}")
    for reason, links in link_faults(radio, start, finish, ends).items():
        if links.any():
            a, b = ends[links.argmax()]
            link = f"from antenna {a} to {b} (satellites {satellite_of(a)} and {satellite_of(b)})"
            raise InputError(
                f"Invalid link {f'between satellites {a} and {b}' if radio.terminals else link}: {reason}.{hint}"
            )


def link_faults(radio: Radio, start: Floats, finish: Floats, ends: Ints) -> dict[str, Bools]:
    """Each reason why a link cannot be held through an epoch, with the links to which it applies."""
    pairs = satellite_at(radio.terminals, ends)
    u, v = pairs.T
    if radio.terminals:
        again = np.ones(len(ends), bool)
        again[np.unique(np.sort(pairs, axis=1), axis=0, return_index=True)[1]] = False
        faults = {"it joins a satellite to itself": u == v, "it is given twice": again}
    else:
        faults = {"both satellites are in one plane": start[u, PLANE] == start[v, PLANE]}
    faults["all of a satellite's terminals have failed"] = (start[pairs, BARRED_PLANE] == NO_TERMINAL).any(axis=1)
    faults["it crosses the seam, and cross_seam is off"] = start[u, BARRED_PLANE] == start[v, PLANE]
    for when, positions in (("start", start), ("finish", finish)):
        faults[f"a satellite is out of order at the epoch's {when}"] = (positions[pairs, HORIZON] < 0).any(axis=1)
        if radio.terminals:
            hidden = lengths_m(positions, ends, radio.terminals) > positions[pairs, HORIZON].sum(axis=1)
            faults[f"there is no line of sight at the epoch's {when}"] = hidden
        else:
            view = look(positions, satellites_of(ends))
            faults[f"there is no line of sight at the epoch's {when}, or it is edge-on"] = view.spreading == 0
            faults[f"an antenna faces the other way at the epoch's {when}"] = (ends != view.antenna.T).any(axis=1)
    if has_limits(radio):
        limits = "max_range_km, clearance_km, min_rate_mbps or max_doppler_khz"
        faults[f"it breaks {limits}"] = weigh(radio, start, finish, ends) == 0
    return faults


def checked_aims(radio: Radio, beams: ArrayLike, links: int) -> Floats:
    """A user's beams, as (links, 2, 2) aims."""
    array = _numbers(beams, "beams")
    if array.size == 0 and links == 0:
        return np.empty((0, 2, 2))
    if not radio.fixed_beams:
        if array.shape != (links, 2, 2):
            raise InputError(f"beams: must be (β_az, β_pol) for each end, shape ({links}, 2, 2), not {array.shape}.")
        return np.ascontiguousarray(array)
    if array.shape != (links, 2) or not np.isin(array, np.arange(1, radio.array_size + 1)).all():
        raise InputError(f"beams: must be a beam from 1 to {radio.array_size} for each end, shape ({links}, 2).")
    return aims_of_beams(radio, np.ascontiguousarray(array))


def _numbers(value: ArrayLike, name: str) -> Floats:
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: must be a rectangular array of numbers.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name}: must be finite, but holds NaN or infinity.")
    return array
