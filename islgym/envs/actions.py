"""An action: a score for each slot."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from islgym.support import Floats, InputError, Ints, kernel

Action = NDArray[np.float32]


class WithUnlisted(np.ndarray[Any, Any]):
    """Scores that bring along the (n, 2) ends of links which pruning has left without a slot. Those are made first.

    So a policy that reads the simulator can make any link, and need not change what its environment shows.
    """

    unlisted: Ints

    def __array_finalize__(self, source: Any) -> None:
        self.unlisted = getattr(source, "unlisted", np.empty((0, 2), np.int32))


def checked_scores(action: ArrayLike, shape: tuple[int, ...]) -> Floats:
    try:
        scores = np.array(action, np.float64, order="C", subok=isinstance(action, WithUnlisted))
    except (TypeError, ValueError):
        raise InputError(f"action: must be numbers in [-1, 1], one a slot, in shape {shape}.") from None
    if scores.shape != shape:
        raise InputError(f"action: must have shape {shape}, one score a slot, not {scores.shape}.")
    if not _all_finite(np.asarray(scores).ravel()):
        raise InputError("action: must be finite scores in [-1, 1], but holds NaN or infinity.")
    return scores


@kernel
def _all_finite(values: Floats) -> bool:
    finite = True
    for i in range(len(values)):
        finite &= math.isfinite(values[i])
    return finite
