"""A sine that vectorises. The library's is a call, and antenna patterns need tens of thousands an epoch."""

import math

import numpy as np

from islgym.support import fma, formula

# Taylor's series of sin(πx) / x in x². For |x| ≤ ½ the first term left out is below 6e-16.
_C = tuple((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(10))


@formula
def sin_pi_squared(x: float) -> float:
    """sin²(πx), to double precision."""
    x -= np.rint(x)
    x2 = x * x
    x4 = x2 * x2
    x8 = x4 * x4
    # Estrin's scheme: unlike Horner's, its steps do not all wait for each other.
    low = fma(x4, fma(x2, _C[3], _C[2]), fma(x2, _C[1], _C[0]))
    middle = fma(x4, fma(x2, _C[7], _C[6]), fma(x2, _C[5], _C[4]))
    series = fma(x8, fma(x8, fma(x2, _C[9], _C[8]), middle), low)
    return float(x2 * (series * series))
