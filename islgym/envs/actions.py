"""An action: a score for each slot."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from islgym.scenario import MAX_SATELLITES
from islgym.support import Floats, InputError, Ints, kernel

Action = NDArray[np.float32]

# The score that names end 0, about -8e-36, and the step to the next end's. All are exact in single precision.
_STEP = -(2.0**-140)
_FIRST_END = 0xB50000 * _STEP
_LAST_END = _FIRST_END + 2 * MAX_SATELLITES * _STEP


class WithUnlisted(np.ndarray[Any, Any]):
    """A view of scores that name links which pruning has left without a slot. Those are made first.

    So a policy that reads the simulator can make any link, and need not change what its environment shows. Each of
    their ends is written into a declined slot, as a score just under 0. Libraries stack, clip, copy and pickle
    actions, and would lose anything that is not among the numbers themselves.
    """

    @property
    def unlisted(self) -> Ints:
        """The (n, 2) ends of those links."""
        scores = np.asarray(self, float)
        named = scores[(scores >= _LAST_END) & (scores <= _FIRST_END)]
        if len(named) % 2:
            raise InputError("action: it names links that have no slot, but some of its scores have been changed.")
        return np.asarray((named - _FIRST_END) / _STEP, np.int32).reshape(-1, 2)

    @unlisted.setter
    def unlisted(self, ends: Ints) -> None:
        # There is room, since there are at least twice as many slots as a matching has links.
        self[np.flatnonzero(self <= 0)[: ends.size]] = _FIRST_END + _STEP * ends.ravel()


def checked_scores(action: ArrayLike, shape: tuple[int, ...]) -> Floats:
    try:
        scores = np.array(action, np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"action: must be numbers in [-1, 1], one a slot, in shape {shape}.") from None
    if scores.shape != shape:
        raise InputError(f"action: must have shape {shape}, one score a slot, not {scores.shape}.")
    is_finite, names_links = _scan(scores.ravel())
    if not is_finite:
        raise InputError("action: must be finite scores in [-1, 1], but holds NaN or infinity.")
    if names_links and scores.size > shape[-1]:
        raise InputError("action: only a single environment takes links without a slot: give max_candidates='all'.")
    return scores.view(WithUnlisted) if names_links else scores


@kernel
def _scan(scores: Floats) -> tuple[bool, bool]:
    is_finite = True
    names_links = False
    for i in range(len(scores)):
        is_finite &= math.isfinite(scores[i])
        names_links |= (scores[i] >= _LAST_END) & (scores[i] <= _FIRST_END)
    return is_finite, names_links
