"""A sine that vectorises. The library's is a call, and antenna patterns need tens of thousands an epoch."""

import math

import numpy as np

from islgym.jit import formula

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
    low = _C[0] + _C[1] * x2 + (_C[2] + _C[3] * x2) * x4
    high = _C[4] + _C[5] * x2 + (_C[6] + _C[7] * x2) * x4 + (_C[8] + _C[9] * x2) * x8
    return float(x2 * (low + high * x8) ** 2)
