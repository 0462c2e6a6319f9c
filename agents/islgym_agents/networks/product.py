"""A product of small matrices in single precision, for the network's kernels."""

import math

import numpy as np

from islgym.support import Floats, kernel
from islgym.support.lanes import LANES, multiply_add, read, spread_single, write

ROWS_AT_ONCE = 8  # enough sums to keep the processor busy, and few enough for its registers


def aligned(*shape: int) -> Floats:
    """An empty table whose vectors do not straddle the processor's cache lines."""
    buffer = np.empty(math.prod(shape) + LANES, np.float32)
    first = -buffer.__array_interface__["data"][0] // buffer.itemsize % LANES
    return buffer[first : first + len(buffer) - LANES].reshape(shape)


@kernel
def product(left: Floats, right: Floats, out: Floats, keep: np.bool_) -> None:
    """Write left @ right to `out`, or add it if `keep` is set. `out` has whole groups of rows and of lanes."""
    zero = spread_single(0)
    for row in range(0, len(out), ROWS_AT_ONCE):
        for lane in range(0, out.shape[1], LANES):
            a = b = c = d = e = f = g = h = zero
            for k in range(len(right)):
                factor = read(right, (k, lane))
                a = multiply_add(spread_single(left[row, k]), factor, a)
                b = multiply_add(spread_single(left[row + 1, k]), factor, b)
                c = multiply_add(spread_single(left[row + 2, k]), factor, c)
                d = multiply_add(spread_single(left[row + 3, k]), factor, d)
                e = multiply_add(spread_single(left[row + 4, k]), factor, e)
                f = multiply_add(spread_single(left[row + 5, k]), factor, f)
                g = multiply_add(spread_single(left[row + 6, k]), factor, g)
                h = multiply_add(spread_single(left[row + 7, k]), factor, h)
            for place, sums in enumerate((a, b, c, d, e, f, g, h)):
                at = row + place, lane
                write(out, at, sums + read(out, at) if keep else sums)
